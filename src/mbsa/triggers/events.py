"""The basic events of a trigger's fault trees."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mbsa.triggers.causes import FailureCause
from mbsa.triggers.physics import Effect
from mbsa.triggers.scenarios import Look
from mbsa.triggers.trigger import Design

_WORDS = {"zero": "zero", "intermediate": "an intermediate value", "fullScale": "full scale"}


@dataclass(frozen=True)
class Variant:
    """Which tree. `groups` is the paper's; `bound` fails when `wired` or `physics` does."""

    tree: Literal["groups", "wired", "physics", "bound"]
    qualification: Literal["none", "perfect", "real"] = "real"
    intermediate: bool = True
    """False leaves out all that may be harmless: intermediate modes, and failures that clear."""


@dataclass(frozen=True)
class Failing:
    """A cause strikes, with one of these effects, in the hours before one look."""

    cause: FailureCause
    effects: tuple[Effect, ...]
    look: int
    hours: float

    @property
    def name(self) -> str:
        return self.cause.name + (f" in stage {self.look + 1}" if self.look else "")

    @property
    def label(self) -> str:
        return f"{self.name} fails to {' or '.join(_WORDS[effect] for effect in self.effects)}"

    def probability(self, sampled: Mapping[str, Any]) -> Any:
        return -np.expm1(-self.cause.rate(self.effects, sampled) * self.hours)


@dataclass(frozen=True)
class Noise:
    name: str
    chance: float
    identity: tuple[object, ...]

    @property
    def label(self) -> str:
        return self.name

    def probability(self, sampled: Mapping[str, Any]) -> Any:
        return self.chance


Event = Failing | Noise


def failings(design: Design, variant: Variant, look: Look, number: int) -> list[Failing]:
    """The events of one look's hours. Effects are split only where qualification tells them apart."""
    harmful = look.measurement.harmful
    opposite: Effect = "fullScale" if harmful == "zero" else "zero"
    counted: tuple[Effect, ...] = (harmful, "intermediate") if variant.intermediate else (harmful,)
    qualification = design.qualification
    mitigated = qualification.mitigated if qualification and variant.qualification != "none" else {}
    found = []
    for cause in design.causes:
        ageing = (stint for stint in look.stints if not set(stint.resting).issuperset(cause.parts))
        hours = math.fsum(stint.hours for stint in ageing)
        detects = [mitigated[part] for part in cause.parts if part in mitigated]
        classes = [counted] if all(detects) else [(effect,) for effect in counted]
        for effects in [*classes, *([(opposite,)] if detects else [])]:
            if hours and cause.rate(effects, {}) and (variant.intermediate or cause.lasting):
                found.append(Failing(cause, effects, number, hours))
    return found
