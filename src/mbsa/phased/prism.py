"""Problem → PRISM DTMC. A tick takes a few steps, in each of which some variables age."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from itertools import product

from mbsa.core.templates import render
from mbsa.depm.ticks import Ticks
from mbsa.depm.window import Next
from mbsa.phased.problem import Problem, Variable
from mbsa.phased.steps import changes, step_row

# All at once would give each state 2^n successors, and one at a time n states for each tick.
_AGED_TOGETHER = 4


@dataclass(frozen=True)
class Command:
    action: str
    guard: str
    updates: list[tuple[str, str]]
    comment: str = ""


@dataclass(frozen=True)
class Encoding:
    problem: Problem
    ticks: tuple[Ticks, ...]
    """Of each stage; a stage that is one operator has a single long tick."""

    @classmethod
    def flat(cls, problem: Problem) -> Encoding:
        return cls(problem, tuple(stage.ticks for stage in problem.stages))

    @classmethod
    def compact(cls, problem: Problem) -> Encoding:
        return cls(problem, tuple(_compact_ticks(problem, stage) for stage in range(len(problem.stages))))

    @property
    def clock_unit(self) -> Fraction:
        lengths = [length for ticks in self.ticks for length in (ticks.length, ticks.last)]
        scale = math.lcm(*(length.denominator for length in lengths))
        return Fraction(math.gcd(*(int(length * scale) for length in lengths)) or 1, scale)

    @property
    def clock_times(self) -> list[int]:
        return [math.ceil(time / self.clock_unit) for time in self.problem.times]

    @property
    def ageing_steps(self) -> int:
        return math.ceil(len(self.problem.variables) / _AGED_TOGETHER)

    @property
    def states(self) -> int:
        """About as many as Storm will build, at most."""
        problem = self.problem
        places = sum(ticks.count for ticks in self.ticks)
        if problem.times:
            branches = any(len(route) > 1 for stage in problem.stages for route in stage.routes)
            places = min(places, self.clock_times[-1]) * (self.clock_times[-1] if branches else 1)
        return problem.combinations * places * (self.ageing_steps + 1)

    def properties(self) -> list[str]:
        """One for each point of the curve, or just one."""
        metric = self.problem.metric
        if metric == "mttf":
            return ['R{"time"}=? [ F "failure" ]']
        if metric == "probability":
            return [f'P=? [ F ("failure" & clock<{time}) ]' for time in self.clock_times] or [
                'P=? [ F "failure" ]'
            ]
        ends = [f'("over" | clock>={time})' for time in self.clock_times] or ['"over"']
        return [f'R{{"{metric}"}}=? [ F {end} ]' for end in ends]

    def text(self, title: str = "") -> str:
        return _Printer(self).text(title)


def _compact_ticks(problem: Problem, number: int) -> Ticks:
    """A phase is one long tick when only its end matters and its faults cannot come and go in between."""
    stage = problem.stages[number]
    changing = [variable for variable in problem.variables if changes(variable, number)]
    read = (
        problem.variables[node] for node in problem.under([stage.target]) if node < len(problem.variables)
    )
    steady = not any(changes(variable, number) for variable in read)
    timeless = problem.metric == "probability" or (problem.metric != "mttf" and steady)
    end_tells = not stage.in_window or (timeless and not problem.times)
    if end_tells and all(variable.recovery.permanent for variable in changing):
        return replace(stage.ticks, count=1, length=stage.ticks.total, last=stage.ticks.total)
    return stage.ticks


def comment(text: str, width: int = 200) -> str:
    """Users' names may not end a comment, and PRISM reads ASCII only."""
    plain = re.sub(r"[^ -~]", lambda match: ascii(match[0])[1:-1], text)
    return plain if len(plain) <= width else plain[: width - 4] + " ..."


def _decimal(number: Fraction) -> str:
    """Exact for decimals; PRISM's integers are too short for long fractions."""
    value = Context(prec=400).divide(Decimal(number.numerator), Decimal(number.denominator))
    return f"{value:f}" if Fraction(value) == number else repr(float(number))


class _Printer:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self._problem = problem = encoding.problem
        self._names = [_identifier(variable, at) for at, variable in enumerate(problem.variables)]
        self._names += [f"g{at}" for at in range(len(problem.gates))]
        self._first_gate = len(problem.variables)
        self._over, self._failed = len(problem.stages) + 1, len(problem.stages) + 2
        self._cut = encoding.clock_times[-1] if problem.times else 0

    def text(self, title: str) -> str:
        problem = self._problem
        return render(
            "mission.prism.j2",
            title=comment(title),
            metric=problem.metric,
            stages=[(comment(stage.phase), stage) for stage in problem.stages],
            variables=[
                (self._names[at], comment(_describe(variable)), variable.cap, self._ageing(at))
                for at, variable in enumerate(problem.variables)
            ],
            formulas=[
                (self._names[node], self._formula(node)) for node in range(self._first_gate, len(self._names))
            ],
            commands=self._mission(),
            rewards=self._rewards(),
            over=self._over,
            failed=self._failed,
            most_ticks=max((ticks.count for ticks in self._encoding.ticks), default=1),
            steps=self._encoding.ageing_steps,
            cut=self._cut,
            clock_unit=self._encoding.clock_unit,
        )

    def _formula(self, node: int) -> str:
        gate = self._problem.gates[node - self._first_gate]
        if not (gate.needed and gate.inputs):
            return "false" if gate.needed else "true"
        counted = [(self._names[each], each < self._first_gate) for each in gate.inputs]
        if gate.needed == 1:
            return " | ".join(f"{name}>0" if is_count else name for name, is_count in counted)
        return (
            " + ".join(name if is_count else f"({name} ? 1 : 0)" for name, is_count in counted)
            + f" >= {gate.needed}"
        )

    def _tick_kinds(self, stage: int) -> list[tuple[str, Fraction, bool]]:
        """The guard of each kind of tick, its length, and whether it is the last."""
        ticks, here = self._encoding.ticks[stage], f"stage={stage + 1}"
        if ticks.count == 1:
            return [(here, ticks.last, True)]
        return [
            (f"{here} & tick<{ticks.count}", ticks.length, False),
            (f"{here} & tick={ticks.count}", ticks.last, True),
        ]

    def _ageing(self, at: int) -> list[Command]:
        variable, name = self._problem.variables[at], self._names[at]
        action, commands = f"age{at // _AGED_TOGETHER}", []
        for number, stage in enumerate(self._problem.stages):
            note, ticks = comment(stage.phase), self._encoding.ticks[number]
            if not changes(variable, number):
                commands.append(Command(action, f"stage={number + 1}", [("1", "true")], f"{note}: inactive"))
                continue
            even = ticks.length == ticks.last
            for guard, length, _ in (
                [(f"stage={number + 1}", ticks.last, True)] if even else self._tick_kinds(number)
            ):
                for now in range(variable.cap + 1):
                    row = step_row(
                        variable, number, length * self._problem.seconds_per_unit, now, variable.cap
                    )
                    commands.append(Command(action, f"{guard} & {name}={now}", _updates(name, row), note))
        return commands

    def _mission(self) -> list[Command]:
        problem = self._problem
        commands = [Command("", "stage=0", self._onward(problem.start, ""), "start")]
        for at in range(self._encoding.ageing_steps):
            guard = f"stage>0 & stage<{self._over} & step={at}{self._running()}"
            commands.append(Command(f"age{at}", guard, [("1", f"(step'={at + 1})")]))
        for number, stage in enumerate(problem.stages):
            error, note = self._names[stage.target], comment(stage.phase)
            ready = f" & step={self._encoding.ageing_steps}{self._running()}"
            if problem.stops_at_error and stage.in_window:
                stop = [("1", f"(stage'={self._failed}) & (step'=0) & (tick'=1)")]
                commands.append(
                    Command("observe", f"stage={number + 1}{ready} & {error}", stop, f"{note}: first error")
                )
                ready += f" & !{error}"
            for guard, length, is_last in self._tick_kinds(number):
                also = " & (step'=0)" + (
                    f" & (was_error'={error})" if problem.metric == "number_of_failures" else ""
                )
                if self._cut:
                    also += f" & (clock'=min(clock+{min(self._cut, length / self._encoding.clock_unit)}, {self._cut}))"
                if not is_last:
                    commands.append(Command("observe", guard + ready, [("1", f"(tick'=tick+1){also}")], note))
                    continue
                for reading, route in zip(product("! ", repeat=len(stage.guards)), stage.routes, strict=True):
                    read = "".join(
                        f" & {sign.strip()}{self._names[g]}"
                        for sign, g in zip(reading, stage.guards, strict=True)
                    )
                    updates = self._onward(route, f" & (tick'=1){also}")
                    commands.append(
                        Command("observe", guard + ready + read, updates, f"{note}: what comes next")
                    )
        if self._cut:
            guard = f"stage>0 & stage<{self._over} & clock={self._cut}"
            commands.append(Command("", guard, [("1", f"(stage'={self._over})")], "the window is cut"))
        return [*commands, Command("", f"stage>={self._over}", [("1", "true")])]

    def _running(self) -> str:
        return f" & clock<{self._cut}" if self._cut else ""

    def _onward(self, route: Next, also: str) -> list[tuple[str, str]]:
        ended = 0 if self._problem.metric == "mttf" else self._over
        return [
            (_decimal(chance), f"(stage'={ended if to is None else to + 1}){also}") for to, chance in route
        ]

    def _rewards(self) -> list[tuple[str, str]]:
        metric, rewards = self._problem.metric, []
        for number, stage in enumerate(self._problem.stages):
            error = self._names[stage.target]
            for guard, length, _ in self._tick_kinds(number):
                if metric == "mttf":
                    rewards.append((guard, _decimal(length)))
                elif stage.in_window and metric == "downtime":
                    rewards.append((f"{guard} & {error}", _decimal(length)))
                elif stage.in_window and metric == "number_of_failures":
                    rewards.append((f"{guard} & {error} & !was_error", "1"))
        return rewards or [("false", "0")]


def _updates(name: str, row: list[float]) -> list[tuple[str, str]]:
    """The likeliest outcome is written as the rest, so that the row sums to 1 in exact arithmetic too."""
    likeliest = row.index(max(row))
    others = [
        (repr(chance), f"({name}'={value})")
        for value, chance in enumerate(row)
        if chance and value != likeliest
    ]
    return [*others, ("-".join(["1", *(chance for chance, _ in others)]), f"({name}'={likeliest})")]


def _identifier(variable: Variable, number: int) -> str:
    stem = re.sub(r"[^A-Za-z0-9]+", "_", variable.names[0]).strip("_")[:24]
    return f"f{number}_{stem}".rstrip("_")


def _describe(variable: Variable) -> str:
    names = ", ".join(variable.names)
    if variable.count > 1:
        return f"how many of {variable.count} alike have a fault, up to {variable.cap}: {names}"
    return (
        f"a fault in any of {len(variable.names)} in series: {names}"
        if len(variable.names) > 1
        else f"a fault in {names}"
    )
