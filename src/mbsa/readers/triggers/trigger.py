"""A validated abort trigger. Parts go by their paths."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from mbsa.analysis.metamodel import PhaseNode
from mbsa.core.diagnostics import Location
from mbsa.design.metamodel import Part
from mbsa.readers.triggers.architecture import Diagram
from mbsa.readers.triggers.physics import Measurement, in_any, runs

Side = Literal["false_positive", "false_negative"]
SIDES: tuple[Side, ...] = ("false_positive", "false_negative")


@dataclass(frozen=True)
class Look:
    """The trigger at work in one phase, or in several alike. No diagram means that it is inactive."""

    diagram: Diagram
    measurement: Measurement
    decisions: int
    """For a false positive, those at which it may fire. For a false negative, those until it is too late."""
    persistence: int = 1

    def errs(self, side: Side, wrong: float) -> float:
        """That the trigger errs, if each decision is on the wrong side of the threshold with this probability."""
        if side == "false_negative":
            if self.persistence == 1:
                return wrong**self.decisions
            return runs(1 - wrong, wrong, self.persistence, self.decisions)[1]
        if self.persistence == 1:
            return in_any(wrong, self.decisions)
        # The first decisions of a phase can complete a run that began before it.
        return runs(wrong, 1 - wrong, self.persistence, self.decisions + self.persistence - 1)[0]


@dataclass(frozen=True)
class Levels:
    """What may differ from phase to phase."""

    threshold: float
    nominal: float
    noise: float


@dataclass(frozen=True)
class AbortCondition:
    name: str
    value: float
    probability: float
    phases: tuple[PhaseNode, ...]
    """Empty means any."""
    window: int
    """The decisions from its onset until an abort comes too late."""
    occurrence: float
    crew_loss: float
    crew_loss_in_abort: float
    mission_survival: float

    def arises_in(self, phase: PhaseNode | None) -> bool:
        return phase is None or not self.phases or phase in self.phases


@dataclass(frozen=True)
class Qualification:
    parts: list[str]
    mitigated: dict[str, bool]
    """Whether the part's failures to an intermediate value are discarded too."""
    minimum_readings: int
    margin: float


@dataclass(frozen=True)
class TriggerDesign:
    """All that a trigger's fault trees depend on, besides the diagram and the scenario."""

    sensor_of: dict[str, str]
    """Each sensor, and each part within one, to that sensor."""
    consolidators: list[str]
    required_sensors: int
    qualification: Qualification | None
    groups: list[list[str]]
    """Parts of one block or one common-cause group."""


@dataclass(frozen=True, eq=False)
class Trigger:
    part: Part
    origin: Location
    design: TriggerDesign
    upstream: list[Part]
    """The parts whose failures flow into it."""
    fires_below: bool
    mid_value: bool
    full_scale: float
    independent_noise: tuple[bool, ...]
    """The possibilities."""
    decisions: int
    persistence: int
    crew_loss_in_abort: float
    exposure: float
    levels: Levels
    phase_levels: dict[PhaseNode, Levels]
    conditions: list[AbortCondition]
    gap: str
    """Why no verdict can be given, if the diagram seems to lack something."""

    def levels_in(self, phase: PhaseNode | None) -> Levels:
        return self.phase_levels.get(phase, self.levels) if phase else self.levels
