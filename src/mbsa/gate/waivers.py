"""A waiver lets a known shortfall through the gate for a time. It never changes a verdict."""

from __future__ import annotations

import os
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Literal

from mbsa.core.diagnostics import Diagnostic, Location
from mbsa.core.results import RequirementResult
from mbsa.gate import rules

COVERABLE = ("fail", "undecided", "removed", "loosened", "redefined", "violation")
State = Literal["applied", "unused", "exceeded", "expired"]


def today() -> date:
    return datetime.now(UTC).date()


@dataclass(frozen=True, kw_only=True)
class Waiver:
    requirement: str
    reason: str
    expires: date
    """The last day, in UTC, on which it holds."""
    covers: tuple[str, ...] = ("fail",)
    up_to: float | None = None
    """The worst value that it accepts."""
    model: Path | None = None
    location: Location

    @property
    def expired(self) -> bool:
        return self.expires < today()

    def is_for(self, model: Path) -> bool:
        return self.model is None or os.path.realpath(self.model) == os.path.realpath(model)

    def excuses(self, shortfall: str, result: RequirementResult | None) -> bool:
        return not self.expired and shortfall in self.covers and (result is None or self.accepts(result))

    def accepts(self, result: RequirementResult) -> bool:
        """Whether even the pessimistic bound is within `up_to`, and no rule is broken that it does not cover."""
        if result.claim.severity and result.worst.estimate.violation and "violation" not in self.covers:
            return False
        if self.up_to is None:
            return True
        if result.claim.at_least:
            return result.lower is not None and result.lower >= self.up_to
        return result.upper is not None and result.upper <= self.up_to


@dataclass(frozen=True)
class Standing:
    """What a waiver did in one run."""

    waiver: Waiver
    state: State

    @classmethod
    def of(cls, waiver: Waiver, applied: bool, result: RequirementResult | None) -> Standing:
        if waiver.expired:
            return cls(waiver, "expired")
        if applied:
            return cls(waiver, "applied")
        return cls(waiver, "exceeded" if result and not waiver.accepts(result) else "unused")

    def to_dict(self) -> dict[str, Any]:
        waiver = self.waiver
        return {
            "requirement": waiver.requirement,
            "state": self.state,
            "reason": waiver.reason,
            "expires": waiver.expires.isoformat(),
            "covers": list(waiver.covers),
            "up_to": waiver.up_to,
            "file": waiver.location.file,
            "line": waiver.location.line,
        }


def waiver_warnings(waivers: tuple[Waiver, ...], known_ids: set[str]) -> list[Diagnostic]:
    found = []
    for waiver in waivers:
        where, name = waiver.location, waiver.requirement
        if waiver.expired:
            message = f"the waiver of {name} expired on {waiver.expires}"
            found.append(rules.WAIVER_EXPIRED.at(where, message, "meet the requirement, or renew the waiver"))
        elif name not in known_ids and "removed" not in waiver.covers:
            fix = "correct the id, or name the waiver's `model`"
            found.append(rules.WAIVER_UNKNOWN.at(where, f"the model has no requirement {name}", fix))
    return found
