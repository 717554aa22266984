"""The physics of failure: how likely the consolidated value is on the wrong side of the threshold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

_STEPS = 2000


def normal_below(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


def _below(margin: float, sigma: float) -> float:
    """That a Gaussian value falls short of its mean by `margin` or more."""
    return normal_below(-margin / sigma) if sigma else float(margin <= 0)


@dataclass(frozen=True)
class Measurement:
    """A true value, and a threshold that the consolidated readings must not cross.

    Failed readings stick at the end of the scale that lies across the threshold, `harmful`. As in the paper,
    one at zero has no noise and one at full scale keeps it.
    """

    value: float
    threshold: float
    noise: float
    full_scale: float
    harmful: Literal["zero", "fullScale"]
    mid_value: bool
    independent: bool

    @property
    def _stuck(self) -> tuple[float, float]:
        return (0.0, 0.0) if self.harmful == "zero" else (self.full_scale, self.noise)

    def _margin(self, value: float) -> float:
        return value - self.threshold if self.harmful == "zero" else self.threshold - value

    def consolidated(self, readings: int, failed: int) -> tuple[float, float]:
        """Mean and standard deviation. For a mid-value under independent noise, those of its picks."""
        stuck, stuck_noise = self._stuck
        if self.mid_value:
            picked = (2 * failed >= readings) + (2 * failed > readings)
            readings, failed = 2, picked
        good = readings - failed
        mean = (good * self.value + failed * stuck) / readings
        if self.independent and not self.mid_value:
            return mean, math.sqrt(good * self.noise**2 + failed * stuck_noise**2) / readings
        return mean, (good * self.noise + failed * stuck_noise) / readings

    def crossing(self, readings: int, failed: int) -> float:
        good = readings - failed
        if not (self.mid_value and self.independent and self.noise and good >= failed):
            mean, sigma = self.consolidated(readings, failed)
            return _below(self._margin(mean), sigma)
        if good == failed:
            # Halfway between a stuck reading and the good one nearest to it.
            stuck, stuck_noise = self._stuck
            margin = self._margin(self.value) + self._margin(stuck)
            return _at_least(1, good, _below(margin, math.hypot(self.noise, stuck_noise)))
        limit = -self._margin(self.value) / self.noise
        surely = _at_least(readings // 2 + 1 - failed, good, normal_below(limit))
        return surely if readings % 2 else min(1.0, surely + _straddling(readings // 2 - failed, good, limit))

    def near_an_end(self, margin: float) -> float:
        """That a good reading lies within `margin` of zero or full scale."""
        gaps = (self.value - margin, self.full_scale - margin - self.value)
        return min(1.0, sum(_below(gap, self.noise) for gap in gaps))


def in_any(chance: float, tries: int) -> float:
    return 1.0 if chance >= 1 else -math.expm1(tries * math.log1p(-chance))


@lru_cache(maxsize=4096)
def runs(hit: float, miss: float, length: int, tries: int) -> tuple[float, float]:
    """The probabilities that independent tries have `length` hits in a row, and that they do not.

    The state of the chain is the length of the present run. Nothing is subtracted, so both keep their digits.
    """
    import numpy as np

    step = hit * np.eye(length + 1, k=1)
    step[:length, 0], step[length, length] = miss, 1.0
    last = np.linalg.matrix_power(step, tries)[0]
    last /= last.sum()
    return float(last[-1]), float(last[:-1].sum())


def _at_least(count: int, of: int, chance: float) -> float:
    terms = (math.comb(of, k) * chance**k * (1 - chance) ** (of - k) for k in range(count, of + 1))
    return min(1.0, math.fsum(terms))


@lru_cache(maxsize=4096)
def _straddling(rank: int, count: int, limit: float) -> float:
    """That of `count` standard normal values just `rank` are under `limit`, and so is the mean of the two
    on either side of it. Simpson's rule over the distance of the lower one.
    """
    above = count - rank
    reach = 12.0 + max(limit, 0.0) if limit > -2 else 40 / -limit

    def density(distance: float) -> float:
        lower = limit - distance
        all_above = normal_below(-limit) ** above
        if not all_above:
            return 0.0
        between = normal_below(limit + distance) - normal_below(limit)
        one_is_close = in_any(between / normal_below(-limit), above)
        peak = math.exp(-(lower**2) / 2) / math.sqrt(2 * math.pi)
        return rank * normal_below(lower) ** (rank - 1) * peak * all_above * one_is_close

    weights = (1 if at in (0, _STEPS) else 4 if at % 2 else 2 for at in range(_STEPS + 1))
    total = math.fsum(weight * density(reach * at / _STEPS) for at, weight in enumerate(weights))
    return math.comb(count, rank) * total * reach / _STEPS / 3
