"""The reliability of the rest of a route, at one moment and in one state of health."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from mbsa.analysis.error_logic import Setting
from mbsa.analysis.hazards import CERTAIN, Life, Parameters
from mbsa.analysis.metamodel import FailureEvent, PhaseNode, inputs_of
from mbsa.analysis.problem import weighted_sum
from mbsa.analysis.slicing import Slice
from mbsa.core.graphs import closure
from mbsa.core.settings import Deadline, Settings
from mbsa.formats.xmi.model import Element
from mbsa.readers.omissions import CONNECTORS, DEPENDENCIES
from mbsa.readers.reliability.routes import NamedRoute, PhaseFunctions
from mbsa.solvers.queries.choice import Effort, SliceSolver
from mbsa.solvers.queries.flights import Flights
from mbsa.solvers.queries.standby_check import check_standby
from mbsa.solvers.sampling.sample import Sample
from mbsa.studies.monitor.assessment import RouteOutlook
from mbsa.studies.monitor.health import Health
from mbsa.studies.monitor.limits import RouteLimit
from mbsa.studies.monitor.progress import Branches, Progress

_AHEAD = 200
Risk = Callable[[Slice, Parameters], Any]


@dataclass(frozen=True)
class Remainder:
    """A route from one of its phases on."""

    cut: Slice
    flights: list[int]
    """Those among which the worst is."""
    aged: dict[FailureEvent, tuple[float, ...]]
    """For the events that remember the past: their hours of use in each phase of the whole route."""
    switching: dict[FailureEvent, float]
    """The hazard of the starts and stops into its first phase, which `cut` lacks since it knows no phase before."""
    demanded: dict[FailureEvent, float]
    """For the latent events: the hazard of the demands in the phases before."""


class Basis:
    """What stays the same from one report to the next."""

    def __init__(
        self,
        functions: PhaseFunctions,
        limits: Mapping[NamedRoute, list[RouteLimit]],
        sample: Sample,
        settings: Settings,
    ) -> None:
        self.functions, self.limits, self.sample, self.settings = functions, limits, sample, settings
        self.shared = functions.shared
        # A part without a rate can be reported as failed too.
        self.solver = SliceSolver(SliceSolver(self.shared.slicer).with_every_event)
        self.remainder = cache(self._remainder)
        self.strains = {
            event: [x for x in closure(causes[:1], inputs_of) if isinstance(x, FailureEvent)]
            for added in self.shared.strained.values()
            for event, *causes in map(inputs_of, added.inputs)
            if isinstance(event, FailureEvent)
        }
        """The failures that dependencies add, each with the events of which one must occur for it to count."""
        self.is_guarded = self.shared.slicer.graph.is_guarded

    def _remainder(
        self, route: NamedRoute, first: int, idle_ageing: bool, restored: tuple[str, ...]
    ) -> Remainder:
        functions, varied = self.functions, self.shared.model.varied

        def sliced(phases: tuple[PhaseNode, ...]) -> Slice:
            query = functions.query(phases, idle_ageing, route=[x.key for x in phases], follows_mission=False)
            check_standby(query, self.solver.slicer.slice(query), self.settings)
            if CONNECTORS in restored and (wired := functions.as_wired(query, phases)):
                query = varied(wired, idle=[] if idle_ageing else functions.idle(phases, with_partners=False))
            if DEPENDENCIES in restored:
                query = varied(query, includes=["dependencies"])
            return self.solver.slicer.slice(query)

        cut = sliced(route.phases[first:])
        whole = sliced(route.phases) if first else cut
        exposures = {x: whole.schedule.exposure(x) for x in (cut.logic.events[atom] for atom in cut.events)}
        aged = {x: own.hours for x, own in exposures.items() if x.shape != 1 or x.latent}
        demands = (x for x in exposures if x.on_demand)
        return Remainder(
            cut,
            Flights(cut).extremes().tolist() if cut.carried_over else [1],
            aged,
            {x: exposures[x].demands[first] - cut.schedule.exposure(x).demands[0] for x in demands},
            {x: math.fsum(own.demands[:first]) for x, own in exposures.items() if x.latent},
        )

    def prepare(self) -> None:
        """Build the diagrams, the earliest first, so that no answer waits when a phase begins."""
        wanted = [
            (route, first, limit.idle_ageing, restored)
            for route, limits in self.limits.items()
            for first in range(len(route.phases))
            for limit in limits
            for restored in dict.fromkeys([(), limit.omitted])
        ]
        for each in sorted(wanted, key=lambda each: each[1])[:_AHEAD]:
            self.risk(self.remainder(*each).cut, Parameters())

    def risk(self, cut: Slice, parameters: Parameters) -> Any:
        values = self.solver.values(
            cut, parameters, Effort(self.settings, Deadline(self.settings.time_limit))
        )
        return values if len(values) > 1 else float(values[0])

    def strain_risk(self, cut: Slice, parameters: Parameters) -> Any:
        """No less than the dependencies add to the risk, and much quicker to find."""
        lengths = [parameters.length(phase) for phase in cut.phases]

        def chance(events: list[FailureEvent]) -> Any:
            hazard = 0.0
            for event in events:
                life, exposure = (
                    Life(event, parameters, cut.slicer.per_flight(event)),
                    cut.schedule.exposure(event),
                )
                hours = sum(each * length for each, length in zip(exposure.hours, lengths, strict=True))
                hazard = hazard + life.initial + life.ageing(0.0, hours) + life.factor * sum(exposure.demands)
            return np.minimum(hazard, 1.0)

        return sum(chance([x]) * (chance(causes) if causes else 1.0) for x, causes in self.strains.items())


class Forecast:
    def __init__(self, basis: Basis, progress: Progress, health: Health) -> None:
        self._basis, self._progress, self._health = basis, progress, health
        self._outlooks: dict[Branches, RouteOutlook] = {}
        self.available = cache(self._available)
        own = (event for part in health.failed for event in basis.shared.data.of[part.path])
        self._failed = {event: 1.0 for event in own if not event.common_cause}

    def _available(self, phase: PhaseNode | None = None) -> dict[Element, bool]:
        """By function, in the configuration of a phase or with all parts active."""
        functions, logic = self._basis.functions, self._basis.solver.slicer.logic
        setting = Setting(frozenset(phase.inactive if phase else ()))
        nodes = {each: logic.node(functions.gate_of(node), setting) for each, node in functions.nodes.items()}
        true = logic.logic.true_nodes(self._failed)
        return {function: node not in true for function, node in nodes.items()}

    def outlook(self, branches: Branches) -> RouteOutlook:
        """On the branch and under the requirement that leave the least room."""
        if branches not in self._outlooks:
            found = (self._outlook(*each) for each in self._cases(branches))
            self._outlooks[branches] = min(found, key=lambda each: each.lower - each.limit)
        return self._outlooks[branches]

    def room(self, branches: Branches, lengths: Mapping[PhaseNode, float]) -> float:
        """The log of the reliability over its limit, with some phases shortened; negative if that is not met."""
        least = math.inf
        for routes, limit in self._cases(branches):
            values = self._values(routes, limit, self._basis.sample.drawn, lengths)
            lower = self._basis.sample.judge(limit.judgement, values, is_success=True)[1]
            lower, _ = self._lower(values, routes, limit, lengths, lower)
            least = min(least, math.log(max(1e-300, lower) / limit.value))
        return least

    def _lower(
        self,
        values: Any,
        routes: Branches,
        limit: RouteLimit,
        lengths: Mapping[PhaseNode, float],
        lower: float,
    ) -> tuple[float, str]:
        """The figure that must meet the limit and, if it falls short only for what `values` leave out, that.

        As in `check`: where a typed value is outside its distribution, the limit must hold for both.
        """
        basis, sample = self._basis, self._basis.sample

        def judged(sampled: Any, typed: Any) -> float:
            lower = sample.judge(limit.judgement, sampled, is_success=True)[1]
            return min(lower, float(typed)) if sample.is_contradicted else lower

        def both(*how: Any) -> tuple[Any, Any]:
            typed = self._values(routes, limit, {}, lengths, *how) if sample.is_contradicted else 1.0
            return self._values(routes, limit, sample.drawn, lengths, *how), typed

        typed = self._values(routes, limit, {}, lengths) if sample.is_contradicted else 1.0
        if (lower := min(lower, float(typed))) < limit.value or not limit.omitted:
            return lower, ""
        if CONNECTORS not in limit.omitted:
            spared = both(limit.omitted, basis.strain_risk)
            if judged(values + spared[0] - 1, typed + spared[1] - 1) >= limit.value:
                return lower, ""
        whole = judged(*both(limit.omitted))
        return (lower, "") if whole >= limit.value else (whole, " and ".join(limit.omitted))

    @cached_property
    def _strain(self) -> dict[FailureEvent, Any]:
        """The factors on the failures that dependencies add. One that is in its part's rate already gets 0."""
        shared, degrees, found = self._basis.shared, self._health.degrees, dict[FailureEvent, Any]()
        for event in self._basis.strains:
            part = shared.places.parts[event.parts[0]]
            now = shared.dependencies.rate(part, part.failure_rate, degrees, {})
            is_counted = now >= event.declared_rate > part.failure_rate
            found[event] = 0.0 if is_counted else max(1 - degrees.get(part, 0), 1e-6) ** -event.shape
        return found

    def _position(self, route: NamedRoute) -> tuple[int, float]:
        """The last phase's functions must hold at its very end too."""
        at, flown = self._progress.position(route)
        return (at, flown) if at < len(route.phases) else (at - 1, route.phases[-1].time)

    def _cases(self, branches: Branches) -> Iterator[tuple[Branches, RouteLimit]]:
        for routes in [branches] if self._basis.is_guarded else [(each,) for each in branches]:
            for limit in dict.fromkeys(each for route in routes for each in self._basis.limits[route]):
                yield routes, limit

    def _outlook(self, routes: Branches, limit: RouteLimit) -> RouteOutlook:
        sample, required = self._basis.sample, self._basis.functions.required
        values = self._values(routes, limit, sample.drawn, {})
        value, lower, upper = sample.judge(limit.judgement, values, is_success=True)
        lower, overturned_by = self._lower(values, routes, limit, {}, lower)
        left = [phase for route in routes for phase in route.phases[self._position(route)[0] :]]
        return RouteOutlook(
            name=routes[0].name,
            reliability=value,
            lower=lower,
            upper=min(upper, 1.0),
            point_value=float(self._values(routes, limit, {}, {})) if np.ndim(values) else value,
            percentiles=sample.percentiles(values, 5, 95) if sample.drawn else {},
            limit=limit.value,
            feasible=all(
                self.available(x if x.inactive else None)[each] for x in left for each in required[x]
            ),
            meets_limit=lower >= limit.value,
            overturned_by=overturned_by,
        )

    def _values(
        self,
        routes: Branches,
        limit: RouteLimit,
        drawn: Mapping[str, Any],
        lengths: Mapping[PhaseNode, float],
        restored: tuple[str, ...] = (),
        risk: Risk | None = None,
    ) -> Any:
        """Where failures choose among routes, the routes' risks can add up."""
        factors = self._factors(drawn) | (self._strain if restored else {})
        risks = (
            self._risk(route, limit, drawn, lengths, factors, restored, risk or self._basis.risk)
            for route in routes
        )
        return np.maximum(0.0, 1 - sum(risks))

    def _risk(
        self,
        route: NamedRoute,
        limit: RouteLimit,
        drawn: Mapping[str, Any],
        shortened: Mapping[PhaseNode, float],
        factors: Mapping[FailureEvent, Any],
        restored: tuple[str, ...],
        risk: Risk,
    ) -> Any:
        at, flown = self._position(route)
        remainder, lengths = self._basis.remainder(route, at, limit.idle_ageing, restored), {}
        for phase, past in zip(route.phases[at:], [flown, *[0.0] * len(route.phases)], strict=False):
            stretch = (
                1.0 if phase in shortened else drawn.get(phase.key, 1.0) * drawn.get(phase.activity, 1.0)
            )
            lengths[phase.key] = max(0.0, shortened.get(phase, phase.time) - past) / phase.time * stretch
        done = [1.0] * at + [flown / route.phases[at].time]
        used = {event: weighted_sum(hours[: at + 1], done) for event, hours in remainder.aged.items()}
        # A spare's age is not known. One that grows more reliable with use is taken to be new.
        used |= {event: 0.0 for event in used if event.conditions and event.shape < 1 and not event.latent}
        # As a phase begins, its starts are still to come. Nobody would have seen a latent failure on demand.
        sudden = {
            x: remainder.demanded.get(x, 0.0) + (0.0 if flown else max(0.0, hazard))
            for x, hazard in remainder.switching.items()
        }
        pending = {x: hazard * factors.get(x, 1.0) / CERTAIN for x, hazard in sudden.items() if hazard}
        risks = []
        for flight in remainder.flights:
            before = Parameters(drawn, flight=flight)
            # Nobody would have reported a latent failure, so the part of the flight that is over still counts.
            unseen = pending | {
                x: Life(x, before, remainder.cut.slicer.per_flight(x)).ageing(0.0, hours) / CERTAIN
                + pending.get(x, 0.0)
                for x, hours in used.items()
                if x.latent
            }
            parameters = Parameters(drawn, lengths, factors, unseen | self._failed, used, flight)
            risks.append(risk(remainder.cut, parameters))
        return np.max(risks, axis=0)

    def _factors(self, drawn: Mapping[str, Any]) -> dict[FailureEvent, Any]:
        """A part's own modes take all of the change in its hazard. Common causes keep their rates."""
        shared, degrees, found = self._basis.shared, self._health.degrees, dict[FailureEvent, Any]()
        for part in (x for x in {*shared.dependencies.rows, *degrees} if degrees.get(x, 0) < 1):
            life, events = (
                shared.data.lives[part],
                [x for x in shared.data.of[part.path] if not x.common_cause],
            )
            usual = drawn.get(life.rate_source, life.declared_rate) * life.scale ** (1 / life.shape)
            remaining = 1 - degrees.get(part, 0)
            ratio = (
                shared.dependencies.rate(part, usual, degrees, drawn) / usual if life.declared_rate else 1.0
            )
            with np.errstate(over="ignore"):
                change = np.minimum(np.power(ratio / remaining, life.shape), 1e100) - 1
            own = math.fsum(x.share for x in events) / life.scale if life.declared_rate else 1.0
            found |= dict.fromkeys(events, np.maximum(1 + change / (own or 1.0), 0.0))
        return found
