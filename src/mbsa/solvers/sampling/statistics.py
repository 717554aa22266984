"""A figure of a sample, with its sampling error."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

CONFIDENCE = 0.99
FEWEST = 30
_Z = 2.5758293035489004
_BINS = 256


@dataclass(frozen=True)
class Judgement:
    statistic: str = "mean"
    percentile: float = 0.0

    def __str__(self) -> str:
        return f"percentile {self.percentile:g}" if self.statistic == "percentile" else self.statistic

    def of(self, values: NDArray[Any], weights: NDArray[Any] | None = None) -> tuple[float, float, float]:
        """The figure and its confidence interval, which is open where the sample is too small to close it.

        Only the mean takes `weights`, which average 1.
        """
        if self.statistic == "percentile":
            return _percentile(values, self.percentile / 100)
        if values.min() == values.max():
            figures = (float(values[0]),) * 3
        else:
            figures = _mode(values) if self.statistic == "mode" else _mean(values, weights)
        return figures if len(values) >= FEWEST else (figures[0], 0.0, math.inf)


def _mean(values: NDArray[Any], weights: NDArray[Any] | None) -> tuple[float, float, float]:
    """Widened on the side of a long tail, which a sample tends to understate."""
    mean, root = float(np.average(values, weights=weights)), math.sqrt(len(values))
    errors = (values - mean) * (1.0 if weights is None else weights)
    # Scaled, since the cube of a very small risk would underflow.
    scale = float(np.abs(errors).max())
    spread = float((errors / scale).std(ddof=1)) * scale
    scaled = errors / spread
    lean = float((scaled * scaled * scaled).mean()) * (2 * _Z**2 + 1) / (6 * root)
    error = spread / root
    return mean, max(0.0, mean - error * (_Z + max(0, -lean))), mean + error * (_Z + max(0, lean))


def _percentile(values: NDArray[Any], level: float) -> tuple[float, float, float]:
    """Between order statistics, whatever the distribution."""
    from scipy.special import bdtr  # importing scipy.stats would take longer than the sampling

    ordered = np.concatenate([[0], np.sort(values), [math.inf]])
    count = len(values)
    low, high = (
        bisect_left(range(count), chance, key=lambda below: bdtr(below, count, level))
        for chance in ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2)
    )
    return float(np.quantile(values, level)), float(ordered[low]), float(ordered[high + 1])


def density(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """A Gaussian kernel estimate: places, heights, and the heights' standard errors."""
    low, first, third, high = np.quantile(values, [0.0005, 0.25, 0.75, 0.9995])
    spread = min(float(values.std()), (third - first) / 1.34) or float(values.std())
    width = 0.9 * spread * len(values) ** -0.2
    ends = max(low, first - 40 * spread), min(high, third + 40 * spread)
    counts, edges = np.histogram(
        values, _BINS, ends if ends[1] - ends[0] > 1e-12 * ends[1] else (low * 0.999, high * 1.001)
    )
    places = (edges[1:] + edges[:-1]) / 2
    width = max(width, edges[1] - edges[0])
    kernel = np.exp(-(((places[:, None] - places) / width) ** 2) / 2)
    # Rows are normalised over the range, so that a density which is highest at its edge stays so.
    kernel /= kernel.sum(axis=1, keepdims=True)
    scale = len(values) * (edges[1] - edges[0])
    return places, kernel @ counts / scale, np.sqrt(kernel**2 @ counts) / scale


def _mode(values: NDArray[Any]) -> tuple[float, float, float]:
    """The interval holds every place that the sample cannot tell from the peak."""
    places, heights, errors = density(values)
    peak, step = int(heights.argmax()), float(places[1] - places[0])
    rivals = places[heights + _Z * errors >= heights[peak] - _Z * errors[peak]]
    mode = float(places[peak].clip(values.min(), values.max()))
    return mode, max(0.0, float(rivals.min()) - step), float(rivals.max()) + step
