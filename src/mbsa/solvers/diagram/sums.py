"""Sums of weight × probability over routes, from exact diagrams or, where those are large, from truncated ones.

A truncated diagram differs from the true one on a fixed set of outcomes. It is built for the highest probability
that each event has on any route and in any column, so the chance of that set is bounded for all of them at once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mbsa.analysis.hazards import Parameters
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.diagram.groups import DependentGroup
from mbsa.solvers.diagram.routes import Route
from mbsa.solvers.diagram.structure import Hazards, Leg, Structure
from mbsa.solvers.diagram.unrolling import Shape, Unrolling
from mbsa.solvers.faulttree.engine import SharedDiagram, Truncation
from mbsa.solvers.markov.operators import Vector

FINENESS = 32
TOLERANCE = 2e-4
"""The error that truncation may leave, relative to the sum."""
_CELLS_AT_ONCE = 4_000_000
_FIRST_NODES, _MORE_NODES = 2**16, 8
"""An exact diagram gets another try once a truncated one has taken as many steps as that try may have nodes."""


class Sums(NamedTuple):
    """For each column. The true sum is within `error` of `value`."""

    value: Vector
    error: Vector

    @property
    def upper(self) -> Vector:
        return self.value + self.error

    @property
    def lower(self) -> Vector:
        return (self.value - self.error).clip(min=0.0)


class ShapeDiagram:
    """The diagram of one shape: exact if that is within reach, or else ever less truncated."""

    def __init__(self, tree: Unrolling, settings: Settings) -> None:
        self.tree, self._most = tree, settings.memory_limit * 1000
        self.shared = SharedDiagram(tree.logic, [tree.top], settings, group=lambda key: key.owner)
        self.is_exact, self._nodes = False, 0
        self.truncation: Truncation | None = None
        self._search: Iterator[Truncation] = iter(())
        self._reference = np.full((2, len(self.shared.events)), -1.0)

    def try_exact(self, nodes: int, deadline: Deadline) -> bool:
        if not self.is_exact and self._nodes < (nodes := min(nodes, self._most)):
            self.is_exact, self._nodes = self.shared.compiles(nodes, deadline), nodes
        return self.is_exact

    def cover(self, highest: Vector, deadline: Deadline) -> None:
        """`highest` has the most that each event fails with, and works with. What was built for more still holds."""
        if (highest > self._reference * (1 + 1e-12)).any():
            self._reference, self.truncation = highest, None
        fails, works = self._reference / self._reference.sum(axis=0)
        self._search = self.shared.truncations(fails, works, deadline, after=self.truncation)

    @property
    def error(self) -> float:
        if self.is_exact or self.truncation is None:
            return float(not self.is_exact)
        with np.errstate(over="ignore"):
            return min(1.0, self.truncation.error * float(self._reference.sum(axis=0).prod()))

    def tighten(self, deadline: Deadline) -> bool:
        """False if nothing more can be done."""
        steps, found = self.truncation.steps if self.truncation else 0, None
        nodes = max(self._nodes, _FIRST_NODES) * _MORE_NODES
        if steps >= nodes and self.try_exact(nodes, deadline):
            return True
        if not (self.truncation and self.truncation.error < 1e-3 and self.error == 1):
            found = next(self._search, None)
        self.truncation = found or self.truncation
        return bool(found) or self.try_exact(self._most, deadline)

    def probabilities(self, fails: Vector, works: Vector) -> Vector:
        if self.is_exact:
            return self.shared.probabilities(fails, works)[0]
        return self.truncation.probabilities(fails, works) if self.truncation else np.zeros(fails.shape[1:])


class Bundle:
    """Routes of one shape, with their weights and the diagram of that shape."""

    def __init__(self, diagram: ShapeDiagram, routes: Mapping[Route, float], depth: int) -> None:
        self.diagram, self.tree, self.events = diagram, diagram.tree, diagram.shared.events
        self.weights = np.array(list(routes.values()))
        self.steps = [_aligned([route[step].legs for route in routes]) for step in range(depth)]

    def chances(self, hazards: Hazards, fineness: int, deadline: Deadline) -> tuple[Vector, Vector]:
        """Both outcomes of each event of the diagram, by (event, route, column)."""
        found = self.tree.chances(self.events, hazards, self.steps, fineness, deadline)
        shape = np.broadcast_shapes((len(self.weights), 1), *{np.shape(each) for each, _ in found})
        table = np.empty((2, len(found), *shape))
        for row, (fails, works) in enumerate(found):
            table[0, row], table[1, row] = fails, works
        return table[0], table[1]


class RouteSums:
    """Diagrams are kept, so that only the first sum builds them."""

    def __init__(self, structure: Structure, settings: Settings) -> None:
        self.structure, self._settings = structure, settings
        self._diagrams: dict[Shape, ShapeDiagram] = {}

    @cached_property
    def groups(self) -> list[DependentGroup]:
        return [DependentGroup(self.structure, keys, self._settings) for keys in self.structure.groups]

    def bundles(self, routes: Mapping[Route, float], deadline: Deadline | None = None) -> list[Bundle]:
        shapes: dict[Shape, dict[Route, float]] = defaultdict(dict)
        for route, weight in routes.items():
            depth = max((at for at, step in enumerate(route, 1) if step.target or step.literals), default=0)
            shape = tuple((step.target, step.literals) for step in route[:depth])
            shapes[shape][route[:depth]] = shapes[shape].get(route[:depth], 0.0) + weight
        for shape in (each for each in shapes if each not in self._diagrams):
            if deadline:
                deadline.check()
            self._diagrams[shape] = ShapeDiagram(
                Unrolling(self.structure, self.groups, shape), self._settings
            )
        return [Bundle(self._diagrams[shape], own, len(shape)) for shape, own in shapes.items()]

    @property
    def is_truncated(self) -> bool:
        return any(each.truncation and not each.is_exact for each in self._diagrams.values())

    def total(
        self,
        bundles: Sequence[Bundle],
        parameters: Parameters,
        deadline: Deadline,
        fineness: int = FINENESS,
        tolerance: float = TOLERANCE,
        beside: float = 0.0,
    ) -> Sums:
        """The error is within `tolerance` of the mean sum and what is `beside` it, if the limits allow."""
        large: list[Bundle] = []
        for bundle in sorted(bundles, key=lambda each: len(each.events)):
            # What has more events than a diagram that was too large is hardly worth a try.
            if not bundle.diagram.try_exact(0 if large else _FIRST_NODES, deadline):
                large.append(bundle)
        exact = self._values([each for each in bundles if each not in large], parameters, deadline, fineness)
        if not large:
            return Sums(exact, np.zeros(len(exact)))
        highest = self._highest(large, parameters, deadline, fineness)
        weights: dict[ShapeDiagram, float] = defaultdict(float)
        for bundle in large:
            weights[bundle.diagram] += float(bundle.weights.sum())
            bundle.diagram.cover(
                highest[bundle.diagram], Deadline(deadline.seconds, 0.8 * deadline.remaining)
            )
        unfinished, scale = set(weights), 1.0
        while True:
            error = sum(weight * each.error for each, weight in weights.items())
            # The sum at the highest probabilities costs nothing. `scale` tells how far above the true one it is.
            rough = sum(weight * each.truncation.value for each, weight in weights.items() if each.truncation)
            if not unfinished or error <= tolerance * (beside + exact.mean() + rough * scale):
                value = self._values(large, parameters, Deadline(deadline.seconds), fineness)
                if not unfinished or error <= tolerance * (beside + exact.mean() + value.mean()):
                    return Sums(exact + value, np.full(len(value), error))
                scale = value.mean() / rough
            widest = max(
                (each for each in weights if each in unfinished), key=lambda each: weights[each] * each.error
            )
            if not widest.tighten(deadline) or not widest.error:
                unfinished.remove(widest)

    def _chances(
        self, bundles: Sequence[Bundle], parameters: Parameters, deadline: Deadline, fineness: int
    ) -> Iterator[tuple[slice, Bundle, tuple[Vector, Vector]]]:
        """For so many columns at a time as memory allows."""
        count = parameters.columns
        widest = max((len(each.weights) * (len(each.events) + 1) for each in bundles), default=1)
        at_once = max(1, _CELLS_AT_ONCE // widest // (fineness if any(g.wears for g in self.groups) else 1))
        for start in range(0, count if bundles else 0, at_once):
            columns = slice(start, start + at_once)
            hazards = Hazards(self.structure, parameters if count <= at_once else parameters.at(columns))
            for bundle in bundles:
                deadline.check()
                yield columns, bundle, bundle.chances(hazards, fineness, deadline)

    def _values(
        self, bundles: Sequence[Bundle], parameters: Parameters, deadline: Deadline, fineness: int
    ) -> Vector:
        total = np.zeros(parameters.columns)
        for columns, bundle, chances in self._chances(bundles, parameters, deadline, fineness):
            total[columns] += bundle.weights @ bundle.diagram.probabilities(*chances)
        return total

    def _highest(
        self, bundles: Sequence[Bundle], parameters: Parameters, deadline: Deadline, fineness: int
    ) -> dict[ShapeDiagram, Vector]:
        found: dict[ShapeDiagram, Vector] = {}
        for _, bundle, chances in self._chances(bundles, parameters, deadline, fineness):
            found[bundle.diagram] = np.maximum(found.get(bundle.diagram, 0.0), np.max(chances, axis=(2, 3)))
        return found


def close_upper(sums: Sums) -> Vector:
    """For columns that are compared with each other, where a wide bound would mislead."""
    if sums.error.sum() > 0.01 * sums.value.sum():
        raise Undecided(
            "the decision diagram is too large for these what-ifs; raise --time-limit or --memory-limit"
        )
    return sums.upper


def _aligned(routes: Sequence[Sequence[Leg]]) -> list[Leg]:
    """The legs of all routes in one sequence. A route spends no time in those that it does not have."""
    if len(routes) == 1:
        return list(routes[0])
    slots: dict[tuple[int, int], Vector] = defaultdict(lambda: np.zeros((3, len(routes), 1)))
    for row, legs in enumerate(routes):
        turn, stage = 0, -1
        for leg in legs:
            turn, stage = turn + (leg.stage <= stage), leg.stage
            slots[turn, stage][:, row, 0] = leg[1:]
    return [Leg(stage, *slots[turn, stage]) for turn, stage in sorted(slots)]
