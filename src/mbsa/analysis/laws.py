"""The probability that a component is failed at a time. The first two laws also take arrays."""

from __future__ import annotations

import math
from typing import Any

import numpy as np


def exponential(rate: Any, time: Any) -> Any:
    return -np.expm1(-rate * time)


def weibull(scale: Any, shape: Any, delay: Any, time: Any) -> Any:
    with np.errstate(over="ignore"):
        return -np.expm1(-((np.maximum(time - delay, 0) / scale) ** shape))


def repairable(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    """Open-PSA's GLM."""
    total = rate + repair_rate
    settled = rate / total * exponential(total, time) if total else 0.0
    return settled + on_demand * math.exp(-total * time)


def periodically_tested(rate: float, interval: float, first_test: float, time: float) -> float:
    """Tests and repairs take no time. At the instant of a test, the value is the one just before it."""
    since_test = time if time <= first_test else (time - first_test) % interval or interval
    return exponential(rate, since_test)
