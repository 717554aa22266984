"""The flights of an aircraft's life, which differ where failures are latent or parts wear."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from mbsa.analysis.features import Feature
from mbsa.analysis.hazards import Life, Parameters
from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided

_MOST = 1_000_000
_REPRESENTATIVES = 72
_COMPARED = 100
"""More flights than this are not compared in pairs where hardly any would drop out."""


class Flights:
    """`numbers` are the flights, from 1, until all inspections and replacements repeat or the life ends."""

    def __init__(self, cut: Slice, intervals: Mapping[FailureEvent, tuple[int, int]] | None = None) -> None:
        self._cut, self._events = cut, cut.carried_over
        own = [(intervals or {}).get(each, (each.inspection, each.replacement)) for each in self._events]
        ends = [
            math.lcm(replacement or inspection * (event.shape == 1), inspection or 1)
            for event, (inspection, replacement) in zip(self._events, own, strict=True)
        ]
        life, period = cut.slicer.model.life, math.lcm(*ends)
        self.life = life or period
        if any(event.age and event.shape != 1 for event in self._events):
            # Only the first part is a used one, so the first period is unlike the others.
            self.life = period = life or 2 * period
        if not 0 < self.life <= _MOST:
            raise Undecided(
                "the inspections and replacements hardly ever repeat; give the life in «Aircraft»"
            )
        self.numbers = np.arange(1, min(self.life, period or self.life) + 1)
        self.weights = ((self.life - self.numbers) // len(self.numbers) + 1) / self.life
        """The share of the life's flights that are like each."""

    def representatives(self, profiles: Sequence[Any]) -> tuple[Any, Any]:
        """A few flights, with weights that give every low power and product of the hazards its true mean.

        A cut set's probability is such a product, so these flights give the average for other rates too. So they do
        for the `profiles`, which have a value for each flight.
        """
        if len(self.numbers) <= _REPRESENTATIVES:
            return self.numbers, self.weights
        from scipy.optimize import nnls

        hazards = []
        for event in {
            (x.inspection, x.replacement, x.latent, x.shape, x.age): x for x in self._events
        }.values():
            per_flight = self._cut.slicer.per_flight(event)
            life = Life(event, Parameters(flight=self.numbers), per_flight)
            hazard = np.broadcast_to(life.initial + life.ageing(0.0, per_flight[0]), len(self.numbers))
            hazards.append(hazard / (hazard.max() or 1))
        degree = max([2, *(x for x in range(3, 7) if math.comb(len(hazards) + x, x) <= _REPRESENTATIVES)])
        factors = combinations_with_replacement([np.ones(len(self.numbers)), *hazards], degree)
        moments = np.array(
            [*(np.prod(each, axis=0) for each in factors), *(x / (x.max() or 1) for x in profiles)]
        )
        weights = nnls(moments, moments @ self.weights, maxiter=100 * len(moments))[0]
        return self.numbers[weights > 0], weights[weights > 0]

    @cached_property
    def _strains(self) -> Any:
        """By (row, flight). A flight that is in no row above another is no worse than that one."""
        cut, earlier, rows = self._cut, self.numbers - 1, []
        is_tangled = Feature.NEGATION in cut.features or cut.metric == "number_of_failures"
        for event in self._events:
            since_new = earlier % event.replacement if event.replacement else earlier
            unseen = np.minimum(since_new, earlier % event.inspection if event.inspection else earlier)
            age = since_new * cut.slicer.per_flight(event)[0] + event.age * (since_new == earlier)
            own = [unseen] * event.latent + [age if event.shape > 1 else -age] * (event.shape != 1)
            # A fault that steers the mission, or that the logic negates, may also make a flight safer.
            may_help = is_tangled or cut.steering >> cut.logic.atom_of[event] & 1
            rows += own + [-each for each in own] * bool(may_help)
        return np.array(list({each.tobytes(): each for each in rows}.values()))

    @property
    def is_first_the_best(self) -> bool:
        return bool((self._strains >= self._strains[:, :1]).all())

    def extremes(self) -> Any:
        """The flights among which the worst is: mostly the last before a renewal."""
        table, steps = self._strains, np.diff(self._strains, axis=1)
        falls, rises = (steps < 0).any(axis=0), (steps > 0).any(axis=0)
        peaks = np.flatnonzero(np.append(falls, True) & np.append(True, rises | ~falls))
        if len(peaks) > _COMPARED and (falls & rises).mean() > 0.5:
            return self.numbers[peaks]
        kept: list[int] = []
        for at in sorted(peaks, key=lambda at: -table[:, at].sum()):
            if not (table[:, kept] >= table[:, [at]]).all(axis=0).any():
                kept.append(int(at))
        return self.numbers[sorted(kept)]
