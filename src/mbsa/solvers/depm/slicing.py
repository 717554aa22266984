"""The part of a DEPM that one failure depends on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from mbsa.core.graphs import closure
from mbsa.formats.openerrorpro.expressions import FALSE, TRUE, DataVariable, Expression, fold, variables
from mbsa.formats.openerrorpro.program import ControlProgram, ControlScope, ControlStep, Watch
from mbsa.solvers.depm.behaviour import Choice, ElementBehaviour, tabulated


class DataSlice:
    def __init__(
        self, program: ControlProgram, behaviours: dict[ControlStep, ElementBehaviour], watch: Watch
    ) -> None:
        self._top, self._behaviours = program.top, behaviours
        self.conditions = {scope: [*map(tabulated, each)] for scope, each in watch.conditions.items()}
        self._steering: list[Expression] = []
        self._writers: dict[DataVariable, list[list[Choice]]] = defaultdict(list)
        for step in behaviours.values():
            self._steering += [*step.mishaps.values(), *(choice.guard for choice in step.control)]
            for written in _written(step.errors):
                self._writers[written].append(step.errors)
        failing = [condition for each in self.conditions.values() for condition in each]
        kept = self._needed(failing)
        self.data = [each for scope in program.top.walk() for each in scope.own_data if each in kept]
        """What can affect the failure, the control flow or a mishap."""
        tested = {each for condition in failing for each in variables(condition)}
        finals = [
            (each, code) for each in program.top.own_data if each in tested for code in self._finals(each)
        ]
        self.forgettable: dict[tuple[DataVariable, int], list[DataVariable]] = {}
        """For a value that its data never leave again, the data that no longer matter from then on."""
        for final, code in finals:
            needed = self._needed([fold(each, {final: code}) for each in failing], final)
            needed.update(variable for variable, _ in finals)
            self.forgettable[final, code] = [each for each in self.data if each not in needed]

    def _needed(self, failing: list[Expression], fixed: DataVariable | None = None) -> set[DataVariable]:
        def read_by(terms: Iterable[Expression]) -> Iterable[DataVariable]:
            return (variable for term in terms for variable in variables(term))

        def sources(variable: DataVariable) -> Iterable[DataVariable]:
            writers = [] if variable is fixed else self._writers[variable]
            return read_by(choice.guard for choices in writers for choice in choices)

        return set(closure(read_by(failing + self._steering), sources))

    def _finals(self, variable: DataVariable) -> Iterable[int]:
        choices = [choice for choices in self._writers[variable] for choice in choices]
        for code in variable.labels:
            leaving = (
                c for c in choices if any(set_to.get(variable, code) != code for _, set_to in c.outcomes)
            )
            if all(fold(choice.guard, {variable: code}) == FALSE for choice in leaving):
                yield code

    def changes(self, choices: list[Choice]) -> bool:
        return not _written(choices).isdisjoint(self.data)

    def next_that_matters(self, scope: ControlScope, code: int) -> int:
        """Passes over the elements of a sub-model that take no time and do nothing to this slice."""
        passed = set()
        while scope is not self._top and code < len(scope.steps) and code not in passed:
            step = scope.steps[code]
            behaviour = self._behaviours[step]
            watched = scope in self.conditions and self.conditions[scope][code] != FALSE
            acts = step.time or step.body or behaviour.mishaps or self.changes(behaviour.errors)
            ways = [(c.guard, values[scope.cf]) for c in behaviour.control for _, values in c.outcomes]
            if watched or acts or len(ways) != 1 or ways[0][0] != TRUE:
                break
            passed.add(code)
            code = ways[0][1]
        return code


def _written(choices: list[Choice]) -> set[DataVariable]:
    return {variable for choice in choices for _, values in choice.outcomes for variable in values}
