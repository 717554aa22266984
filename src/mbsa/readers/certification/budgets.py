"""The budgets of each category of aircraft. They were taken at second hand; check them against the standards."""

from __future__ import annotations

from typing import NamedTuple


class Objective(NamedTuple):
    per_flight_hour: float
    level: str
    """The development assurance level."""


def _ladder(*rungs: tuple[float, str]) -> dict[str, Objective]:
    severities = ("catastrophic", "hazardous", "major")
    named = {severity: Objective(*rung) for severity, rung in zip(severities, rungs, strict=True)}
    return named | {"minor": Objective(1e-3, "D")}


_TRANSPORT = _ladder((1e-9, "A"), (1e-7, "B"), (1e-5, "C"))
_MIDDLE = _ladder((1e-8, "B"), (1e-7, "C"), (1e-5, "C"))
_LIGHT = _ladder((1e-7, "C"), (1e-6, "C"), (1e-5, "C"))
OBJECTIVES = {
    "part25": _TRANSPORT,
    "part29": _TRANSPORT,
    "part23ClassIV": _TRANSPORT,
    "part23ClassIII": _MIDDLE,
    "part23ClassII": _LIGHT,
    "part23ClassI": _ladder((1e-6, "C"), (1e-5, "C"), (1e-4, "C")),
    "vtolEnhanced": _TRANSPORT,
    "vtolBasic3": _TRANSPORT,
    "vtolBasic2": _MIDDLE,
    "vtolBasic1": _LIGHT,
}
"""By category and severity."""
NO_EFFECT = Objective(1.0, "E")
