"""The variants of a trigger's fault tree, and the events that it adds to the parts' failures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Variant:
    """Which tree. `groups` is the paper's; `bound` fails when `wired` or `physics` does."""

    tree: Literal["groups", "wired", "physics", "bound"]
    qualification: Literal["none", "perfect", "real"] = "real"
    intermediate: bool = True
    """False leaves out all that may be harmless: intermediate modes, and failures that clear."""
    silent: bool = False
    """Whether any failure of a part that carries no reading, such as a dead supply, keeps the alarm from sounding."""


@dataclass(frozen=True)
class Noise:
    name: str
    chance: float
    identity: tuple[object, ...]
