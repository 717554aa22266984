"""Each stage of a problem as one operator over the tracked fault combinations."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property, reduce

import numpy as np

from mbsa.analysis.problem import in_turn, rivals_of
from mbsa.core.settings import Deadline
from mbsa.solvers.chain.states import LOST, StateSpace, evaluate, paces
from mbsa.solvers.chain.steps import changes, shock_chances, step_row
from mbsa.solvers.markov.operators import (
    MAX_DENSE,
    Matrix,
    Operator,
    TooLarge,
    Vector,
    matrix_of,
    scaled,
    times,
)
from mbsa.solvers.markov.uniformisation import exponential

# The exits of an operator; after them comes one for a first error in each stage. Gains are by stage too.
PAST_LIMIT, FINISHED, NEVER_ENDS, FIRST_ERROR = range(4)


class Chain:
    def __init__(self, space: StateSpace, deadline: Deadline) -> None:
        self.space = space
        self.problem = problem = space.problem
        self.size = len(space.states)
        self.deadline = deadline
        self._values = values = evaluate(problem, space.states)
        self.errors = [values[stage.target] for stage in problem.stages]
        self.readings = [
            sum(
                (values[guard] * (1 << at) for at, guard in enumerate(reversed(stage.guards))),
                np.zeros(self.size, int),
            )
            for stage in problem.stages
        ]
        self._ageing = cache(self._age)
        self._powers: dict[int, dict[int, Operator]] = {}
        self._cached_tick = cache(self._tick)
        self.branches = cache(self._branches)

    def no_exits(self, rows: int) -> Vector:
        return np.zeros((rows, FIRST_ERROR + len(self.problem.stages)))

    def no_gains(self, rows: int) -> Vector:
        return np.zeros((rows, len(self.problem.stages)))

    def identity(self) -> Matrix:
        every = np.arange(self.size)
        return matrix_of(every, every, np.ones(self.size), self.size)

    def execution(self, stage: int) -> Operator:
        pieces = self.pieces(stage, self.problem.stages[stage].ticks.count, True, True)
        return reduce(self._then, pieces)

    def _then(self, first: Operator, second: Operator) -> Operator:
        self.deadline.check()
        return first.then(second)

    def _branches(self, stage: int) -> dict[int | None, Vector]:
        """The chance of each next stage, from each state."""
        routes = [dict(route) for route in self.problem.stages[stage].routes]
        targets = dict.fromkeys(target for route in routes for target in route)
        chances = {
            to: np.array([float(route.get(to, 0)) for route in routes])[self.readings[stage]]
            for to in targets
        }
        return {target: chance for target, chance in chances.items() if chance.any()}

    def onset(self, stage: int, after: int | None) -> Vector:
        """Failures counted in a stage's first tick, which depend on the stage that came before."""
        gains = self.no_gains(self.size)
        if self.problem.metric == "number_of_failures" and self.problem.stages[stage].in_window:
            step, _ = self._ageing(stage, self.problem.stages[stage].ticks.length, True)
            gains[:, stage] = (step @ self.errors[stage].astype(float)) * (
                1 if after is None else ~self.errors[after]
            )
        return gains

    def pieces(self, stage: int, count: int, with_first: bool, with_last: bool) -> Iterator[Operator]:
        """A run of ticks within one execution, as operators in turn."""
        ticks = self.problem.stages[stage].ticks
        if count == 1:
            yield self._cached_tick(stage, ticks.last if with_last else ticks.length, with_first)
            return
        special_first = with_first and (
            self.problem.metric == "number_of_failures" or any(self._demands(stage))
        )
        special_last = with_last and ticks.last != ticks.length
        if special_first:
            yield self._cached_tick(stage, ticks.length, True)
        powers = self._powers.setdefault(stage, {})
        power, plain = self._cached_tick(stage, ticks.length, False), count - special_first - special_last
        for bit in range(plain.bit_length()):
            if bit:
                power = powers.get(bit) or self._then(power, power)
            if self.problem.times:  # only a curve needs them again
                powers[bit] = power
            if plain >> bit & 1:
                yield power
        if special_last:
            yield self._cached_tick(stage, ticks.last, False)

    def _tick(self, stage: int, length: Fraction, is_first: bool) -> Operator:
        step, lost = self._ageing(stage, length, is_first and any(self._demands(stage)))
        exits, gains = self.no_exits(self.size), self.no_gains(self.size)
        exits[:, PAST_LIMIT] = lost
        metric, error = self.problem.metric, self.errors[stage]
        if metric == "mttf":
            gains[:, stage] = float(length)
        if self.problem.stages[stage].in_window:
            in_error = step @ error.astype(float)
            if self.problem.stops_at_error:
                exits[:, FIRST_ERROR + stage] = in_error
                step = scaled(step, columns=(~error).astype(float))
            elif metric == "downtime":
                gains[:, stage] = float(length) * in_error
            elif not is_first:
                gains[:, stage] = in_error * ~error
        return Operator(step, exits, gains)

    def _demands(self, stage: int) -> list[float]:
        return [variable.demands[stage] if variable.demands else 0.0 for variable in self.problem.variables]

    @cached_property
    def initial(self) -> tuple[Vector, float]:
        """The distribution at the outset, and the chance that it lies past the limit on faults."""
        start = np.eye(1, self.size), np.zeros(1)
        chances, lost = reduce(
            _followed, self._struck([each.initial for each in self.problem.variables]), start
        )
        return chances[0], float(lost[0])

    def _age(self, stage: int, length: Fraction, is_first: bool) -> tuple[Matrix, Vector]:
        """One tick. Independent faults each give a sparse factor, and each group of dependent ones gives one."""
        space, seconds = self.space, length * self.problem.seconds_per_unit
        groups = self.problem.dependent_groups()
        alone = (
            at
            for at, x in enumerate(self.problem.variables)
            if changes(x, stage) and not any(at in g for g in groups)
        )
        factors = itertools.chain(
            self._struck(self._demands(stage) if is_first else []),
            (
                self._factor(at, self._local(at, stage, seconds, int(space.states[:, at].max())))
                for at in alone
            ),
            (self._together(group, stage, float(seconds) / 3600) for group in groups),
        )
        return reduce(_followed, factors, (self.identity(), np.zeros(self.size)))

    def _struck(self, hazards: list[float]) -> Iterator[tuple[Matrix, Vector]]:
        for node, hazard in enumerate(in_turn(self.problem.variables, hazards)):
            if hazard:
                local = np.array([[np.exp(-hazard), -np.expm1(-hazard)], [0.0, 1.0]])
                yield self._factor(node, local, rivals_of(self.problem.variables, node))

    def _factor(self, node: int, local: Vector, rivals: Sequence[int] = ()) -> tuple[Matrix, Vector]:
        """The matrix in which one variable changes by its `local` one, and each state's chance of being lost."""
        self.deadline.check()
        space, every = self.space, np.arange(self.size)
        moves, now = space.moves[node], space.states[:, node]
        is_open = space.states[:, list(rivals)].sum(axis=1) == 0
        chances = local[moves.before, moves.after] * moves.weight * is_open[moves.source]
        staying = np.where(space.matters[:, node] & is_open, local[now, now], 1.0)
        kept = moves.target != LOST
        factor = matrix_of(
            np.concatenate([every, moves.source[kept]]),
            np.concatenate([every, moves.target[kept]]),
            np.concatenate([staying, chances[kept]]),
            self.size,
        )
        return factor, np.bincount(moves.source[~kept], chances[~kept], self.size)

    def _together(self, group: list[int], stage: int, hours: float) -> tuple[Matrix, Vector]:
        """Within a tick, variables that depend on each other form a chain in continuous time."""
        if self.size > MAX_DENSE:
            raise TooLarge(f"a chain of {self.size:,} states is too large for spares")
        sources, targets, flows = [], [], []
        for node in group:
            variable, moves = self.problem.variables[node], self.space.moves[node]
            pace = np.broadcast_to(paces(variable, self._values), self.size)[moves.source]
            sources.append(moves.source)
            targets.append(np.where(moves.target == LOST, self.size, moves.target))
            flows.append(pace * moves.weight * variable.rates[stage] * hours * (moves.target != moves.source))
        rates = matrix_of(
            np.concatenate(sources), np.concatenate(targets), np.concatenate(flows), self.size + 1
        )
        matrix = exponential(rates, len(group), self.deadline.check)
        rows, columns = np.nonzero(matrix[:-1, :-1])
        return matrix_of(rows, columns, matrix[rows, columns], self.size), matrix[:-1, -1]

    def _local(self, node: int, stage: int, seconds: Fraction, highest: int) -> Vector:
        variable, top = self.problem.variables[node], self.space.tops[node]
        if node not in self.space.counters:
            return np.array([step_row(variable, stage, seconds, now, top) for now in range(highest + 1)])
        exactly, at_least = shock_chances(variable.rates[stage] * seconds / 3600, top)
        return np.array(
            [[0.0] * now + exactly[: top - now] + [at_least[top - now]] for now in range(highest + 1)]
        )


def _followed(first: tuple[Matrix, Vector], second: tuple[Matrix, Vector]) -> tuple[Matrix, Vector]:
    return times(first[0], second[0]), first[1] + first[0] @ second[1]
