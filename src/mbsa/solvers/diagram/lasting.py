"""The probability of a failure whose faults last: the sum over routes of P(route and failure)."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from mbsa.analysis.hazards import Parameters
from mbsa.analysis.logic import Logic
from mbsa.analysis.problem import Figures
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.diagram.routes import Route, Walk
from mbsa.solvers.diagram.structure import Hazards, Structure
from mbsa.solvers.diagram.unrolling import FINENESS, Bundle, RouteSums
from mbsa.solvers.markov.operators import Vector

_ROUNDING = 1e-12


class LastingFaults:
    """`targets` replaces the nodes that the stages read."""

    def __init__(self, structure: Structure, settings: Settings, targets: list[int] | None = None) -> None:
        self.sums, self._settings = RouteSums(structure, settings), settings
        self._cut = structure.cut
        self._targets = [stage.target for stage in structure.stages] if targets is None else targets

    @cached_property
    def points(self) -> list[tuple[list[Bundle], list[Bundle], list[Bundle]]]:
        """For each point of the curve: the failures on whole routes, those on unexplored ones, and all of these."""
        walk, found = Walk(self.sums.structure, self._settings, Deadline(self._settings.time_limit)), []
        for end in self._cut.times or [None]:
            routes = walk.routes(self._targets, end)
            flown: dict[Route, float] = {}
            for route, weight in routes.unexplored.items():
                # A step without literals only adds time, which does not change whether the route is flown.
                depth = max((at for at, step in enumerate(route, 1) if step.literals), default=0)
                bare = tuple(step._replace(target=Logic.FALSE) for step in route[:depth])
                flown[bare] = flown.get(bare, 0.0) + weight
            ended, begun = (
                self.sums.bundles(
                    {route: x for route, x in each.items() if any(step.target for step in route)}
                )
                for each in (routes.ended, routes.unexplored)
            )
            found.append((ended, begun, self.sums.bundles(flown)))
        return found

    @property
    def is_stepped(self) -> bool:
        return any(group.wears for group in self.sums.groups)

    @cached_property
    def _slowness(self) -> float:
        """A new part with a shape β below 1/2 fails so early that halving the step divides the error by only 4^β."""
        shape = min(self._cut.logic.events[atom].shape for atom in self._cut.events)
        return max(1.0, 1 / (4**shape - 1))

    def values(self, parameters: Parameters, deadline: Deadline) -> Vector:
        """The upper bound for each column."""
        ended, _, unexplored = self.points[-1]
        return self.sums.total([*ended, *unexplored], parameters, deadline).clip(max=1.0)

    def solve(
        self, parameters: Parameters, deadline: Deadline, is_enough: Callable[[Figures], bool]
    ) -> Figures:
        is_stepped = (
            self.is_stepped
        )  # raises `Undecided` if a group is too large, and then nothing else helps
        try:
            bounds = [self._exact(*each, parameters, deadline) for each in self.points]
        except Undecided as limit:
            if self._cut.times or is_stepped:
                raise
            return self._truncated(parameters, deadline, is_enough, str(limit))
        method = "decision diagram" + (" with Markov chains" if self.sums.groups else "")
        if all(upper - lower <= _ROUNDING * upper for lower, upper in bounds):
            return Figures(tuple((upper, upper) for _, upper in bounds), f"{method}, exact")
        if is_stepped:
            return Figures(
                tuple(bounds), f"{method} in time steps", reason="spares that wear are followed in steps"
            )
        reason = "the mission has too many routes to follow; raise --max-states"
        return Figures(tuple(bounds), f"{method}, on the likeliest routes", reason=reason)

    def _exact(
        self,
        ended: list[Bundle],
        begun: list[Bundle],
        unexplored: list[Bundle],
        parameters: Parameters,
        deadline: Deadline,
    ) -> tuple[float, float]:
        def total(bundles: list[Bundle], fineness: int = FINENESS) -> float:
            return float(self.sums.total(bundles, parameters, deadline, fineness)[0])

        value, error = total(ended), 0.0
        if self.is_stepped:
            # The error falls at least in proportion to the step, so halving that shows how large it is.
            coarse, value = value, total(ended, 2 * FINENESS)
            error = 1.5 * self._slowness * abs(value - coarse) + 1e-9 * value
        return min(1.0, max(0.0, value - error + total(begun))), min(1.0, value + error + total(unexplored))

    def _truncated(
        self, parameters: Parameters, deadline: Deadline, is_enough: Callable[[Figures], bool], reason: str
    ) -> Figures:
        """Bounds from diagrams without their unlikeliest paths. The widest pair is tightened while time remains."""
        ended, _, unexplored = self.points[-1]
        hazards, searches, weights = Hazards(self.sums.structure, parameters), [], []
        for bundle in (*ended, *unexplored):
            fails, works = bundle.chances(hazards, FINENESS, deadline)
            for row, weight in enumerate(bundle.weights):
                searches.append(bundle.diagram.bounds(fails[:, row, 0], works[:, row, 0], deadline))
                weights.append([weight * (bundle in ended), weight])
        table, scale = np.tile([0.0, 1.0], (len(searches), 1)), np.array(weights).reshape(-1, 2)
        is_open = np.ones(len(searches), dtype=bool)
        while True:
            lower, upper = (table * scale).sum(axis=0).clip(max=1.0).tolist()
            figures = Figures(((lower, upper),), "truncated decision diagram", reason=reason)
            if is_enough(figures) or not is_open.any():
                return figures
            widest = int(np.argmax(np.where(is_open, (table[:, 1] - table[:, 0]) * scale[:, 1], -1)))
            if (bounds := next(searches[widest], None)) is None:
                is_open[widest] = False
            else:
                table[widest] = bounds.lower[0], bounds.upper[0]
