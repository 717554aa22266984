"""A validated abort trigger. Parts go by their paths."""

from __future__ import annotations

from dataclasses import dataclass

from mbsa.core.diagnostics import Location
from mbsa.design.metamodel import Part, Phase
from mbsa.triggers.causes import FailureCause, Mode


@dataclass(frozen=True)
class Levels:
    """What may differ from phase to phase."""

    threshold: float
    nominal: float
    noise: float


@dataclass(frozen=True)
class Condition:
    name: str
    value: float
    probability: float
    phases: tuple[Phase, ...]
    """Empty means any."""

    def arises_in(self, phase: Phase | None) -> bool:
        return phase is None or not self.phases or phase in self.phases


@dataclass(frozen=True)
class Qualification:
    parts: list[str]
    mitigated: dict[str, bool]
    """Whether the part's failures to an intermediate value are discarded too."""
    minimum_readings: int
    margin: float


@dataclass(frozen=True)
class Design:
    """All that a trigger's fault trees depend on, besides the diagram and the scenario."""

    sensor_of: dict[str, str]
    """Each sensor, and each part within one, to that sensor."""
    consolidators: list[str]
    required_sensors: int
    qualification: Qualification | None
    causes: list[FailureCause]
    groups: list[list[str]]
    """Parts of one block or one common-cause group."""


@dataclass(frozen=True, eq=False)
class Trigger:
    part: Part
    origin: Location
    design: Design
    modes: dict[Part, tuple[Mode, ...]]
    fires_below: bool
    mid_value: bool
    full_scale: float
    independent_noise: tuple[bool, ...]
    """The possibilities."""
    decisions: int
    exposure: float
    levels: Levels
    phase_levels: dict[Phase, Levels]
    conditions: list[Condition]
    gap: str
    """Why no verdict can be given, if the diagram seems to lack something."""

    def levels_in(self, phase: Phase | None) -> Levels:
        return self.phase_levels.get(phase, self.levels) if phase else self.levels
