"""Seeded draws of uncertain inputs, and figures of the values that they give."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.distributions import UncertainInput
from mbsa.solvers.sampling.statistics import FEWEST, Judgement

SAMPLES = 50_000
_REACH, _PAST_AIMS = 7.5, 4.0
"""Draws from a tail reach so many standard deviations out, and so many beyond the farthest aim."""
_PER_INPUT, _MANY = 60, 2000
_TOGETHER = 2
"""How many inputs one such draw takes from their tails, on average."""
_AIMED = 0.75
"""The share of the weighted draws that goes to the aims, if there are any."""
_TRUSTED, _SOUND = 10, 100
"""A mean that rests on fewer draws than the first has no interval. With the second, it needs no better aim."""


class Aim(NamedTuple):
    """A place that much of a mean comes from: normal scores by input, 0 for the others, and its share of the draws."""

    scores: Mapping[str, float]
    share: float


class Sample:
    """A Latin hypercube of `count` draws, then `more` around the aims and from the long tails of the inputs.

    The mean risk of redundant parts comes from rates so high that plain draws never meet them, and nothing in
    such a sample shows that they are missing. Weights (the balance heuristic) take the bias out again.
    """

    def __init__(
        self,
        inputs: Sequence[UncertainInput],
        count: int,
        seed: int,
        tails: bool = True,
        aims: Sequence[Aim] = (),
        more: int | None = None,
    ) -> None:
        tails = tails and count >= FEWEST
        long, aims = {each.key for each in inputs if tails and each.has_long_tail}, aims if tails else ()
        more = (
            max(more or max(count // 4, min(count // 2, _MANY)), _PER_INPUT * len(long) // (3 if aims else 1))
            if long or aims
            else 0
        )
        each_aim = [math.ceil(more * (_AIMED if long else 1) * aim.share) for aim in aims]
        scattered = (more - int(more * _AIMED) if aims else more) if long else 0
        self.count, self.size = count, count + scattered + sum(each_aim)
        self.is_contradicted = any(each.is_contradicted for each in inputs)
        self.drawn: dict[str, NDArray[Any]] = {}
        self._scores: dict[str, NDArray[Any]] = {}
        self._reach = max([_REACH, *(x + _PAST_AIMS for aim in aims for x in aim.scores.values())])
        aimed = {key for aim in aims for key in aim.scores}
        share, ratio = min(0.7, _TOGETHER / max(len(long), 1)), np.ones(self.size)
        for each in inputs:
            # Only the seed and the key decide the order, so that other inputs do not disturb it.
            random = np.random.default_rng([seed, *hashlib.sha256(each.key.encode()).digest()[:8]])
            places = np.concatenate([_slices(random, size) for size in (count, scattered, sum(each_aim))])
            if each.key not in long and each.key not in aimed:
                self.drawn[each.key] = each.quantiles(places)
                continue
            scores = _scores(places)
            scores[count + scattered :] += np.repeat(
                [aim.scores.get(each.key, 0.0) for aim in aims], each_aim
            )
            if each.key in long:
                scores[count : count + scattered] = self._in_tail(places[count : count + scattered], share)
                ratio *= self._tail_density(scores, share)
            self.drawn[each.key], self._scores[each.key] = each.at_scores(scores), scores.astype(np.float32)
        density = count + scattered * ratio
        for aim, draws in zip(aims, each_aim, strict=True):
            density += draws * self._aim_density(aim)
        self._weights = 1 / density / np.mean(1 / density) if more else None
        self._rim = np.flatnonzero(sum(self._scores[key] > self._reach - 0.5 for key in long))
        self._unreached = len(long) * math.erfc(self._reach / math.sqrt(2)) / 2

    def _in_tail(self, places: NDArray[Any], share: float) -> NDArray[Any]:
        """This share gets normal scores spread evenly up to the reach; the rest is spread as usual."""
        return np.where(places < share, self._reach * places / share, _scores((places - share) / (1 - share)))

    def _tail_density(self, scores: NDArray[Any], share: float) -> NDArray[Any]:
        """Of `_in_tail`, over that of plain draws."""
        even = np.sqrt(2 * np.pi) * np.exp(scores**2 / 2) / self._reach
        return 1 - share + share * np.where((scores >= 0) & (scores <= self._reach), even, 0.0)

    def _aim_density(self, aim: Aim) -> Any:
        """Of normal scores that are shifted to the aim, over that of plain draws."""
        exponent = sum(shift * (self._scores[key] - shift / 2) for key, shift in aim.scores.items())
        return np.exp(np.minimum(exponent, 600.0), dtype=float)

    def judge(
        self, judgement: Judgement, values: Any, is_success: bool = False
    ) -> tuple[float, float, float]:
        """`values` has one for each draw, or is a single number if it depends on none.

        With `is_success`, they are probabilities of success, whose complements have the long tail.
        """
        if not np.ndim(values):
            return float(values), float(values), float(values)
        if judgement.statistic != "mean":
            return judgement.of(values[: self.count])
        if is_success:
            risk, lower, upper = self.judge(judgement, 1 - values)
            return 1 - risk, max(0.0, 1 - upper), 1 - lower
        mean, lower, upper = judgement.of(values, self._weights)
        if not self.is_trusted(values):
            return mean, min(lower, mean / 100), math.inf
        # If the farthest draws still move the mean, so may those beyond: by their chance, at most.
        return mean, lower, upper + self._is_cut_off(values) * self._unreached * max(float(values.max()), 1.0)

    def _shares(self, risks: NDArray[Any]) -> NDArray[Any]:
        """Of the mean, by draw."""
        terms = np.abs(risks) * (1.0 if self._weights is None else self._weights)
        return terms / terms.sum() if terms.any() else np.full(len(terms), 1 / len(terms))

    def effective_draws(self, risks: NDArray[Any]) -> float:
        """How many equal draws would carry the mean as evenly as these do (Kish's effective sample size)."""
        return float(1 / (self._shares(risks) ** 2).sum())

    def is_trusted(self, risks: NDArray[Any]) -> bool:
        return self.size < FEWEST or self.effective_draws(risks) >= _TRUSTED

    def _is_cut_off(self, risks: NDArray[Any]) -> bool:
        return bool(self._rim.size and self._shares(risks)[self._rim].sum() > 0.01)

    def needs_aim(self, risks: NDArray[Any]) -> bool:
        return self.effective_draws(risks) < min(_SOUND, self.size / 8) or self._is_cut_off(risks)

    def heaviest(self, risks: NDArray[Any], count: int) -> list[dict[str, float]]:
        """The normal scores of the draws that give most of the mean."""
        draws = np.argsort(self._shares(risks))[-count:]
        return [{key: float(scores[at]) for key, scores in self._scores.items()} for at in draws]

    def draw_at(self, risks: NDArray[Any], level: float) -> int:
        """The number of the draw whose risk is such that the lower risks give this share of the mean."""
        order = np.argsort(risks)
        return int(order[np.searchsorted(np.cumsum(self._shares(risks)[order])[:-1], level)])

    def mean(self, values: NDArray[Any]) -> float:
        return float(np.average(values, weights=self._weights))

    def percentiles(self, values: Any, *levels: int) -> dict[str, float]:
        found = np.percentile(np.atleast_1d(values)[: self.count], levels).tolist()
        return dict(zip(map(str, levels), found, strict=True))


def _slices(random: np.random.Generator, count: int) -> NDArray[Any]:
    """One place in each of `count` equal slices of (0, 1)."""
    return ((random.permutation(count) + random.random(count)) / max(count, 1)).clip(1e-15, 1 - 1e-15)


def _scores(places: NDArray[Any]) -> NDArray[Any]:
    from scipy.special import ndtri

    return ndtri(places.clip(1e-15, 1 - 1e-15))
