"""The PRISM model of a DEPM for one failure. Only numbers and our own names are printed.

Repetitions are not counted here: the end of each goes round again or leaves, with a half each. That keeps the
chain small, and `stepping` puts the count back.
"""

from __future__ import annotations

from mbsa.core.diagnostics import Diagnostic
from mbsa.formats.openerrorpro.expressions import (
    FALSE,
    TRUE,
    Apply,
    DataValue,
    DataVariable,
    Expression,
    all_of,
    any_of,
    negation,
)
from mbsa.formats.openerrorpro.program import ControlProgram, ControlScope, ControlStep, Watch
from mbsa.formats.prism import GuardedCommand, PrismModel, PrismModule, Reward, StateVariable, apply
from mbsa.solvers.depm.behaviour import Choice, ElementBehaviour
from mbsa.solvers.depm.slicing import DataSlice


class ControlValues:
    """The values of the one control variable that all levels share."""

    def __init__(self, program: ControlProgram, behaviours: dict[ControlStep, ElementBehaviour]) -> None:
        self.count = 0
        self.of: dict[ControlScope, list[int]] = {}
        """By the value of the model's `cf`; the last is its end."""
        self.loop: dict[ControlStep, tuple[int, int]] = {}
        """Where each run of a compound or repeated element starts and ends."""
        for scope in program.top.walk():
            self.of[scope] = [self._new() for _ in scope.cf.labels]
        for step in behaviours:
            if step.body:
                self.loop[step] = self.of[step.body][step.body.cf.initial], self.of[step.body][-1]
            elif step.repetitions > 1:
                self.loop[step] = self._new(), self._new()
        self.mishaps: dict[Diagnostic, int] = {
            mishap: self._new() for behaviour in behaviours.values() for mishap in behaviour.mishaps
        }

    def _new(self) -> int:
        self.count += 1
        return self.count - 1


def to_prism(
    program: ControlProgram,
    behaviours: dict[ControlStep, ElementBehaviour],
    places: ControlValues,
    watch: Watch,
) -> str:
    relevant = DataSlice(program, behaviours, watch)
    writer = _PrismWriter(places, relevant)
    writer.scope(program.top, behaviours, 0)
    for place in (places.of[program.top][-1], *places.mishaps.values()):
        writer.control.append(GuardedCommand(f"cf={place}", [(1.0, {})]))
    failing = [
        writer.guard(place, condition)
        for scope, conditions in relevant.conditions.items()
        for place, condition in zip(places.of[scope], conditions, strict=True)
        if condition != FALSE
    ]
    flow = [StateVariable("cf", places.of[program.top][program.top.cf.initial], places.count)]
    flow += [StateVariable(f"then{level}", 0, places.count) for level in range(writer.depth)]
    data = [
        StateVariable(name, x.initial, max(x.labels) + 1, min(x.labels)) for x, name in writer.names.items()
    ]
    modules = [PrismModule("control_flow", flow, writer.control)]
    modules += [PrismModule("error_propagation", data, writer.errors)] if data else []
    rewards = {"place": [Reward(True, "cf")], "failing": [Reward(guard, 1) for guard in failing]}
    return PrismModel("dtmc", modules, rewards=rewards).text()


class _PrismWriter:
    def __init__(self, places: ControlValues, relevant: DataSlice) -> None:
        self._places, self._slice = places, relevant
        self.names = {variable: f"d{index}" for index, variable in enumerate(relevant.data)}
        self.control: list[GuardedCommand] = []
        self.errors: list[GuardedCommand] = []
        self.depth = 0

    def scope(self, scope: ControlScope, behaviours: dict[ControlStep, ElementBehaviour], depth: int) -> None:
        places = self._places.of[scope]
        targets = [places[self._slice.next_that_matters(scope, code)] for code in scope.cf.labels]
        for step, place in zip(scope.steps, places, strict=False):
            if place not in targets and place != places[scope.cf.initial]:
                continue
            behaviour = behaviours[step]
            start, end = self._places.loop.get(step, (place, place))
            mishaps = behaviour.mishaps if start == place else behaviour.control_mishaps
            # The successor is chosen from the state before the step, and waits in `then` until its end.
            then = f"then{depth}"
            for choice in behaviour.control:
                goals = [(chance, targets[values[scope.cf]]) for chance, values in choice.outcomes]
                updates: list[tuple[float, dict[str, int | str]]] = [
                    (chance, {"cf": goal} if start == place else {"cf": start, then: goal})
                    for chance, goal in goals
                ]
                self._move(place, choice.guard, updates, mishaps)
            self._trap(place, mishaps)
            if not step.body:
                self._errors(start, behaviour.errors)
            if start == place:
                continue
            self.depth = max(self.depth, depth + 1)
            if step.body:
                self.scope(step.body, behaviours, depth + 1)
                fresh = {variable: variable.initial for variable in step.body.own_data}
                self._errors(end, [Choice(TRUE, ((1.0, fresh),))])
            else:
                self._move(start, TRUE, [(1.0, {"cf": end})], behaviour.error_mishaps)
                self._trap(start, behaviour.error_mishaps)
            ways: list[dict[str, int | str]] = [{"cf": then, then: 0}]
            ways += [{"cf": start}] if step.repetitions > 1 else []
            self._move(end, TRUE, [(1 / len(ways), way) for way in ways], {})

    def _move(
        self,
        place: int,
        guard: Expression,
        updates: list[tuple[float, dict[str, int | str]]],
        mishaps: dict[Diagnostic, Expression],
    ) -> None:
        safe = all_of(guard, negation(any_of(*mishaps.values())))
        self.control.append(GuardedCommand(self.guard(place, safe), updates, f"at{place}"))

    def _trap(self, place: int, mishaps: dict[Diagnostic, Expression]) -> None:
        for mishap, condition in mishaps.items():
            line = GuardedCommand(self.guard(place, condition), [(1.0, {"cf": self._places.mishaps[mishap]})])
            self.control.append(line)

    def _errors(self, place: int, choices: list[Choice]) -> None:
        for choice in choices if self._slice.changes(choices) else ():
            updates = [(chance, self._assignments(values)) for chance, values in choice.outcomes]
            self.errors.append(GuardedCommand(self.guard(place, choice.guard), updates, f"at{place}"))

    def _assignments(self, values: dict[DataVariable, int]) -> dict[str, int | str]:
        """Data that no longer matter are held at their initial values, so that they make no more states."""
        terms: dict[DataVariable, int | str] = {
            each: code for each, code in values.items() if each in self.names
        }
        for (final, code), forgettable in self._slice.forgettable.items():
            for each in forgettable:
                if values.get(final) == code:
                    terms[each] = each.initial
                elif terms.get(each, each.initial) != each.initial:
                    terms[each] = f"({self.names[final]}={code} ? {each.initial} : {terms[each]})"
        return {self.names[each]: term for each, term in terms.items()}

    def guard(self, place: int, condition: Expression) -> str:
        return f"cf={place}" if condition == TRUE else f"cf={place} & {self._text(condition)}"

    def _text(self, term: Expression) -> str:
        if isinstance(term, DataVariable):
            return self.names[term]
        if isinstance(term, DataValue):
            return str(term.value).lower() if term.value >= 0 else f"({term.value})"
        assert isinstance(term, Apply)
        operands = [self._text(operand) for operand in term.operands]
        if term.operator in ("!", "-"):
            return f"({term.operator}{operands[0]})"
        if term.operator == "?":
            return "({} ? {} : {})".format(*operands)
        if term.operator in ("min", "max"):
            return f"{term.operator}({', '.join(operands)})"
        return f"({apply(term.operator, *operands)})"
