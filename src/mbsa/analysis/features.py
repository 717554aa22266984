"""What a slice can ask of a solver. A solver gets only slices whose features it has declared."""

from __future__ import annotations

from enum import StrEnum


class Feature(StrEnum):
    PROBABILITY = "the probability of a failure"
    DOWNTIME = "downtime"
    NUMBER_OF_FAILURES = "the number of failures"
    MTTF = "the mean time to failure (MTTF)"
    CURVE = "a curve over mission time"

    LOADS = "loads"
    CONFIGURATIONS = "configurations"
    BRANCHES = "branches"
    LOOPS = "loops"
    GUARDS = "guards"

    COMMON_CAUSE = "common causes"
    DEMANDS = "failures on demand, on starting or on stopping"
    CYCLES = "operating cycles"
    STANDBY = "standby spares and their swaps"
    DEPENDENCIES = "health dependencies"
    EXCLUSIVE_MODES = "exclusive modes"
    LATENT = "latent failures"
    WEAR = "Weibull lives"
    RECOVERY = "parts that recover"
    RECOVERY_IN_GUARDS = "guards on parts that recover"
    NEGATION = "logic with `not`"
    AT_RISK = "at-risk windows"

    WEAR_WITHIN_PHASES = "Weibull lives whose hazard is not one number for each phase"
    CYCLES_WITHIN_PHASES = "operating cycles whose times within a phase matter"
    WEAR_WITH_RECOVERY = "Weibull lives of parts that recover"
    RECOVERY_IN_STANDBY = "recovery of parts that a spare or a dependency waits for"


METRICS = frozenset({Feature.PROBABILITY, Feature.DOWNTIME, Feature.NUMBER_OF_FAILURES, Feature.MTTF})
MISSIONS = frozenset({Feature.LOADS, Feature.CONFIGURATIONS, Feature.BRANCHES, Feature.LOOPS, Feature.GUARDS})
LASTING_FAULTS = frozenset(
    {
        Feature.COMMON_CAUSE,
        Feature.DEMANDS,
        Feature.CYCLES,
        Feature.STANDBY,
        Feature.DEPENDENCIES,
        Feature.EXCLUSIVE_MODES,
        Feature.LATENT,
        Feature.WEAR,
    }
)
