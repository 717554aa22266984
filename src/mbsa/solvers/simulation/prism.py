"""A program of exponential events, demands and fixed delays as a PRISM model.

`turn` says what happens next: 0 finds the first enabled decision, 1 to n make that decision, and the further
values are named in `Turns`. Time is counted in whole ticks. A delay has a counter of the ticks that it has
left, which is exact as long as no exponential event starts or pauses its clock.

There are two forms. The skeleton leaves the passing of time to chain.py: its commands have rates while time
passes and probabilities otherwise. The uniformised form is an ordinary DTMC, in which each tick has a Poisson
number of jumps, so that any model checker can solve it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from mbsa.analysis.expressions import (
    COMPARISONS,
    FALSE,
    PLACES,
    Constant,
    Expression,
    InState,
    Operation,
    Value,
    nodes,
    operation,
    substitute,
)
from mbsa.analysis.program import ONE, STAGE, ZERO, Action, Moment, Program, largest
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
    literal,
)

_RANGE, _MOST_TICKS = 100_000, 2**31 - 2
_OPERATORS = {"and": "&", "or": "|", "==": "=", "not": "!", "if": "?"}
_MOST_JUMPS, _TAIL = 30, 1e-30
"""The mean number of jumps in a tick, and the chance of more jumps than the uniformised form has."""


def obstacle(program: Program) -> str:
    """Why the program is plainly no Markov chain; empty if it may be one."""
    for variable in program.variables:
        if variable.continuous:
            return f"{variable.name} is continuous"
    sudden = {move for each in program.actions if each.kind == "exponential" for move in each.moves}
    for action in program.actions:
        if action.kind == "weibull":
            return f"{action.name} is neither exponential nor a demand"
        if action.kind == "delay" and action.restart in sudden and action.guard == action.restart:
            return random_start(action)
        expressions = [action.guard, *(value for _, value in action.effects)]
        if any(map(program.drifts, expressions)):
            return f"{action.name} calculates with the time"
        if any(isinstance(n, Operation) and n.operator in ("/", "**") for x in expressions for n in nodes(x)):
            return f"{action.name} divides, or takes a power"
        for index, value in action.effects:
            if not _whole(value) or not _whole(Constant(program.variables[index].initial)):
                return f"{program.variables[index].name} is not a small whole number"
    return ""


def random_start(delay: Action) -> str:
    return f"the delay of {delay.name} starts or pauses at a random time"


def _whole(number: Expression) -> bool:
    if isinstance(number, Operation):
        return all(map(_whole, number.operands[number.operator == "if" :]))
    return not isinstance(number, Constant) or (number.value % 1 == 0 and abs(number.value) <= _RANGE)


def _places(number: Expression) -> int:
    """The most decimal places that it can have, all variables being whole."""
    if isinstance(number, Operation):
        places = map(_places, number.operands[number.operator == "if" :])
        return sum(places) if number.operator == "*" else max(places)
    if isinstance(number, Constant) and number.value % 1:
        return -int(Decimal(repr(float(number.value))).as_tuple().exponent)
    return 0


def _common_tick(program: Program, delays: Sequence[Action]) -> float:
    """The longest time of which all delays and all stages are whole multiples."""
    ends = [(each.size, each.size) for each in delays] + [(x.end - x.start, x.end) for x in program.stages]
    tick = Fraction(0)
    for hours, scale in ends:
        exact = Fraction(hours).limit_denominator(_MOST_TICKS)
        for bound in (10**digits for digits in range(9, -1, -1)):
            if abs((near := Fraction(hours).limit_denominator(bound)) - hours) <= 1e-13 * scale:
                exact = near
        tick = Fraction(
            math.gcd(tick.numerator * exact.denominator, exact.numerator * tick.denominator),
            tick.denominator * exact.denominator,
        )
    if not tick or any(abs(round(hours / tick) * tick - hours) > 1e-12 * scale for hours, scale in ends):
        raise Undecided("the delays and the phases have no common unit of time")
    return float(tick)


class Turns(NamedTuple):
    waiting: int
    """Time passes."""
    elapsed: int
    """Time has passed, and a delay may be due or the stage over."""
    jump: int
    """In the uniformised form, an exponential event or none is drawn."""
    ended: int
    inexact: int
    """A delay runs whose clock is unknown."""


class PrismWriter:
    def __init__(self, program: Program, uniformised: bool = False) -> None:
        self.program, self._uniformised = program, uniformised
        self.turns = Turns(*range(len(program.decisions) + 1, len(program.decisions) + 6))
        self.delays = [x for x in program.actions if x.kind == "delay" and x.guard != FALSE]
        self._rates = [x for x in program.actions if x.kind == "exponential" and x.size and x.guard != FALSE]
        self._pace = self._fastest()
        lengths = [stage.end - stage.start for stage in program.stages]
        self.ticks = [_common_tick(program, self.delays)] * len(lengths) if self.delays else lengths
        """For each stage, the hours of one tick."""
        if uniformised:
            self.ticks = [each / max(1, math.ceil(self._pace * each / _MOST_JUMPS)) for each in self.ticks]
        self._counts = [
            round(hours / tick) if hours else 0 for hours, tick in zip(lengths, self.ticks, strict=True)
        ]
        self._full = [round(each.size / self.ticks[0]) for each in self.delays]
        if max(self._counts + self._full) > _MOST_TICKS:
            raise Undecided("the delays are too short for the length of the mission")
        names = Identifiers()
        for own in ("turn", "ended", "stage", "spent", "jumps", "sudden", "history"):
            names.new(own)
        changing = sorted(
            {index for action in program.actions for index, _ in action.effects} - {STAGE.variable}
        )
        self._machines = [names.new(f"in_{each.name}") for each in program.machines]
        self._values = {
            at: names.new(f"of_{program.variables[at].part}_{program.variables[at].name}") for at in changing
        }
        self._left, self._ran = (
            [names.new(f"{x}_{each.name}") for each in self.delays] for x in ("left", "ran")
        )
        self._runs = [self._text(each.guard) for each in self.delays]
        self._declared = self._variables()

    def _fastest(self) -> float:
        """At least the total rate of any state."""
        leaving: dict[InState | None, float] = {}
        for each in self._rates:
            leaving[each.source] = leaving.get(each.source, 0) + each.size * largest(each.pace)
        machines = {each and each.machine for each in leaving}
        return 1.01 * sum(max(y for x, y in leaving.items() if (x and x.machine) == at) for at in machines)

    def _text(self, expression: Expression, place: InState | None = None) -> str:
        def known(node: Expression) -> float | None:
            if place and isinstance(node, InState) and node.machine == place.machine:
                return node == place
            if isinstance(node, Value) and node != STAGE and node.variable not in self._values:
                return self.program.variables[node.variable].initial
            return None

        return self._print(substitute(expression, known))

    def _print(self, expression: Expression) -> str:
        match expression:
            case Constant(value):
                return literal(value if isinstance(value, bool) or not _whole(expression) else int(value))
            case InState(machine, state):
                return f"({self._machines[machine]}={state})"
            case Value(variable):
                return self._values.get(variable, "stage")
            case Operation(name, operands) if name in COMPARISONS and 0 < _places(expression) <= PLACES:
                # In whole units of the last place, where rounding cannot tip the comparison.
                gap = apply("*", apply("-", *map(self._print, operands)), float(10 ** _places(expression)))
                return apply(_OPERATORS.get(name, name), apply("floor", apply("+", gap, 0.5)), 0)
            case Operation(name, operands):
                return apply(_OPERATORS.get(name, name), *map(self._print, operands))
        raise AssertionError(expression)

    def _variables(self) -> list[StateVariable]:
        program, first = self.program, self.program.outcome()
        found = [
            StateVariable("turn", 0 if first < 0 else self.turns.ended, self.turns.inexact),
            StateVariable(
                "ended",
                first + 1,
                len(program.end_states),
                comment=", ".join(["not yet", *program.end_states]),
            ),
            StateVariable("stage", 0, len(program.stages)),
            StateVariable("spent", 0, max(self._counts), comment="ticks of this stage"),
            StateVariable("jumps", 0, 10 * _MOST_JUMPS, comment="in this tick"),
            StateVariable("sudden", False, comment="this instant began with an exponential event"),
        ]
        for name, machine in zip(self._machines, program.machines, strict=True):
            found.append(
                StateVariable(name, machine.initial, len(machine.states), 0, ", ".join(machine.states))
            )
        found += [
            StateVariable(y, int(program.variables[x].initial), _RANGE, -_RANGE)
            for x, y in self._values.items()
        ]
        for left, ran, full in zip(self._left, self._ran, self._full, strict=True):
            found += [StateVariable(left, full, full, -1, "ticks; -1 is unknown"), StateVariable(ran, False)]
        return found

    def model(self) -> PrismModel:
        commands = [*self._decisions(), *self._waits(), *self._timeouts()]
        if self._uniformised:
            ends = [GuardedCommand(f"turn>={self.turns.ended}", [(1, {})])]
            notes = [
                "Written by mbsa. `turn` is 0 to find the next decision, 1 to n to make it, and then waits."
            ]
            return PrismModel(
                "dtmc", [PrismModule("history", self._declared, commands + ends)], comments=notes
            )
        # Storm gives a state without a command no reward, so every state gets a loop, which is never read.
        commands.append(GuardedCommand(True, [(1, {})]))
        shown = {"turn": "turn", "ended": "ended", "stage": "stage", "until": f"spent + {self._step()}"}
        rewards = {name: [Reward(True, amount)] for name, amount in shown.items()}
        for kind, tests in (("unknown", self._unknown()), ("tied", self._ties())):
            rewards[kind] = [
                Reward(True, apply("max", 0, *(apply("?", x, at, 0) for at, x in enumerate(tests, 1))))
            ]
        return PrismModel("ctmc", [PrismModule("history", self._declared, commands)], rewards=rewards)

    def reaches(self, outcomes: Sequence[int], moment: Moment) -> str:
        """The property for the probability of these outcomes. The moment must be the end of its stages."""
        running = len(self.program.end_states)
        ends = [each for each in range(running) if (each in outcomes) != (running in outcomes)]
        counted = apply("&", apply("|", *(f"ended={each + 1}" for each in ends)), self._among(moment.stages))
        if running not in outcomes:
            return f"P=? [ F {counted} ]"
        return f"P=? [ F (turn={self.turns.ended} & !{apply('|', counted, False)}) ]"

    def _among(self, stages: frozenset[int]) -> str:
        if stages == frozenset(range(len(stages))):
            return f"(stage<{len(stages)})"
        return apply("|", *(f"stage={each}" for each in sorted(stages)))

    def _by_stage(self, values: Sequence[int]) -> str:
        terms = [apply("?", f"stage={at}", value, 0) for at, value in enumerate(values) if value]
        return literal(values[0]) if len(set(values)) == 1 else apply("+", *terms)

    def _step(self) -> str:
        """Ticks until the next delay is due or the stage ends."""
        rest = apply("-", self._by_stage(self._counts), "spent")
        dues = [
            apply("?", runs, left, _MOST_TICKS) for runs, left in zip(self._runs, self._left, strict=True)
        ]
        return apply("min", rest, *dues, *[1] * self._uniformised)

    def _unknown(self) -> list[str]:
        return [f"({runs} & {left}<0)" for runs, left in zip(self._runs, self._left, strict=True)]

    def _dues(self) -> list[str]:
        return [f"({runs} & {left}=0)" for runs, left in zip(self._runs, self._left, strict=True)]

    def _ties(self) -> list[str]:
        dues, actions = dict(zip(self.delays, self._dues(), strict=True)), self.program.actions
        pairs = ([dues.get(actions[at], False) for at in pair] for pair in self.program.rival_delays)
        return [apply("&", f"turn={self.turns.elapsed}", *pair) for pair in pairs]

    def _updates(self, action: Action) -> dict[str, Term]:
        if (outcome := self.program.outcome(action.moves)) >= 0:
            return self._stop(outcome + 1)
        values: dict[Expression, Expression] = {}
        for index, value in action.effects:
            values[Value(index)] = substitute(value, values.get)
        updates: dict[str, Term] = {self._print(x): self._text(y) for x, y in values.items()}
        updates |= {self._machines[move.machine]: move.state for move in action.moves} | {"turn": 0}
        sudden = action.kind == "exponential"
        for delay, left, ran, runs, full in zip(
            self.delays, self._left, self._ran, self._runs, self._full, strict=True
        ):
            if delay.restart in action.moves:
                updates[left] = -1 if sudden else apply("?", "sudden", -1, full)
            elif delay.restart and any(move.machine == delay.restart.machine for move in action.moves):
                updates[left] = -1
            if sudden:
                updates |= {"sudden": True, ran: runs}
        return updates

    def _stop(self, ended: int) -> dict[str, Term]:
        """All histories that stop in the same way and stage become one state."""
        reset: dict[str, Term] = {x.name: x.initial for x in self._declared if x.name != "stage"}
        return reset | {"turn": self.turns.ended, "ended": ended}

    def _decisions(self) -> Iterator[GuardedCommand]:
        program, waiting = self.program, Constant(self.turns.waiting)
        turns = [
            operation("if", x.enabled, Constant(turn), waiting) for turn, x in enumerate(program.decisions, 1)
        ]
        turn = self._text(operation("min", waiting, *turns))
        if not self.delays:
            yield GuardedCommand("turn=0", [(1, {"turn": turn})])
        else:
            yield GuardedCommand(f"turn=0 & {turn}<{waiting.value}", [(1, {"turn": turn})])
            clocks = list(zip(self._left, self._ran, self._runs, strict=True))
            lost = {left: f"(sudden & {ran}!={runs} ? -1 : {left})" for left, ran, runs in clocks}
            inexact = apply("|", *(f"({runs} & {lost[left]}<0)" for left, _, runs in clocks))
            updates: dict[str, Term] = {"turn": apply("?", inexact, self.turns.inexact, self.turns.waiting)}
            updates |= lost | dict.fromkeys(["sudden", *self._ran], False)
            yield GuardedCommand(f"turn=0 & {turn}={waiting.value}", [(1, updates)])
        for number, decision in enumerate(program.decisions, 1):
            demands = [program.actions[index] for index in decision.demands]
            chances = [operation("if", each.guard, Constant(each.size), ZERO) for each in demands]
            rest = operation("-", ONE, operation("+", ZERO, *chances))
            for each in (program.actions[index] for index in decision.plain):
                enabled = operation("and", each.guard, operation(">", rest, Constant(1e-14)))
                chances.append(operation("if", enabled, rest, ZERO))
            ways = [program.actions[index] for index in decision.demands + decision.plain]
            yield from self._choice(f"turn={number}", ways, chances, decision.place, decision.name)

    def _choice(
        self,
        guard: str,
        ways: Sequence[Action],
        weights: Sequence[Expression],
        place: InState | None,
        note: str,
    ) -> Iterator[GuardedCommand]:
        updates = [(self._text(x, place), self._updates(way)) for way, x in zip(ways, weights, strict=True)]
        if updates := [each for each in updates if each[0] != "0"]:
            if self._uniformised:
                yield GuardedCommand(guard, updates, comment=note)
            else:
                yield from (GuardedCommand(f"{guard} & {each[0]}>0", [each]) for each in updates)

    def _waits(self) -> Iterator[GuardedCommand]:
        waiting, step = f"turn={self.turns.waiting}", self._step()
        onward: dict[str, Term] = {"turn": self.turns.elapsed, "spent": f"spent + {step}", "jumps": 0}
        onward |= {
            x: apply("-", x, apply("?", y, step, 0)) for x, y in zip(self._left, self._runs, strict=True)
        }
        rates = [
            operation("if", x.guard, operation("*", Constant(x.size), x.pace), ZERO) for x in self._rates
        ]
        if not (self._uniformised and rates):
            yield from self._choice(waiting, self._rates, rates, None, "")
            yield GuardedCommand(waiting, [(1, onward)], comment="time passes")
            return
        yield GuardedCommand(f"{waiting} & {step}=0", [(1, onward)])
        shares = [apply("/", self._text(each), self._pace) for each in rates]
        jumps = [(share, self._updates(each)) for share, each in zip(shares, self._rates, strict=True)]
        jumps.append((apply("-", 1, apply("+", *shares)), {"turn": self.turns.waiting}))
        yield GuardedCommand(f"turn={self.turns.jump}", jumps, comment="one jump")
        for tick in sorted({x for x, count in zip(self.ticks, self._counts, strict=True) if count}):
            stages = self._among(frozenset(at for at, each in enumerate(self.ticks) if each == tick))
            for done, (stop, more) in enumerate(_poisson_steps(self._pace * tick)):
                again: dict[str, Term] = {"turn": self.turns.jump, "jumps": done + 1}
                updates = [(stop, onward), (more, again)]
                yield GuardedCommand(
                    f"{waiting} & {stages} & jumps={done} & {step}>0", updates[: 1 + (more > 0)]
                )

    def _timeouts(self) -> Iterator[GuardedCommand]:
        """The first delay that is due fires. With none, the stage ends if its time is spent."""
        guard = f"turn={self.turns.elapsed}"
        for delay, due in zip(self.delays, self._dues(), strict=True):
            yield GuardedCommand(f"{guard} & {due}", [(1, self._updates(delay))], comment=delay.label)
            guard += f" & !{due}"
        count = self._by_stage(self._counts)
        following = self._by_stage([(*stage.following, -1)[0] + 1 for stage in self.program.stages])
        yield GuardedCommand(f"{guard} & spent<{count}", [(1, {"turn": self.turns.waiting})])
        guard += f" & spent={count}"
        yield GuardedCommand(f"{guard} & {following}=0", [(1, self._stop(0))], comment="the mission is over")
        yield GuardedCommand(
            f"{guard} & {following}>0", [(1, {"turn": 0, "spent": 0, "stage": f"max({following}-1, 0)"})]
        )


def _poisson_steps(mean: float) -> list[tuple[float, float]]:
    """After each number of jumps, the chances that it is the last and that another follows."""
    terms = [math.exp(-mean)]
    while len(terms) <= mean or terms[-1] > _TAIL:
        terms.append(terms[-1] * mean / len(terms))
    tails = [math.fsum(terms[at:]) for at in range(len(terms) + 1)]
    return [(term / tails[at], tails[at + 1] / tails[at]) for at, term in enumerate(terms)]
