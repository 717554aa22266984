"""The probability of routes, from one static fault tree for all that read the same logic.

A variable that lasts has one event for each step at whose end something reads it, and has occurred by then if any
of its events so far has. Its law only sets the probabilities of these events, so routes, samples and flights are
columns of one pass over the decision diagram.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from mbsa.analysis.error_logic import AtPhaseStart
from mbsa.analysis.hazards import Parameters
from mbsa.analysis.logic import Logic
from mbsa.core.graphs import closure
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.diagram.groups import DependentGroup
from mbsa.solvers.diagram.routes import Literals, Route
from mbsa.solvers.diagram.structure import Hazards, Leg, Structure
from mbsa.solvers.faulttree.engine import SharedDiagram
from mbsa.solvers.markov.operators import Vector

Shape = tuple[tuple[int, Literals], ...]
"""What a route reads at the end of each step."""
FINENESS = 32
_CELLS_AT_ONCE = 4_000_000


class Span(NamedTuple):
    """That a variable occurs in the steps `first` to `last`; or, if it `persists`, that it does not recover in them."""

    owner: Any
    first: int
    last: int
    persists: bool = False


class Outcome(NamedTuple):
    """That a group has this outcome, given that it has none of those before it."""

    owner: DependentGroup
    number: int


class Unrolling:
    """The fault tree of one shape. Without a target, its top is that the literals hold."""

    def __init__(self, structure: Structure, groups: Sequence[DependentGroup], shape: Shape) -> None:
        self.logic = Logic()
        self.origins: dict[int, int] = {}
        """The node of the structure's logic behind each of this one's."""
        self._structure, source = structure, structure.logic
        self._read = [[target, *(node for node, _ in literals)] for target, literals in shape]
        for step, nodes in enumerate(self._read):
            earlier = [
                key.node for node in nodes for key in structure.read_by(node) if isinstance(key, AtPhaseStart)
            ]
            self._read[step - 1] += earlier
        self._group_of: dict[int, DependentGroup | None] = {}
        self._inputs: dict[int, list[int]] = {}
        self._separate({key: group for group in groups for key in group.keys})
        below = [self._under(nodes) for nodes in self._read]
        used = dict.fromkeys(group for nodes in below for node in nodes if (group := self._group_of[node]))
        self.shown = {g: [[at for at in nodes if self._group_of[at] is g] for nodes in below] for g in used}
        self.views = {group: [group.views(nodes) for nodes in steps] for group, steps in self.shown.items()}
        self.outcomes = {g: g.outcomes([which for _, which in views]) for g, views in self.views.items()}
        self._occurred: dict[Hashable, tuple[int, int]] = {}
        self._at: list[dict[int, int]] = []
        for step, nodes in enumerate(below):
            self._at.append(self._unrolled(source, step, nodes))
        held = [
            self._at[step][node] if value else self.logic.negate(self._at[step][node])
            for step, (_, literals) in enumerate(shape)
            for node, value in literals
        ]
        targets = [self._at[step][target] for step, (target, _) in enumerate(shape) if target]
        self.top = self.logic.all_of([self.logic.any_of(targets) if targets else Logic.TRUE, *held])

    def _separate(self, group_of: Mapping[Hashable, DependentGroup]) -> None:
        """Find the nodes that one group alone decides. Those under one AND or OR are joined first."""
        source = self._structure.logic
        for number in source.below(node for nodes in self._read for node in nodes):
            node = source.nodes[number]
            leaf = group_of.get(node.key) if node.kind == "event" else None
            owners = {self._group_of[child] for child in node.inputs} or {leaf}
            self._group_of[number] = owners.pop() if len(owners) == 1 else None
            if self._group_of[number]:
                continue
            self._inputs[number] = list(node.inputs)
            if group_of and node.kind in ("and", "or"):
                by_group = defaultdict(list)
                for child in node.inputs:
                    by_group[self._group_of[child]].append(child)
                self._inputs[number] = by_group.pop(None, [])
                for group, children in by_group.items():
                    self._inputs[number].append(source.like(node, children))
                    self._group_of[self._inputs[number][-1]] = group

    def _under(self, roots: list[int]) -> list[int]:
        """Down to what groups decide; inputs come first."""
        return sorted(
            closure(roots, lambda at: self._inputs.get(at, ())), key=lambda at: (at in self._inputs, at)
        )

    def _unrolled(self, source: Logic, step: int, nodes: list[int]) -> dict[int, int]:
        done = {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
        for number in nodes:
            node, group = source.nodes[number], self._group_of[number]
            if group:
                values = self.views[group][step][0][:, self.shown[group][step].index(number)]
                done[number] = self._selected(group, [values[each[step]] for each in self.outcomes[group]])
            elif isinstance(node.key, AtPhaseStart):
                done[number] = self._at[step - 1][node.key.node]
            elif node.kind == "event":
                done[number] = self._variable(node.key, step)
            elif node.inputs:
                done[number] = self.logic.like(node, [done[child] for child in self._inputs[number]])
            self.origins.setdefault(done[number], number)
        return done

    def _variable(self, key: Hashable, step: int) -> int:
        logic, (last, before) = self.logic, self._occurred.get(key, (-1, Logic.FALSE))
        if before and self._structure.recovers(key):
            before = logic.all_of([before, logic.event(Span(key, last + 1, step, persists=True))])
        self._occurred[key] = step, logic.any_of([before, logic.event(Span(key, last + 1, step))])
        return self._occurred[key][1]

    def _selected(self, group: DependentGroup, holds: list[bool]) -> int:
        logic, node = self.logic, int(holds[-1])
        for number in reversed(range(len(holds) - 1)):
            chosen = logic.event(Outcome(group, number))
            node = (
                logic.any_of([chosen, node]) if holds[number] else logic.all_of([logic.negate(chosen), node])
            )
        return node

    def chances(
        self,
        keys: Sequence[Any],
        hazards: Hazards,
        steps: Sequence[Sequence[Leg]],
        fineness: int,
        deadline: Deadline,
    ) -> list[tuple[Any, Any]]:
        """For each of the tree's events, its probability and one minus that."""

        @cache
        def legs(first: int, last: int) -> tuple[list[Leg], Any]:
            found = [leg for step in steps[first : last + 1] for leg in step]
            return found, cache(lambda exposure: hazards.hours(exposure, found))

        @cache
        def shares(group: DependentGroup) -> tuple[Vector, Vector]:
            totals = group.distribution(hazards, steps, [x for _, x in self.views[group]], fineness, deadline)
            table = np.array(np.broadcast_arrays(*(totals.get(each, 0.0) for each in self.outcomes[group])))
            rest = np.cumsum(table[::-1], axis=0)[::-1]
            safe = np.where(rest > 0, rest, 1.0)[:-1]
            return table[:-1] / safe, np.where(rest[:-1] > 0, rest[1:] / safe, 1.0)

        def chance(key: Span | Outcome) -> tuple[Any, Any]:
            if isinstance(key, Outcome):
                return shares(key.owner)[0][key.number], shares(key.owner)[1][key.number]
            flown, hours = legs(key.first, key.last)
            if self._structure.recovers(key.owner):
                fresh, memory = hazards.recovering(key.owner, flown)
                if not key.first:
                    fresh = fresh - memory * np.expm1(-hazards.initial(key.owner))
                found = np.minimum(memory / np.maximum(1 - fresh, 1e-300) if key.persists else fresh, 1.0)
                return found, 1 - found
            before = legs(0, key.first - 1)[0]
            total = hazards.lasting(key.owner, before, flown, hours)
            total = total + hazards.averaged(key.owner, before, flown, not key.first)
            total = total if key.first else total + hazards.initial(key.owner)
            return -np.expm1(-total), np.exp(-total)

        return [chance(key) for key in keys]


class Bundle:
    """Routes of one shape, with their weights and the diagram of that shape."""

    def __init__(
        self, tree: Unrolling, diagram: SharedDiagram, routes: Mapping[Route, float], depth: int
    ) -> None:
        self.tree, self.diagram = tree, diagram
        self.weights = np.array(list(routes.values()))
        self.steps = [_aligned([route[step].legs for route in routes]) for step in range(depth)]

    def chances(self, hazards: Hazards, fineness: int, deadline: Deadline) -> tuple[Vector, Vector]:
        """Both outcomes of each event of the diagram, by (event, route, column)."""
        found = self.tree.chances(self.diagram.events, hazards, self.steps, fineness, deadline)
        shape = np.broadcast_shapes((len(self.weights), 1), *{np.shape(each) for each, _ in found})
        table = np.empty((2, len(found), *shape))
        for row, (fails, works) in enumerate(found):
            table[0, row], table[1, row] = fails, works
        return table[0], table[1]


class RouteSums:
    """Sums of weight × probability over routes. Diagrams are kept, so that only the first sum builds them."""

    def __init__(self, structure: Structure, settings: Settings) -> None:
        self.structure, self._settings = structure, settings
        self._trees: dict[Shape, tuple[Unrolling, SharedDiagram]] = {}

    @cached_property
    def groups(self) -> list[DependentGroup]:
        return [DependentGroup(self.structure, keys, self._settings) for keys in self.structure.groups]

    def bundles(self, routes: Mapping[Route, float]) -> list[Bundle]:
        shapes: dict[Shape, dict[Route, float]] = defaultdict(dict)
        for route, weight in routes.items():
            depth = max((at for at, step in enumerate(route, 1) if step.target or step.literals), default=0)
            shape = tuple((step.target, step.literals) for step in route[:depth])
            shapes[shape][route[:depth]] = shapes[shape].get(route[:depth], 0.0) + weight
        for shape in shapes.keys() - self._trees.keys():
            tree = Unrolling(self.structure, self.groups, shape)
            most = self._settings.memory_limit * 1000
            diagram = SharedDiagram(
                tree.logic, [tree.top], self._settings, group=lambda x: x.owner, max_nodes=most
            )
            self._trees[shape] = tree, diagram
        return [Bundle(*self._trees[shape], own, len(shape)) for shape, own in shapes.items()]

    def total(
        self, bundles: Sequence[Bundle], parameters: Parameters, deadline: Deadline, fineness: int = FINENESS
    ) -> Vector:
        """One value for each column of the parameters."""
        count = parameters.columns
        widest = max((len(each.weights) * (len(each.diagram.events) + 1) for each in bundles), default=1)
        at_once = max(1, _CELLS_AT_ONCE // widest // (fineness if any(g.wears for g in self.groups) else 1))
        total = np.zeros(count)
        for start in range(0, count, at_once):
            columns = slice(start, start + at_once)
            hazards = Hazards(self.structure, parameters if count <= at_once else parameters.at(columns))
            for bundle in bundles:
                deadline.check()
                values = bundle.diagram.probabilities(*bundle.chances(hazards, fineness, deadline))[0]
                total[columns] += bundle.weights @ values
        return total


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
