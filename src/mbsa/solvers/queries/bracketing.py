"""Bounds on a slice from two simpler ones, in which the hard events occur no more and no less often.

That is sound only if more faults never make the value better. So it is not done for events that a guard reads,
for logic with `not`, or for the number of failures, where a fault that lasts hides later ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from mbsa.analysis.features import Feature
from mbsa.analysis.slicing import Slice, Treatment

STAND_INS: dict[Feature, tuple[Treatment, Treatment]] = {
    Feature.WEAR_WITH_RECOVERY: ("absent", "lasting"),
    Feature.RECOVERY_IN_STANDBY: ("absent", "lasting"),
    Feature.CYCLES_WITHIN_PHASES: ("absent", "early"),
    Feature.WEAR_WITHIN_PHASES: ("slowest", "fastest"),
    Feature.RECOVERY: ("absent", "lasting"),
    Feature.DEPENDENCIES: ("absent", "unconditional"),
    Feature.STANDBY: ("absent", "unconditional"),
    Feature.EXCLUSIVE_MODES: ("absent", "unconditional"),
}
"""For each feature, the treatments that lower and that raise the risk. They are tried in this order."""


class Bracket(NamedTuple):
    better: Slice
    worse: Slice
    features: tuple[Feature, ...]


def brackets(cut: Slice) -> Iterator[Bracket]:
    """Ever simpler, and so ever wider."""
    if cut.metric == "number_of_failures" or Feature.NEGATION in cut.features:
        return
    bracket = Bracket(cut, cut, ())
    for feature, (milder, harsher) in STAND_INS.items():
        events = [atom for atom in bracket.worse.sources.get(feature, ()) if not cut.steering >> atom & 1]
        if harsher == "unconditional":
            events = [atom for atom in events if atom in bracket.worse.conditions]
        if not events:
            continue
        better, worse = bracket.better.treating(events, milder), bracket.worse.treating(events, harsher)
        if harsher == "early":  # a demand cannot clear
            worse = worse.treating(events, "lasting")
        if any(cut.dependent >> atom & 1 for atom in events):
            # One fault can keep these from occurring, so they must not depend on the events that are replaced.
            causes = (
                *cut.sources.get(Feature.DEPENDENCIES, ()),
                *cut.sources.get(Feature.EXCLUSIVE_MODES, ()),
            )
            if any(cut.steering >> atom & 1 for atom in causes):
                return
            better, worse = better.treating(causes, "absent"), worse.treating(causes, "unconditional")
        yield (bracket := Bracket(better, worse, (*bracket.features, feature)))
