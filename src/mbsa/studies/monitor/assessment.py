"""What the mission monitor answers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class RouteOutlook:
    name: str
    reliability: float
    """Of the rest of the route: the judged figure if inputs are sampled, with `lower` and `upper` around it."""
    lower: float
    upper: float
    point_value: float
    percentiles: dict[str, float]
    limit: float
    feasible: bool
    """Whether the parts that are left can give every remaining phase its functions."""
    meets_limit: bool
    overturned_by: str = ""
    """What `reliability` leaves out and `lower` does not, if the limit is missed only for that."""


@dataclass(frozen=True)
class BestChoice:
    """The most reliable way to go on, whatever its limit."""

    route: str
    configurations: dict[str, str]
    """By phase, where that is not the planned one."""
    reliability: float
    meets_limit: bool


@dataclass(frozen=True)
class Shortening:
    route: str
    phase: str
    planned: float
    longest: float
    """The longest whole duration of the phase at which the limit is still met."""


@dataclass(frozen=True)
class FlightAssessment:
    """Times are in the mission's unit."""

    elapsed: float
    phase: str | None
    advice: Literal["continue", "shorten", "abort"]
    route: str
    """The one that the advice is about."""
    reliability: float
    feasible: bool
    reason: str
    routes: tuple[RouteOutlook, ...]
    """Those still open, the most reliable first."""
    shortenings: tuple[Shortening, ...]
    functions: dict[str, bool]
    failed: tuple[str, ...]
    degraded: dict[str, float]
    configurations: dict[str, str] = field(default_factory=dict)
    """By phase: those to which the advice needs the operator to switch."""
    best: BestChoice | None = None

    def to_dict(self) -> dict[str, Any]:
        # Not `asdict`, whose deep copies take a fifth of a live update.
        return vars(self) | {
            "routes": tuple(vars(each) | {"percentiles": dict(each.percentiles)} for each in self.routes),
            "shortenings": tuple(dict(vars(each)) for each in self.shortenings),
            "functions": dict(self.functions),
            "degraded": dict(self.degraded),
            "configurations": dict(self.configurations),
            "best": self.best and vars(self.best) | {"configurations": dict(self.best.configurations)},
        }
