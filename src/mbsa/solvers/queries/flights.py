"""The flights of an aircraft's life, which differ where failures are latent or parts wear."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mbsa.analysis.features import Feature
from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided

_MOST = 1_000_000


class Flights:
    """`numbers` are the flights, from 1, until all inspections and replacements repeat or the life ends."""

    def __init__(self, cut: Slice, intervals: dict[FailureEvent, tuple[int, int]] | None = None) -> None:
        self._events = cut.carried_over
        self._is_steered = Feature.GUARDS in cut.features or Feature.NEGATION in cut.features
        own = [(intervals or {}).get(each, (each.inspection, each.replacement)) for each in self._events]
        ends = [
            math.lcm(replacement or inspection * (event.shape == 1), inspection or 1)
            for event, (inspection, replacement) in zip(self._events, own, strict=True)
        ]
        life, period = cut.slicer.model.life, math.lcm(*ends)
        self.life = life or period
        if not 0 < self.life <= _MOST:
            raise Undecided(
                "the inspections and replacements hardly ever repeat; give the life in «Aircraft»"
            )
        self.numbers = np.arange(1, min(self.life, period or self.life) + 1)
        self.weights = ((self.life - self.numbers) // len(self.numbers) + 1) / self.life
        """The share of the life's flights that are like each."""

    def extremes(self) -> Any:
        """The flights among which the worst is: the last before a renewal, and for young parts the first after."""
        earlier = self.numbers - 1
        ages = [earlier]
        for event in self._events:
            since_new = earlier % event.replacement if event.replacement else earlier
            unseen = np.minimum(since_new, earlier % event.inspection if event.inspection else earlier)
            ages += [unseen] * event.latent + [since_new + event.age * (since_new == earlier)] * (
                event.shape != 1
            )
        table = np.unique(np.array(ages[1:] or ages), axis=0)
        is_last = np.append((np.diff(table, axis=1) <= 0).any(axis=0), True)
        if self._is_steered or any(event.shape < 1 for event in self._events):
            return self.numbers[is_last | np.roll(is_last, 1)]
        kept: list[int] = []
        for at in sorted(np.flatnonzero(is_last), key=lambda at: -table[:, at].sum()):
            if not (table[:, kept] >= table[:, [at]]).all(axis=0).any():
                kept.append(int(at))
        return self.numbers[sorted(kept)]
