"""The probability that a component is failed at a time. Every argument may be an array."""

from __future__ import annotations

from typing import Any

import numpy as np


def exponential(rate: Any, time: Any) -> Any:
    return -np.expm1(-rate * time)


def weibull(scale: Any, shape: Any, delay: Any, time: Any) -> Any:
    with np.errstate(over="ignore"):
        return -np.expm1(-((np.maximum(time - delay, 0) / scale) ** shape))


def repairable(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> Any:
    """Open-PSA's GLM."""
    total = rate + repair_rate
    return rate * _time_before(total, time) + on_demand * np.exp(-total * time)


def periodically_tested(rate: Any, interval: Any, first_test: Any, time: Any) -> Any:
    """Tests and repairs take no time. At the instant of a test, the value is the one just before it."""
    since_test = np.mod(time - first_test, interval)
    return exponential(
        rate, np.where(time <= first_test, time, np.where(since_test > 0, since_test, interval))
    )


def tested_and_repaired(
    rate: Any,
    rate_in_test: Any,
    repair_rate: Any,
    interval: Any,
    first_test: Any,
    failure_by_test: Any,
    test_duration: Any,
    available_in_test: Any,
    coverage: Any,
    bad_restart: Any,
    time: Any,
) -> Any:
    """Open-PSA's full periodic test. The component works, is failed unseen, or is in repair.

    A test finds a failure with the chance `coverage`, and the repair starts when the test ends. A repair leaves the
    component failed with the chance `bad_restart`. A component in repair is not tested.
    """

    def from_repair(hours: Any) -> list[Any]:
        restarted = repair_rate * np.exp(-np.minimum(rate, repair_rate) * hours)
        works = (1 - bad_restart) * restarted * _time_before(np.abs(rate - repair_rate), hours)
        return [works, np.maximum(exponential(repair_rate, hours) - works, 0), np.exp(-repair_rate * hours)]

    def standby(hours: Any) -> Any:
        return _matrix([np.exp(-rate * hours), exponential(rate, hours), 0], [0, 1, 0], from_repair(hours))

    def test(hours: Any) -> Any:
        works = (1 - failure_by_test) * np.exp(-rate_in_test * hours)
        fails = failure_by_test + (1 - failure_by_test) * exponential(rate_in_test, hours)
        unseen = 1 - coverage
        return _matrix([works, fails * unseen, fails * coverage], [0, unseen, coverage], from_repair(hours))

    periods, since_test = np.divmod(np.maximum(time - first_test, 0), interval)
    state = standby(first_test)[..., :1, :]
    period = test(test_duration) @ standby(np.maximum(interval - test_duration, 0))
    while np.any(periods > 0):
        periods, odd = np.divmod(periods, 2)
        state = np.where(np.asarray(odd > 0)[..., None, None], state @ period, state)
        period = period @ period
        period /= period.sum(axis=-1, keepdims=True)
    last_test = test(np.minimum(since_test, test_duration))
    now = state @ last_test @ standby(np.maximum(since_test - test_duration, 0))
    is_out = np.logical_and(since_test <= test_duration, np.equal(available_in_test, 0))
    down = now[..., 0, 1] + now[..., 0, 2] + is_out * state[..., 0, 0] * last_test[..., 0, 0]
    return np.where(time <= first_test, exponential(rate, time), np.minimum(down, 1))


def _time_before(rate: Any, time: Any) -> Any:
    """The mean time that passes, up to `time`, before something happens at `rate`."""
    return np.where(rate > 0, exponential(rate, time) / np.where(rate > 0, rate, 1), time)


def _matrix(*rows: list[Any]) -> Any:
    """3 by 3 in the last two axes."""
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, 3, 3)
