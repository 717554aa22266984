"""The probability of routes, from one static fault tree for all that read the same logic.

A variable that lasts has one event for each step at whose end something reads it, and has occurred by then if any
of its events so far has. Its law only sets the probabilities of these events, so routes, samples and flights are
columns of one pass over the decision diagram.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mbsa.analysis.error_logic import AtPhaseStart
from mbsa.analysis.logic import Logic
from mbsa.core.graphs import closure
from mbsa.core.settings import Deadline
from mbsa.solvers.diagram.groups import DependentGroup
from mbsa.solvers.diagram.routes import Literals
from mbsa.solvers.diagram.structure import Hazards, Leg, Structure
from mbsa.solvers.markov.operators import Vector

Shape = tuple[tuple[int, Literals], ...]
"""What a route reads at the end of each step."""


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
        self.read_in: dict[int, int] = {}
        """The first step at whose end each of them is read."""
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
            self.read_in.setdefault(done[number], step)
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

        alike: dict[Hashable, DependentGroup] = {}

        @cache
        def shares(group: DependentGroup) -> tuple[Vector, Vector]:
            shown = tuple(which.tobytes() for _, which in self.views[group])
            first = alike.setdefault((group.likeness, shown, *map(hazards.likeness, group.keys)), group)
            if first is not group:
                return shares(first)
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
            if hazards.has_quadratures:
                total = total + hazards.averaged(key.owner, before, flown, not key.first)
            total = total if key.first else total + hazards.initial(key.owner)
            return -np.expm1(-total), np.exp(-total)

        return [chance(key) for key in keys]
