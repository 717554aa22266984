"""Problem → PRISM DTMC. A tick takes a few steps, in each of which some variables age."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

from mbsa.analysis.mission import Next
from mbsa.analysis.problem import Lump, Problem
from mbsa.analysis.ticks import Ticks
from mbsa.core.diagnostics import Undecided
from mbsa.formats.prism import (
    GuardedCommand,
    Identifiers,
    PrismModel,
    PrismModule,
    Reward,
    StateVariable,
    Term,
    apply,
)
from mbsa.solvers.chain.steps import changes, step_row

# All at once would give each state 2^n successors, and one at a time n states for each tick.
_AGED_TOGETHER = 4
_LARGEST_GROUP = 9
Updates = list[tuple[Term, Mapping[str, Term]]]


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
    def time_step(self) -> Fraction:
        lengths = [length for ticks in self.ticks for length in (ticks.length, ticks.last)]
        scale = math.lcm(*(length.denominator for length in lengths))
        return Fraction(math.gcd(*(int(length * scale) for length in lengths)) or 1, scale)

    @property
    def cut_times(self) -> list[int]:
        return [math.ceil(time / self.time_step) for time in self.problem.times]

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
            places = min(places, self.cut_times[-1]) * (self.cut_times[-1] if branches else 1)
        return problem.combinations * places * (self.ageing_steps + 1)

    def properties(self) -> list[str]:
        """One for each point of the curve, or just one."""
        metric = self.problem.metric
        if metric == "mttf":
            return ['R{"time"}=? [ F "failure" ]']
        if metric == "probability":
            return [f'P=? [ F ("failure" & elapsed<{time}) ]' for time in self.cut_times] or [
                'P=? [ F "failure" ]'
            ]
        ends = [f'("over" | elapsed>={time})' for time in self.cut_times] or ['"over"']
        return [f'R{{"{metric}"}}=? [ F {end} ]' for end in ends]

    def described(self, subject: str) -> tuple[str, list[tuple[str, str]]]:
        """The model's text, and its properties with a note on each."""
        title = f"{self.problem.metric.replace('_', ' ')}: {subject}"
        notes = [f"up to time {float(time):g}" for time in self.problem.times] or [title]
        if self.problem.metric == "mttf":
            notes = [
                f"{title[:200]}. Use exact arithmetic (storm --exact): iteration crawls on rare failures."
            ]
        return self.text(title), list(zip(notes, self.properties(), strict=True))

    def text(self, title: str = "") -> str:
        return _Translation(self).model(title).text()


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


class _TickKind(NamedTuple):
    guard: str
    length: Fraction
    is_first: bool
    is_last: bool


class _Translation:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self._problem = problem = encoding.problem
        identifiers = Identifiers()
        self._names = [
            identifiers.new(f"f{at} {each.names[0][:24]}") for at, each in enumerate(problem.variables)
        ]
        self._names += [f"g{at}" for at in range(len(problem.gates))]
        self._first_gate = len(problem.variables)
        self._over, self._failed = len(problem.stages) + 1, len(problem.stages) + 2
        self._cut = encoding.cut_times[-1] if problem.times else 0
        self._draws = any(variable.initial for variable in problem.variables)

    def model(self, title: str) -> PrismModel:
        problem, encoding = self._problem, self._encoding
        groups = problem.dependent_groups()
        groups += [[at] for at in range(self._first_gate) if not any(at in group for group in groups)]
        state = [
            StateVariable(
                "stage", 0, self._failed, comment="0 is the start; the last two are the end and a failure"
            ),
            StateVariable("tick", 1, max((ticks.count for ticks in encoding.ticks), default=1), 1),
            StateVariable(
                "step", 0, encoding.ageing_steps, comment="faults age in a few steps; then the tick is read"
            ),
            *[StateVariable("drawn", False, comment="whether the faults of the outset are drawn")]
            * self._draws,
            *[StateVariable("was_error", False)] * (problem.metric == "number_of_failures"),
            *[StateVariable("elapsed", 0, self._cut, comment=f"in steps of {encoding.time_step} time units")]
            * bool(self._cut),
        ]
        stages = (
            f"stage {at}: {s.phase}" + " (in the window)" * s.in_window
            for at, s in enumerate(problem.stages, 1)
        )
        rewards = {"time" if problem.metric == "mttf" else problem.metric: list(self._rewards())}
        return PrismModel(
            "dtmc",
            [PrismModule("mission", state, list(self._mission())), *map(self._faults, sorted(groups))],
            formulas={
                self._names[node]: self._formula(node) for node in range(self._first_gate, len(self._names))
            },
            labels={"failure": f"stage={self._failed}", "over": f"stage>={self._over}"},
            rewards={} if problem.metric == "probability" else rewards,
            comments=[*filter(None, [title]), *stages],
        )

    def _formula(self, node: int) -> Term:
        gate = self._problem.gates[node - self._first_gate]
        if not (gate.needed and gate.inputs):
            return not gate.needed
        counted = [(self._names[each], each < self._first_gate) for each in gate.inputs]
        if gate.needed == 1:
            some = apply("|", *(f"{name}>0" if is_count else name for name, is_count in counted))
            return f"!({some})" if gate.operator == "not" else some
        total = apply("+", *(name if is_count else apply("?", name, 1, 0) for name, is_count in counted))
        return f"{total} >= {gate.needed}"

    @cached_property
    def _kinds(self) -> list[list[_TickKind]]:
        """For each stage, its ticks in as few kinds as behave differently."""
        found = []
        for stage, ticks in enumerate(self._encoding.ticks):
            demands = any(each.demands and each.demands[stage] for each in self._problem.variables)
            edges = sorted({0, int(demands), ticks.count - 1, ticks.count})
            found.append(
                [
                    _TickKind(
                        f"stage={stage + 1}" + (f" & tick>{after} & tick<={last}" if ticks.count > 1 else ""),
                        ticks.last if last == ticks.count else ticks.length,
                        after == 0 and demands,
                        last == ticks.count,
                    )
                    for after, last in pairwise(edges)
                ]
            )
        return found

    def _faults(self, group: list[int]) -> PrismModule:
        """Variables that depend on each other are one module, whose commands set all of them."""
        variables = [self._problem.variables[at] for at in group]
        names, action = [self._names[at] for at in group], f"age{group[0] // _AGED_TOGETHER}"
        if len(group) > _LARGEST_GROUP:
            raise Undecided(
                f"more than {_LARGEST_GROUP} faults depend on each other, too many to print as commands"
            )
        values = list(product(*(range(each.cap + 1) for each in variables)))

        def commands(
            action: str, guard: str, rows: Sequence[Sequence[float]], note: str
        ) -> Iterator[GuardedCommand]:
            for now, row in zip(values, rows, strict=False):
                here = " & ".join(f"{name}={value}" for name, value in zip(names, now, strict=True))
                after = [dict(zip(names, each, strict=True)) for each in values]
                yield GuardedCommand(f"{guard} & {here}", _updates(row, after), action, note)

        found: list[GuardedCommand] = []
        if any(each.initial for each in variables):
            found += commands(
                "draw", "!drawn", self._rows(group, 0, Fraction(0), [x.initial for x in variables])[:1], ""
            )
        for number, stage in enumerate(self._problem.stages):
            if not any(
                changes(each, number) or (each.demands and each.demands[number]) for each in variables
            ):
                found.append(
                    GuardedCommand(f"stage={number + 1}", [(1, {})], action, f"{stage.phase}: at rest")
                )
                continue
            kinds = self._kinds[number]
            if len({(kind.length, kind.is_first) for kind in kinds}) == 1:
                # Storm tests each guard in each state, so ticks that age alike share their commands.
                kinds = [kinds[0]._replace(guard=f"stage={number + 1}")]
            for kind in kinds:
                sudden = [
                    each.demands[number] if each.demands and kind.is_first else 0.0 for each in variables
                ]
                seconds = kind.length * self._problem.seconds_per_unit
                found += commands(action, kind.guard, self._rows(group, number, seconds, sudden), stage.phase)
        state = [
            StateVariable(x, 0, each.cap, comment=_describe(each))
            for x, each in zip(names, variables, strict=True)
        ]
        return PrismModule(f"faults{group[0]}", state, found)

    def _rows(
        self, group: list[int], stage: int, seconds: Fraction, sudden: list[float]
    ) -> Sequence[Sequence[float]]:
        variable = self._problem.variables[group[0]]
        if len(group) == 1 and not variable.conditions:
            return [
                step_row(variable, stage, seconds, now, variable.cap, sudden[0])
                for now in range(variable.cap + 1)
            ]
        from mbsa.solvers.chain.states import group_matrix

        return group_matrix(self._problem, group, stage, seconds, sudden).tolist()

    def _mission(self) -> Iterator[GuardedCommand]:
        problem, steps = self._problem, self._encoding.ageing_steps
        running = f" & elapsed<{self._cut}" if self._cut else ""
        if self._draws:
            yield GuardedCommand("!drawn", [(1, {"drawn": True})], "draw")
        yield GuardedCommand(
            "stage=0" + " & drawn" * self._draws, self._onward(problem.start, {}), "", "start"
        )
        for at in range(steps):
            yield GuardedCommand(
                f"stage>0 & stage<{self._over} & step={at}{running}", [(1, {"step": at + 1})], f"age{at}"
            )
        for number, stage in enumerate(problem.stages):
            error, ready = self._names[stage.target], f" & step={steps}{running}"
            if problem.stops_at_error and stage.in_window:
                stop: Updates = [(1, {"stage": self._failed, "step": 0, "tick": 1})]
                yield GuardedCommand(
                    f"stage={number + 1}{ready} & {error}", stop, "observe", f"{stage.phase}: first error"
                )
                ready += f" & !{error}"
            for kind in self._kinds[number]:
                also: dict[str, Term] = {"step": 0, "tick": 1 if kind.is_last else "tick+1"}
                if problem.metric == "number_of_failures":
                    also["was_error"] = error
                if self._cut:
                    also["elapsed"] = (
                        f"min(elapsed+{min(self._cut, kind.length / self._encoding.time_step)}, {self._cut})"
                    )
                if not kind.is_last:
                    yield GuardedCommand(kind.guard + ready, [(1, also)], "observe", stage.phase)
                    continue
                for signs, route in zip(
                    product(("!", ""), repeat=len(stage.guards)), stage.routes, strict=True
                ):
                    read = "".join(
                        f" & {sign}{self._names[g]}" for sign, g in zip(signs, stage.guards, strict=True)
                    )
                    note = f"{stage.phase}: what comes next"
                    yield GuardedCommand(
                        kind.guard + ready + read, self._onward(route, also), "observe", note
                    )
        if self._cut:
            guard = f"stage>0 & stage<{self._over} & elapsed={self._cut}"
            yield GuardedCommand(guard, [(1, {"stage": self._over})], "", "the window is cut")
        yield GuardedCommand(f"stage>={self._over}", [(1, {})])

    def _onward(self, route: Next, also: Mapping[str, Term]) -> Updates:
        ended = 0 if self._problem.metric == "mttf" else self._over
        return [(chance, {"stage": ended if to is None else to + 1, **also}) for to, chance in route]

    def _rewards(self) -> Iterator[Reward]:
        metric = self._problem.metric
        for stage, kinds in zip(self._problem.stages, self._kinds, strict=True):
            for kind in kinds if metric == "mttf" or stage.in_window else ():
                guard = kind.guard if metric == "mttf" else f"{kind.guard} & {self._names[stage.target]}"
                counts = metric == "number_of_failures"
                yield Reward(guard + " & !was_error" * counts, 1 if counts else kind.length, "observe")


def _updates(row: Sequence[float], after: Sequence[Mapping[str, Term]]) -> Updates:
    """The likeliest outcome is written as the rest, so that the row sums to 1 in exact arithmetic too."""
    likeliest = row.index(max(row))
    others: Updates = [(repr(float(x)), after[at]) for at, x in enumerate(row) if x and at != likeliest]
    rest = f"1-{apply('+', *(chance for chance, _ in others))}" if others else 1
    return [*others, (rest, after[likeliest])]


def _describe(variable: Lump) -> str:
    names = ", ".join(variable.names)
    if variable.count > 1:
        return f"how many of {variable.count} alike have a fault, up to {variable.cap}: {names}"
    if len(variable.names) > 1:
        return f"a fault in any of {len(variable.names)} in series: {names}"
    return f"a fault in {names}"
