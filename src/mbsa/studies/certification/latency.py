"""Significant latent failures, and the two tests of 14 CFR 25.1309(b)(5) on cut sets of two failures."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from mbsa.analysis.hazards import TYPED, Life, Parameters
from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import listed
from mbsa.core.results import Case, Claim, Estimate, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.readers.lives import MAX_FLIGHTS
from mbsa.solvers.queries.contributions import Contributions
from mbsa.solvers.queries.cut_sets import Fault, faults_of, is_possible, single_points

USUAL_LIMIT = 1e-3
ROUNDING = 1 + 1e-9
Intervals = Mapping[FailureEvent, tuple[int, int]]
"""For some events, other flights between inspections and between replacements."""
_AS_TYPED: Intervals = {}


class Latency:
    """`contributions` are those of the condition's worst flight.

    `whole` is its slice with the `unrated` events too. They count as partners, since no rate is too small for that.
    """

    def __init__(self, contributions: Contributions, whole: Slice, unrated: Collection[FailureEvent]) -> None:
        self._whole, self._unrated = whole, unrated
        self._contributions, self._cut = contributions, contributions.cut
        self._sets = contributions.cut_sets
        self._latent = [each for each in self._sets.analysis.events if each.is_latent and each.is_failure]

    def _flights(self, event: FailureEvent, intervals: Intervals = _AS_TYPED) -> int:
        """The most for which its failure can stay."""
        own = intervals.get(event, (event.inspection, event.replacement))
        return min(filter(None, [*own, self._cut.slicer.model.life])) if event.latent else 1

    def exposure(self, fault: Fault, intervals: Intervals = _AS_TYPED, given: Parameters = TYPED) -> Any:
        """Rate × interval: the hazard that it gathers between two inspections, at its worst if it wears."""
        slicer, total = self._cut.slicer, 0.0
        for event in fault.events:
            (hours, demands), flights = slicer.per_flight(event), self._flights(event, intervals)
            life, replacement = (
                Life(event, given, (0.0, 0.0)),
                intervals.get(event, (0, event.replacement))[1],
            )
            oldest = min(filter(None, [replacement, slicer.model.life]), default=flights)
            # Counted from the age at which the first part is fitted. Those that replace it are new.
            starts = [0.0, max(0, oldest - flights) * hours, *[-event.age] * bool(replacement)]
            ageing = np.max([life.ageing(start, flights * hours) for start in starts], axis=0)
            total = total + ageing + flights * demands * life.factor
        return float(total) if given is TYPED else total

    def _flights_within(self, fault: Fault, limit: float) -> int:
        """The longest interval between inspections at which its exposure keeps to the limit; 0 if none does."""

        def is_within(flights: int) -> bool:
            tested = {x: (flights, x.replacement) for x in fault.events if not x.is_untested}
            return not exceeds(self.exposure(fault, tested), limit)

        return most_flights(is_within, self._cut.slicer.model.life or MAX_FLIGHTS)

    def significant(self, limit: float, has_cut_sets: bool) -> list[dict[str, Any]]:
        """The latent failures that are in some minimal cut set, the longest exposure first.

        Without the cut sets, all that the logic reads are listed.
        """
        partners = self._sets.partners() if has_cut_sets and self._latent else dict.fromkeys(self._latent, ())
        rows: list[dict[str, Any]] = [
            {
                "name": fault.name,
                "parts": list(fault.parts),
                "flights": max(map(self._flights, fault.events)),
                "exposure": (exposure := self.exposure(fault)),
                "flights_within_limit": self._flights_within(fault, limit) if exposure else None,
                "with": [each.name for each in rest],
            }
            for fault, rest in partners.items()
            if fault.is_latent and fault.is_failure
        ]
        return sorted(rows, key=lambda row: -row["exposure"])

    @cached_property
    def _pairs(self) -> dict[Fault, list[Fault]]:
        """Each failure's partners in the cut sets of two failures of which at least one is latent."""
        return self._pairs_among(self._sets.analysis.events, self._cut.timeless)

    def _pairs_among(self, faults: Collection[Fault], cut: Slice) -> dict[Fault, list[Fault]]:
        found: dict[Fault, list[Fault]] = defaultdict(list)
        settings = self._contributions.effort.settings
        fault_of = {event: fault for fault in faults for event in fault.events}
        alone = {event for fault in single_points(cut, settings) for event in fault.events}
        for hidden in (x for x in faults if x.is_latent and x.is_failure and alone.isdisjoint(x.events)):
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

    @cached_property
    def hidden_beside(self) -> dict[Fault, list[Fault]]:
        """For each failure that has any, the latent ones that are paired with it."""
        pairs = self._pairs
        if self._unrated:
            faults = dict.fromkeys(faults_of(self._whole).values())
            real = [x for x in faults if any(each.can_occur or each in self._unrated for each in x.events)]
            pairs = self._pairs_among(real, self._whole.timeless)
        found = {fault: [each for each in others if each.is_latent] for fault, others in pairs.items()}
        return {fault: hidden for fault, hidden in found.items() if hidden}

    def latencies(self, intervals: Intervals = _AS_TYPED) -> Iterator[tuple[float, str]]:
        """For each failure, the summed exposure of the latent ones that are paired with it.

        With `intervals`, only the sums that these change.
        """
        for fault, hidden in self.hidden_beside.items():
            if any(not intervals or event in intervals for each in hidden for event in each.events):
                what = f"{listed([each.name for each in hidden])}, latent beside {fault.name},"
                yield math.fsum(self.exposure(each, intervals) for each in hidden), what

    def remainders(self) -> Iterator[tuple[str, Slice]]:
        """For each latent failure, what is left once it has occurred: the failures that are paired with it."""
        circumstances = [
            x for fault in self._sets.analysis.events if not fault.is_failure for x in fault.events
        ]
        for fault, others in self._pairs.items():
            if fault.is_latent:
                possible = {*circumstances, *(event for each in others for event in each.events)}
                given = self._cut.with_targets(self._cut.nodes_given(possible, certain=fault.events))
                # Guards and spares must know of it too.
                yield fault.name, replace(given, parameters=Parameters(failed={fault.events[0]: 1}))


class LatencyTask(Task):
    """The sums of `Latency.latencies` as cases, so that they can be sampled."""

    def __init__(self, claim: Claim, latency: Latency) -> None:
        self.claim, self._latency, self._pairs = claim, latency, latency.hidden_beside

    def inputs(self) -> object:
        """It is never stored by itself."""

    def solve(self, settings: Settings) -> Solution:
        sums = zip(self._pairs, self._latency.latencies(), strict=True)
        return Solution(cases=tuple(Case(part=x.name, estimate=Estimate.exact(y, "")) for x, (y, _) in sums))

    def uncertain_modes(self) -> set[str]:
        return {
            key for own in self._pairs.values() for x in own for event in x.events for key in event.sources
        }

    def is_vectorised(self, settings: Settings) -> bool:
        return True

    def values_for(self, rates: Mapping[str, Any], settings: Settings) -> Any:
        given = Parameters(rates)
        exposure = cache(lambda x: self._latency.exposure(x, given=given) + np.zeros(given.columns))
        return np.array([sum(map(exposure, hidden)) for hidden in self._pairs.values()])


def exceeds(value: float, limit: float) -> bool:
    return value > limit * ROUNDING


def most_flights(is_allowed: Callable[[int], bool], most: int) -> int:
    """The longest interval up to `most` that is allowed, or 0, given that shorter ones are allowed too."""
    return bisect_left(range(1, most + 1), True, key=lambda flights: not is_allowed(flights))
