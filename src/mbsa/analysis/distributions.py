"""Distributions of positive quantities, each as its quantile function. Bad data raises ValueError."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Quantiles = Callable[[NDArray[Any]], NDArray[Any]]
_GRID = 20_001
_EDGE = 7.0
"""Beyond this normal score, floating point no longer tells a quantile's level from 1."""


@dataclass(frozen=True)
class Observation:
    """A value known to lie between two ends, which may be equal, or infinite."""

    low: float
    high: float


def observations(text: str, scale: float) -> list[Observation]:
    """From `120; 100..200; >500`. A comma separates only with a blank after it, so `1,5` is refused."""
    found = []
    for item in filter(None, map(str.strip, re.split(r";|,\s", text))):
        ends = [item[1:], "inf"] if item.startswith(">") else item.split("..")
        try:
            low, high = float(ends[0]) * scale, float(ends[-1]) * scale
        except ValueError:
            raise ValueError(f"{item!r} is not a number, `low..high` or `>time`") from None
        if len(ends) > 2 or not 0 <= low < 1e30 or not (low < high if len(ends) == 2 else low > 0):
            raise ValueError(f"{item!r} is empty or impossible")
        found.append(Observation(low, high))
    return found


def uniform(low: float, high: float) -> Quantiles:
    if not 0 < low < high:
        raise ValueError(f"the interval from {low:g} to {high:g} is empty, or not above 0")
    return lambda at: low + (high - low) * at


def normal(mean: float, deviation: float) -> Quantiles:
    from scipy.special import ndtr, ndtri

    if deviation <= 0:
        raise ValueError("the deviation must be above 0")
    cut = ndtr(-mean / deviation)
    return lambda at: np.maximum(mean + deviation * ndtri(cut + (1 - cut) * at), mean * 1e-12)


def lognormal(mean: float, error_factor: float) -> Quantiles:
    if not 1 < error_factor <= 1000:
        raise ValueError(f"the error factor {error_factor:g} is not above 1 and at most 1000")
    return deviate("lognormal", mean, error_factor, 0.95)


def deviate(kind: str, *given: Any) -> Quantiles:
    """A distribution of the Open-PSA format. It may reach below 0, and its parameters may be arrays of draws.

    A lognormal is given as mean, error factor and level, or as mu and sigma. A histogram is given as its first edge,
    then each bin's upper edge and weight.
    """
    from scipy.special import betaincinv, gammaincinv, ndtri

    first, second, *others = given
    if kind == "lognormal" and others:
        if np.any(second < 1) or not np.all((others[0] > 0.5) & (others[0] < 1)):
            raise ValueError("a lognormal needs an error factor of 1 or more, and a level between 0.5 and 1")
        sigma = np.log(second) / ndtri(others[0])
        return lambda at: first * np.exp(sigma * ndtri(at) - sigma**2 / 2)
    if kind == "histogram":
        if any(map(np.ndim, given)):
            raise ValueError("the bins of a histogram are uncertain themselves")
        below = np.cumsum([0, *given[2::2]])
        return lambda at: np.interp(at, below / below[-1], [first, *given[1::2]])
    laws: dict[str, Quantiles] = {
        "uniform": lambda at: first + (second - first) * at,
        "normal": lambda at: first + second * ndtri(at),
        "lognormal": lambda at: np.exp(first + second * ndtri(at)),
        "gamma": lambda at: second * gammaincinv(first, at),
        "beta": lambda at: betaincinv(first, second, at),
    }
    return laws[kind]


def posterior_rate(lives: Sequence[Observation], prior_failures: float, prior_time: float) -> Quantiles:
    """Exponential lives and a gamma prior. Updating batch by batch gives the same as pooling them."""
    failures = prior_failures + sum(life.low == life.high for life in lives)
    time = prior_time + math.fsum(life.low for life in lives)
    spans = [life.high - life.low for life in lives if life.low < life.high < math.inf]
    if not lives or prior_failures < 0 or prior_time < 0:
        raise ValueError("there are no lives, or the prior is negative")
    if time <= 0 or failures + len(spans) < 0.1:
        raise ValueError("the data and prior put no bound on the rate")

    def log_density(log_rate: NDArray[Any]) -> NDArray[Any]:
        rate = np.exp(log_rate)
        return sum((np.log(-np.expm1(-rate * span)) for span in spans), failures * log_rate - time * rate)

    coarse = math.log((failures + len(spans)) / time) + np.linspace(-300, 10, _GRID)
    heights = log_density(coarse)
    kept = np.flatnonzero(heights > heights.max() - 30)
    grid = np.linspace(coarse[max(kept[0] - 1, 0)], coarse[min(kept[-1] + 1, _GRID - 1)], _GRID)
    heights = log_density(grid)
    logarithm = _tabulated(grid, np.exp(heights - heights.max()))
    return lambda at: np.exp(logarithm(at))


def fitted(estimates: Sequence[Observation]) -> Quantiles:
    """The likeliest spline density for point and interval data (Nannapaneni et al., equation 6).

    As a mixture of B-splines it cannot go negative, and expectation maximisation finds the one optimum.
    """
    from scipy.interpolate import BSpline

    low, high = (
        min((each.low for each in estimates), default=0),
        max((each.high for each in estimates), default=0),
    )
    if not 0 < low < high < math.inf:
        raise ValueError("the estimates must be above 0, finite, and not all the same")
    # Few knots, since with many the likelihood is best served by a spike at each point.
    knots = np.concatenate([[0, 0], np.linspace(0, 1, 1 + math.ceil(math.sqrt(len(estimates)))), [1, 1]])
    basis = BSpline(knots, np.eye(len(knots) - 3), 2)
    areas = basis.integrate(0, 1)
    # On a log scale, or among sources that differ a hundredfold the short lives would all but vanish.
    span = math.log(high / low)
    ends = [(math.log(each.low / low) / span, math.log(each.high / low) / span) for each in estimates]
    likelihoods = np.array([basis(a) if a == b else basis.integrate(a, b) for a, b in ends]) / areas
    weights = areas
    for _ in range(2000):
        weights = weights * (likelihoods / (likelihoods @ weights)[:, None]).mean(axis=0)
    grid = np.linspace(0, 1, _GRID)
    return _tabulated(low * (high / low) ** grid, basis(grid) @ (weights / areas))


def _tabulated(grid: NDArray[Any], density: NDArray[Any]) -> Quantiles:
    below = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return lambda at: np.interp(at, below / below[-1], grid)


@dataclass(frozen=True, eq=False)
class UncertainInput:
    """A failure rate per hour, or a factor on the length of some phases or on a mode. All that use it share a draw."""

    key: str
    name: str
    is_time: bool
    quantiles: Quantiles
    law: object
    """What it was made from, as JSON values."""
    users: list[str]
    """The parts or phases that share its draw."""
    is_contradicted: bool = False
    """Whether the typed value lies outside the distribution."""
    is_mode: bool = False

    @property
    def unit(self) -> str:
        return "factor on time" if self.is_time else "factor on the mode" if self.is_mode else "per hour"

    @cached_property
    def has_long_tail(self) -> bool:
        median, far = self.quantiles(np.array([0.5, 1 - 1e-9]))
        return bool(far > 5 * median)

    def scaled(self, factor: float) -> UncertainInput:
        return replace(self, quantiles=lambda at: factor * self.quantiles(at))

    def at_scores(self, scores: NDArray[Any]) -> NDArray[Any]:
        """The values at standard normal scores. The farthest tail goes on as a lognormal one would."""
        from scipy.special import ndtr, ndtri

        values = self.quantiles(ndtr(scores.clip(-_EDGE, _EDGE)))
        if scores.max(initial=0) > _EDGE:
            levels = ndtr(np.array([_EDGE - 1, _EDGE]))
            (near, far), (first, last) = self.quantiles(levels), ndtri(levels)
            if 0 < near < far:
                values = values * (far / near) ** (np.maximum(scores - _EDGE, 0) / (last - first))
        return values
