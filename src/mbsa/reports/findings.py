"""What the CI formats have in common."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from mbsa.core.diagnostics import Location


@dataclass(frozen=True, kw_only=True)
class Finding:
    """How one requirement fared at the gate."""

    requirement: str
    name: str
    outcome: Literal["pass", "fail", "undecided", "unchecked"]
    rule: str
    message: str
    location: Location
    waiver: str = ""
    """The terms of the waiver that lets it through."""
    idle_waivers: str = ""
    """Those that name it and do not apply."""
    what_if: str = ""

    @property
    def text(self) -> str:
        return "; ".join(filter(None, [self.message, self.what_if, self.waiver, self.idle_waivers]))
