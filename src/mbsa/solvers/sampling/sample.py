"""Seeded draws of uncertain inputs, and figures of the values that they give."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.distributions import UncertainInput
from mbsa.solvers.sampling.statistics import FEWEST, Judgement

SAMPLES = 50_000
_REACH = 7.5
"""Of the draws from a tail, in standard deviations of the input's normal score."""
_BEYOND, _RIM = (math.erfc(score / math.sqrt(2)) / 2 for score in (_REACH, _REACH - 0.5))
"""The chance of an input past the reach, and past the last half step before it."""
_PER_INPUT = 60
_TOGETHER = 2
"""How many inputs one such draw takes from their tails, on average."""


class Sample:
    """A Latin hypercube of `count` draws, then more from the tails of the inputs that have long ones.

    The mean risk of redundant parts comes from rates so high that plain draws never meet them, and nothing in
    such a sample shows that they are missing. Weights (the balance heuristic) take the bias out again.
    """

    def __init__(self, inputs: Sequence[UncertainInput], count: int, seed: int, tails: bool = True) -> None:
        long = {each.key for each in inputs if tails and count >= FEWEST and _has_long_tail(each)}
        more = max(count // 2, _PER_INPUT * len(long)) if long else 0
        self.count, self.size = count, count + more
        self.is_contradicted = any(each.is_contradicted for each in inputs)
        self.drawn: dict[str, NDArray[Any]] = {}
        share, ratio = min(0.7, _TOGETHER / max(len(long), 1)), np.ones(self.size)
        rim = np.zeros(self.size, dtype=bool)
        for each in inputs:
            # Only the seed and the key decide the order, so that other inputs do not disturb it.
            random = np.random.default_rng([seed, *hashlib.sha256(each.key.encode()).digest()[:8]])
            places = np.concatenate([_slices(random, count), _slices(random, more)])
            if each.key in long:
                places[count:] = _into_tail(places[count:], share)
                ratio *= _tail_density(places, share)
                rim |= places > 1 - _RIM
            self.drawn[each.key] = each.quantiles(places)
        weights = 1 / (count + more * ratio)
        self._weights = weights / np.mean(weights) if long else None
        self._rim, self._unreached = np.flatnonzero(rim), _BEYOND * len(long)

    def judge(self, judgement: Judgement, values: Any) -> tuple[float, float, float]:
        """`values` has one for each draw, or is a single number if it depends on none."""
        if not np.ndim(values):
            return float(values), float(values), float(values)
        if judgement.statistic == "mean":
            return self._past_reach(values, *judgement.of(values, self._weights))
        return judgement.of(values[: self.count])

    def _past_reach(
        self, values: NDArray[Any], mean: float, lower: float, upper: float
    ) -> tuple[float, float, float]:
        """If the farthest draws still move the mean, so may those beyond: by their chance, at most."""
        if self._weights is None:
            return mean, lower, upper
        pull = float((self._weights[self._rim] * (values[self._rim] - mean)).sum()) / self.size
        if abs(pull) <= 0.02 * min(mean, abs(1 - mean)):
            return mean, lower, upper
        if pull < 0:
            return mean, max(lower - self._unreached, 0.0), upper
        return mean, lower, upper + self._unreached * max(float(values.max()), 1.0)

    def mean(self, values: NDArray[Any]) -> float:
        return float(np.average(values, weights=self._weights))

    def percentiles(self, values: Any, *levels: int) -> dict[str, float]:
        found = np.percentile(np.atleast_1d(values)[: self.count], levels).tolist()
        return dict(zip(map(str, levels), found, strict=True))


def _slices(random: np.random.Generator, count: int) -> NDArray[Any]:
    """One place in each of `count` equal slices of (0, 1)."""
    return ((random.permutation(count) + random.random(count)) / max(count, 1)).clip(1e-15, 1 - 1e-15)


def _has_long_tail(uncertain: UncertainInput) -> bool:
    median, far = uncertain.quantiles(np.array([0.5, 1 - 1e-9]))
    return bool(far > 5 * median)


def _into_tail(places: NDArray[Any], share: float) -> NDArray[Any]:
    """This share gets normal scores spread evenly up to the reach; the rest is spread as usual."""
    from scipy.special import ndtr

    usual = ((places - share) / (1 - share)).clip(1e-15, 1 - 1e-15)
    return np.where(places < share, ndtr(_REACH * places / share), usual)


def _tail_density(places: NDArray[Any], share: float) -> NDArray[Any]:
    """Of `_into_tail`, over that of plain draws."""
    from scipy.special import ndtri

    scores = ndtri(places)
    even = np.sqrt(2 * np.pi) * np.exp(scores**2 / 2) / _REACH
    return 1 - share + share * np.where((scores >= 0) & (scores <= _REACH + 0.01), even, 0.0)
