"""What is left of each route from each of its phases on, as slices that serve every report."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from mbsa.analysis.distributions import UncertainInput
from mbsa.analysis.error_logic import Setting
from mbsa.analysis.hazards import Life, Parameters, hazard_of
from mbsa.analysis.metamodel import FailureEvent, LogicNode, PhaseNode, inputs_of
from mbsa.analysis.slicing import Slice
from mbsa.core.graphs import closure
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import CutSetFamily
from mbsa.readers.omissions import CONNECTORS, DEPENDENCIES, UNCOVERED, with_uncovered
from mbsa.readers.reliability.routes import NamedRoute, PhaseFunctions, stand_in
from mbsa.solvers.queries.choice import Effort, SliceSolver
from mbsa.solvers.queries.flights import Flights
from mbsa.solvers.queries.standby_check import check_standby
from mbsa.solvers.sampling.aiming import cut_set_aims
from mbsa.solvers.sampling.sample import SAMPLES, Sample
from mbsa.studies.monitor.limits import RouteLimit

_AHEAD = 200
Risk = Callable[[Slice, Parameters], Any]
Switches = tuple[PhaseNode, ...]
"""A stand-in for each phase that is flown in another configuration than the planned one."""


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
    reconfiguring: dict[FailureEvent, float]
    """The hazard of the starts and stops by which its first phase is switched while it is under way."""


class Basis:
    """What stays the same from one report to the next."""

    def __init__(
        self,
        functions: PhaseFunctions,
        limits: Mapping[NamedRoute, list[RouteLimit]],
        inputs: Sequence[UncertainInput],
        settings: Settings,
    ) -> None:
        self.functions, self.limits, self.settings = functions, limits, settings
        self.shared = functions.shared
        # A part without a rate can be reported as failed too.
        self.solver = SliceSolver(self.shared.every_event)
        self.remainder = cache(self._remainder)
        self.strains = {
            event: [x for x in closure(causes[:1], inputs_of) if isinstance(x, FailureEvent)]
            for added in self.shared.strained.values()
            for event, *causes in map(inputs_of, added.inputs)
            if isinstance(event, FailureEvent)
        }
        """The failures that dependencies add, each with the events of which one must occur for it to count."""
        self.is_guarded = self.shared.slicer.graph.is_guarded
        self.gates = tuple(map(functions.gate_of, functions.nodes.values()))
        """For each function, that it is lost."""
        self.hold = lru_cache(maxsize=256)(self._hold)
        count, aims = settings.samples or SAMPLES, cut_set_aims(inputs, self._families())
        # Reports change the cut sets, so the draws from each input's own tail stay many.
        self.sample = Sample(inputs, count, settings.seed, aims=aims, more=count // 2)

    def _families(self) -> Iterator[CutSetFamily]:
        from mbsa.solvers.queries.cut_sets import MinimalCutSets

        for route, limits in self.limits.items():
            whole = self.remainder(route, 0, limits[0].idle_ageing, (), ())
            yield MinimalCutSets(whole.cut, self.settings).family()

    def _hold(
        self, gates: tuple[LogicNode, ...], inactive: frozenset[str], failed: frozenset[FailureEvent]
    ) -> list[bool]:
        """Whether each gate is true when just these parts are switched out, and just these events have occurred."""
        logic = self.solver.slicer.logic
        nodes = [logic.node(gate, Setting(inactive)) for gate in gates]
        true = logic.logic.true_nodes(failed)
        return [node in true for node in nodes]

    def _remainder(
        self, route: NamedRoute, first: int, idle_ageing: bool, restored: tuple[str, ...], switches: Switches
    ) -> Remainder:
        functions, varied = self.functions, self.shared.model.varied

        def sliced(phases: tuple[PhaseNode, ...], stand_ins: Sequence[PhaseNode]) -> Slice:
            keys = [each.key for each in phases]
            query = functions.query(
                phases, idle_ageing, route=keys, follows_mission=False, stand_ins=stand_ins
            )
            check_standby(query, self.solver.slicer.slice(query), self.settings)
            if CONNECTORS in restored and (wired := functions.as_wired(query, phases)):
                query = varied(wired, idle=[] if idle_ageing else functions.idle(phases, with_partners=False))
            if DEPENDENCIES in restored:
                query = varied(query, includes=["dependencies"])
            if UNCOVERED in restored:
                query = with_uncovered(self.shared, query)
            return self.solver.slicer.slice(query)

        cut = sliced(route.phases[first:], switches)
        whole = sliced(route.phases, switches) if first else cut
        exposures = {x: whole.schedule.exposure(x) for x in (cut.logic.events[atom] for atom in cut.events)}
        aged = {x: own.hours for x, own in exposures.items() if x.shape != 1 or x.latent}
        if aged and (open_phases := [x for x in route.phases[: first + 1] if x in functions.alternatives]):
            # Nobody reports which configurations were flown, so each part has the worse of its possible ages.
            busiest = sliced(route.phases, [self._busiest(each) for each in open_phases]).schedule
            aged = {
                x: busiest.exposure(x).hours if x.shape > 1 or x.latent else (0.0,) * len(own)
                for x, own in aged.items()
            }
        demands = [x for x in exposures if x.on_demand]
        planned, flown = set(route.phases[first].inactive), set(cut.phases[0].inactive)
        started, stopped = planned - flown, flown - planned
        return Remainder(
            cut,
            Flights(cut).extremes().tolist() if cut.carried_over else [1],
            aged,
            {x: exposures[x].demands[first] - cut.schedule.exposure(x).demands[0] for x in demands},
            {x: math.fsum(own.demands[:first]) for x, own in exposures.items() if x.latent},
            {
                x: sum(
                    hazard_of(x.on_start) * (part in started) + hazard_of(x.on_stop) * (part in stopped)
                    for part in x.parts
                )
                for x in demands
            },
        )

    def _busiest(self, phase: PhaseNode) -> PhaseNode:
        """The phase with every part active that is so in any of its configurations."""
        others = (each.inactive for each in self.functions.alternatives[phase])
        return stand_in(phase, "", set(phase.inactive).intersection(*others))

    def prepare(self) -> None:
        """Build the diagrams, the earliest first, so that no answer waits when a phase begins."""
        wanted = [
            (route, first, limit.idle_ageing, restored, ())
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
