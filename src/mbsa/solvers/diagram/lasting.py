"""The probability of a failure whose faults last: the sum over routes of P(route and failure)."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

from mbsa.analysis.hazards import Parameters
from mbsa.analysis.logic import Logic
from mbsa.analysis.problem import Figures
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.diagram.routes import Route, Walk
from mbsa.solvers.diagram.structure import Structure
from mbsa.solvers.diagram.sums import FINENESS, TOLERANCE, Bundle, RouteSums, close_upper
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
        deadline, found = Deadline(self._settings.time_limit), []
        walk = Walk(self.sums.structure, self._settings, deadline)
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
                    {route: x for route, x in each.items() if any(step.target for step in route)}, deadline
                )
                for each in (routes.ended, routes.unexplored)
            )
            found.append((ended, begun, self.sums.bundles(flown, deadline)))
        return found

    @property
    def is_stepped(self) -> bool:
        return any(group.wears for group in self.sums.groups)

    def _step_error(self, coarse: Vector, fine: Vector) -> Vector:
        """The error of `fine`, whose steps are half as long as those of `coarse`.

        Halving the step at least halves the error. But a new part with a shape β below 1/2 fails so early that the
        error is divided by only 4^β.
        """
        shape = min(self._cut.logic.events[atom].shape for atom in self._cut.events)
        return 1.5 * max(1.0, 1 / (4**shape - 1)) * abs(fine - coarse) + 1e-9 * fine

    def values(self, parameters: Parameters, deadline: Deadline) -> Vector:
        """The upper bound for each column."""
        ended, _, unexplored = self.points[-1]
        total = partial(self.sums.total, [*ended, *unexplored], parameters, deadline)
        whole = total()
        error = self._step_error(total(FINENESS // 2).value, whole.value) if self.is_stepped else 0.0
        return (close_upper(whole) + error).clip(max=1.0)

    def solve(
        self, parameters: Parameters, deadline: Deadline, is_enough: Callable[[Figures], bool]
    ) -> Figures:
        """Truncated diagrams are tightened while the bounds do not suffice and time remains."""
        figures = self._figures(parameters, deadline, TOLERANCE)
        for tolerance in (1e-6, 1e-9) if self.sums.is_truncated else ():
            if not is_enough(figures) and deadline.remaining > deadline.seconds / 4:
                with suppress(Undecided):
                    figures = self._figures(parameters, deadline, tolerance)
        return figures

    def _figures(self, parameters: Parameters, deadline: Deadline, tolerance: float) -> Figures:
        bounds = [self._bounds(*each, parameters, deadline, tolerance) for each in self.points]
        method = "decision diagram" + (" with Markov chains" if self.sums.groups else "")
        if self.sums.is_truncated:
            reason = "the exact decision diagram is too large; raise --time-limit or --memory-limit"
            return Figures(tuple(bounds), f"truncated {method}", reason=reason)
        if all(upper - lower <= _ROUNDING * upper for lower, upper in bounds):
            return Figures(tuple((upper, upper) for _, upper in bounds), f"{method}, exact")
        if self.is_stepped:
            return Figures(
                tuple(bounds), f"{method} in time steps", reason="spares that wear are followed in steps"
            )
        reason = "the mission has too many routes to follow; raise --max-states"
        return Figures(tuple(bounds), f"{method}, on the likeliest routes", reason=reason)

    def _bounds(
        self,
        ended: list[Bundle],
        begun: list[Bundle],
        unexplored: list[Bundle],
        parameters: Parameters,
        deadline: Deadline,
        tolerance: float,
    ) -> tuple[float, float]:
        total = partial(self.sums.total, parameters=parameters, deadline=deadline, tolerance=tolerance)
        whole, error = total(ended), 0.0
        if self.is_stepped:
            coarse, whole = whole, total(ended, fineness=2 * FINENESS)
            error = self._step_error(coarse.value, whole.value)[0]
        lower = whole.lower[0] - error + total(begun, beside=whole.value[0]).lower[0]
        upper = whole.upper[0] + error + total(unexplored, beside=whole.value[0]).upper[0]
        return min(1.0, max(0.0, float(lower))), min(1.0, float(upper))
