"""Significant latent failures, and the two tests of 14 CFR 25.1309(b)(5) on cut sets of two failures."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from mbsa.analysis.hazards import Life, Parameters
from mbsa.analysis.metamodel import FailureEvent
from mbsa.core.diagnostics import listed
from mbsa.solvers.queries.contributions import Contributions
from mbsa.solvers.queries.cut_sets import Fault, is_possible, single_points

USUAL_LIMIT = 1e-3
_ROUNDING = 1 + 1e-9


class Latency:
    """`contributions` are those of the condition's worst flight."""

    def __init__(self, contributions: Contributions, flight_hours: float) -> None:
        self._contributions, self._cut, self._hours = contributions, contributions.cut, flight_hours
        self._sets = contributions.cut_sets
        self._latent = [each for each in self._sets.analysis.events if each.is_latent and each.is_failure]

    def _flights(self, event: FailureEvent) -> int:
        """The most for which its failure can stay."""
        return (
            min(filter(None, [event.inspection, event.replacement, self._cut.slicer.model.life]))
            if event.latent
            else 1
        )

    def exposure(self, fault: Fault) -> float:
        """Rate × interval: the hazard that it gathers between two inspections, at its worst if it wears."""
        slicer, total = self._cut.slicer, 0.0
        for event in fault.events:
            (hours, demands), flights = slicer.per_flight(event), self._flights(event)
            life, oldest = (
                Life(event, Parameters(), (0.0, 0.0)),
                event.replacement or slicer.model.life or flights,
            )
            ageing = max(
                life.ageing(start * hours, flights * hours) for start in (0, max(0, oldest - flights))
            )
            total += float(ageing) + flights * demands
        return total

    def significant(self, limit: float, has_cut_sets: bool) -> list[dict[str, Any]]:
        """The latent failures that are in some minimal cut set, the longest exposure first.

        Without the cut sets, all that the logic reads are listed.
        """
        partners = self._sets.partners() if has_cut_sets and self._latent else dict.fromkeys(self._latent, ())
        rows: list[dict[str, Any]] = [
            {
                "name": fault.name,
                "parts": list(fault.parts),
                "flights": (flights := max(map(self._flights, fault.events))),
                "exposure": (exposure := self.exposure(fault)),
                "flights_within_limit": math.floor(flights * limit / exposure * _ROUNDING)
                if exposure
                else None,
                "with": [each.name for each in rest],
            }
            for fault, rest in partners.items()
            if fault.is_latent and fault.is_failure
        ]
        return sorted(rows, key=lambda row: -row["exposure"])

    @cached_property
    def _pairs(self) -> dict[Fault, list[Fault]]:
        """Each failure's partners in the cut sets of two failures of which at least one is latent."""
        found: dict[Fault, list[Fault]] = defaultdict(list)
        cut, settings = self._cut, self._contributions.effort.settings
        fault_of = {event: fault for fault in self._sets.analysis.events for event in fault.events}
        alone = {event for fault in single_points(cut, settings) for event in fault.events}
        for hidden in (x for x in self._latent if alone.isdisjoint(x.events)):
            # The partners are the single points that there are once it has failed, which needs no diagram.
            given = cut.with_targets(cut.nodes_given(fault_of, certain=hidden.events))
            events = (
                event
                for fault in single_points(given, settings)
                for event in fault.events
                if event not in alone
            )
            for other in (
                x for x in dict.fromkeys(map(fault_of.__getitem__, events)) if is_possible((hidden, x))
            ):
                for one, partner in ((hidden, other), (other, hidden)):
                    found[one] += [partner] * (partner not in found[one])
        return found

    def latencies(self) -> Iterator[tuple[float, str]]:
        """For each failure, the summed exposure of the latent ones that are paired with it."""
        for fault, others in self._pairs.items():
            if hidden := [each for each in others if each.is_latent]:
                what = f"{listed([each.name for each in hidden])}, latent beside {fault.name},"
                yield math.fsum(map(self.exposure, hidden)), what

    def residual_risks(self) -> Iterator[tuple[float, str]]:
        """For each latent failure, the probability per flight hour of the failures that are paired with it."""
        circumstances = [
            x for fault in self._sets.analysis.events if not fault.is_failure for x in fault.events
        ]
        for fault, others in self._pairs.items():
            if fault.is_latent:
                possible = {*circumstances, *(event for each in others for event in each.events)}
                nodes = self._cut.nodes_given(possible, certain=fault.events)
                yield self._contributions.risk_with(nodes) / self._hours, fault.name


def exceeds(value: float, limit: float) -> bool:
    return value > limit * _ROUNDING
