"""The Markov chain of variables that depend on each other: spares, dependencies and exclusive modes.

A state says which of them have occurred. What the logic reads of the group, at the ends of the steps of a route,
is one of finitely many *outcomes*, whose probabilities the chain gives.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mbsa.analysis.logic import Logic
from mbsa.analysis.problem import in_turn, rivals_of
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.diagram.structure import Hazards, Leg, Structure
from mbsa.solvers.markov.operators import Vector
from mbsa.solvers.markov.uniformisation import uniformised

History = tuple[int, ...]
"""The view that the group shows at the end of each step."""
_ALL_STATES = 10
"""Up to so many variables, a what-if may let any of them occur at the outset."""
_MOVES_PER_STATE = 4
"""So many moves count against the budget as one state, so that a wide group is refused before it is built."""


def truth_table(logic: Logic, nodes: Sequence[int], leaves: Mapping[Hashable, Vector], size: int) -> Vector:
    """By (row, node), given a column of truth values for each leaf."""
    values = {Logic.FALSE: np.zeros(size, dtype=bool), Logic.TRUE: np.ones(size, dtype=bool)}
    for number in logic.below(nodes):
        node = logic.nodes[number]
        if node.kind == "event":
            values[number] = leaves[node.key]
        elif node.inputs:
            true = np.sum([values[child] for child in node.inputs], axis=0)
            needed = {"and": len(node.inputs), "or": 1}.get(node.kind, node.minimum)
            values[number] = true == 0 if node.kind == "not" else true >= needed
    return np.array([values[node] for node in nodes], dtype=bool).reshape(len(nodes), size).T


@dataclass(frozen=True)
class _Mass:
    """Probability by (state, branch, route, column). Branches differ in their histories or their spares' ages."""

    chances: Vector
    histories: list[History]
    paces: Vector
    """By (branch, worn spare): the factor at which it ages."""
    used: list[Vector]
    """For each worn spare, by (branch, route, column): its hours of use."""


class DependentGroup:
    """State 0 is the start."""

    def __init__(self, structure: Structure, keys: Sequence[Any], settings: Settings) -> None:
        self.keys, self._structure = keys, structure
        self.budget = settings.max_states // 32
        cut, variables = structure.cut, [structure.variables[key] for key in keys]
        self._variables, self._rivals = variables, [rivals_of(variables, at) for at in range(len(keys))]
        self.wears = any(cut.is_worn(atom) for each in variables for atom in each.events)
        self._spares = [at for at, x in enumerate(variables) if x.conditions and cut.is_worn(x.events[0])]
        events = [[cut.logic.events[atom] for atom in each.events] for each in variables]
        sudden = [
            len(keys) <= _ALL_STATES or any(x.on_demand or x.predestined or x.latent for x in own)
            for own in events
        ]
        layers, factors, number = [np.zeros((1, len(keys)), dtype=bool)], [], {bytes(len(keys)): 0}
        following, moves = [], 0
        while len(layers[-1]):
            factors.append(self._factors(layers[-1]))
            after, fresh = np.full(layers[-1].shape, -1), []
            possible = self._is_open(layers[-1]) & ((factors[-1] > 0) | sudden)
            self._reserve((moves := moves + int(possible.sum())) // _MOVES_PER_STATE)
            for row, at in zip(*np.nonzero(possible), strict=True):
                state = layers[-1][row].copy()
                state[at] = True
                after[row, at] = number.setdefault(state.tobytes(), known := len(number))
                fresh += [state] * (len(number) > known)
                self._reserve(len(number))
            following.append(after)
            layers.append(np.array(fresh, dtype=bool).reshape(-1, len(keys)))
        self.states, self._paces, after = (
            np.concatenate(layers),
            np.concatenate(factors),
            np.concatenate(following),
        )
        self._moves = [(sources := np.flatnonzero(column >= 0), column[sources]) for column in after.T]

    @cached_property
    def likeness(self) -> Hashable:
        """Equal for groups whose chains differ at most in their hazards."""
        return self.states.shape, self.states.tobytes(), self._paces.tobytes()

    def _reserve(self, size: int) -> None:
        if size > self.budget:
            name = self._structure.variables[self.keys[0]].names[0]
            raise Undecided(
                f"the spares or dependencies around {name} need too large a chain; raise --max-states"
            )

    def _is_open(self, states: Vector) -> Vector:
        """By (state, variable): that neither it nor a rival has occurred."""
        return ~np.array([states[:, rivals].any(axis=1) for rivals in self._rivals]).T

    def _factors(self, states: Vector) -> Vector:
        """By (state, variable): the factor on its rate."""
        factors = np.ones(states.shape)
        for at, key in enumerate(self.keys):
            if conditions := self._structure.variables[key].conditions:
                nodes, levels = zip(*conditions, strict=True)
                factors[:, at] = (self._table(nodes, states) * levels).max(axis=1)
        return factors

    def _table(self, nodes: Sequence[int], states: Vector) -> Vector:
        return truth_table(
            self._structure.logic, nodes, dict(zip(self.keys, states.T, strict=True)), len(states)
        )

    def views(self, nodes: Sequence[int]) -> tuple[Vector, Vector]:
        """The distinct values of the nodes, and which of them each state shows."""
        distinct, which = np.unique(
            self._table([Logic.FALSE, *nodes], self.states), axis=0, return_inverse=True
        )
        return distinct[:, 1:], which.reshape(-1)

    def outcomes(self, shown: Sequence[Vector]) -> list[History]:
        """`shown` has the states' views in each step. The outcome in which least has happened comes last."""
        found: list[tuple[History, Vector]] = [((), np.arange(len(self.states)) == 0)]
        for which in shown:
            following = []
            for history, reached in found:
                count = 0
                while count < (count := int(reached.sum())):
                    for sources, targets in self._moves:
                        reached[targets] |= reached[sources]
                following += [
                    ((*history, int(view)), reached & (which == view)) for view in np.unique(which[reached])
                ]
                self._reserve(len(following) * max(80, len(which) // 100))
            found = following
        return sorted((history for history, _ in found), reverse=True)

    def distribution(
        self,
        hazards: Hazards,
        steps: Sequence[Sequence[Leg]],
        shown: Sequence[Vector],
        fineness: int,
        deadline: Deadline,
    ) -> dict[History, Vector]:
        """With wear, rates change as time passes, so the flight is cut into about `fineness` pieces."""
        start = np.eye(len(self.states), 1).reshape(-1, 1, 1, 1)
        chances = self._struck(start, [hazards.initial(key) for key in self.keys])
        mass = _Mass(chances, [()], self._paces[:1, self._spares], [np.zeros((1, 1, 1))] * len(self._spares))
        flown: list[Leg] = []
        pieces = math.ceil(fineness / max(1, sum(map(len, steps)))) if self.wears else 1
        for legs, which in zip(steps, shown, strict=True):
            for leg in legs:
                sudden = [hazards.sudden(key, [leg]) for key in self.keys]
                mass = self._parted(replace(mass, chances=self._struck(mass.chances, sudden)))
                for done in range(pieces):
                    piece, before = (
                        Leg(leg.stage, leg.ticks * x / pieces, leg.last * x / pieces, 0) for x in (1, done)
                    )
                    mass = self._aged(mass, hazards, [*flown, before], piece, deadline)
                flown.append(leg)
            mass, views = self._split(mass, which)
            mass = replace(
                mass, histories=[(*old, int(x)) for old, x in zip(mass.histories, views, strict=True)]
            )
        totals: dict[History, Vector] = {}
        for history, total in zip(mass.histories, mass.chances.sum(axis=0), strict=True):
            totals[history] = totals.get(history, 0) + total
        return totals

    def _struck(self, chances: Vector, hazards: Sequence[Any]) -> Vector:
        """After demands, which take no time."""
        for at, hazard in enumerate(in_turn(self._variables, hazards)):
            if np.any(hazard):
                (sources, targets), is_open = self._moves[at], self._is_open(self.states)[:, at]
                if chances[is_open].astype(bool).sum() > chances[sources].astype(bool).sum():
                    raise Undecided(
                        "a standby group is too large to try a failure of its spares at the outset"
                    )
                struck = chances[sources] * -np.expm1(-hazard)
                chances = chances * np.ones(np.shape(hazard))
                chances[sources] *= np.exp(-hazard)
                chances[targets] += struck
        return chances

    def _aged(self, mass: _Mass, hazards: Hazards, flown: list[Leg], piece: Leg, deadline: Deadline) -> _Mass:
        gathered, hours = list[Any](), list[Any]()
        for at, key in enumerate(self.keys):
            total = hazards.steady(key, [piece])
            for life, exposure in hazards.worn(key):
                more = hazards.hours(exposure, [piece])
                if at in self._spares:
                    # A spare that starts within this piece runs for about half of it.
                    pace = mass.paces[:, len(hours), None, None]
                    pace = np.where(pace > 0, pace, 0.5)
                    total = total + life.ageing(mass.used[len(hours)], more * pace) / pace
                    hours.append(more)
                else:
                    total = total + life.ageing(hazards.hours(exposure, flown), more)
            # Beyond this an event is certain, and a larger hazard would only take longer.
            gathered.append(np.minimum(total, 2000.0))
        shape = np.broadcast_shapes(mass.chances.shape[1:], *map(np.shape, gathered))
        self._reserve(len(self.states) * shape[0] // 8)
        flows = [
            self._paces[sources, at, None, None, None] * each
            for at, ((sources, _), each) in enumerate(zip(self._moves, gathered, strict=True))
        ]
        leaving = np.zeros((len(self.states), *np.broadcast_shapes((1, 1, 1), *map(np.shape, gathered))))
        for (sources, _), flow in zip(self._moves, flows, strict=True):
            leaving[sources] += flow

        def inflow(term: Vector) -> Vector:
            entering = np.zeros((len(term), *shape))
            for (sources, targets), flow in zip(self._moves, flows, strict=True):
                entering[targets] += term[sources] * flow
            return entering

        chances = uniformised(mass.chances, leaving, inflow, len(self.keys), deadline.check)
        return self._parted(replace(mass, chances=chances), hours)

    def _parted(self, mass: _Mass, hours: Sequence[Any] = ()) -> _Mass:
        """Worn spares that have changed their pace in the last `hours` get a branch with their own age."""
        if not self._spares:
            return mass
        levels, which = np.unique(self._paces[:, self._spares], axis=0, return_inverse=True)
        mass, chosen = self._split(mass, which.reshape(-1))
        mean = (mass.paces + levels[chosen]) / 2
        used = (
            [each + mean[:, at, None, None] * hours[at] for at, each in enumerate(mass.used)]
            if hours
            else mass.used
        )
        return replace(mass, paces=levels[chosen], used=used)

    def _split(self, mass: _Mass, which: Vector) -> tuple[_Mass, Vector]:
        """One branch for each old branch and each class of states that it has reached; and those classes."""
        classes = which[:, None] == np.arange(which.max() + 1)
        branches, chosen = np.nonzero(mass.chances.any(axis=(2, 3)).T @ classes)
        chances = mass.chances[:, branches] * classes[:, chosen, None, None]
        histories = [mass.histories[at] for at in branches]
        return _Mass(chances, histories, mass.paces[branches], [each[branches] for each in mass.used]), chosen
