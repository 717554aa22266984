"""Crossing probabilities against Tables 2 and 3 of Melcher et al., and against sampled readings."""

from dataclasses import replace

import numpy as np
import pytest

from mbsa.readers.triggers.physics import Measurement, normal_below
from tests.support import close_to

NOMINAL = Measurement(40, 25, 0.75, 60, "zero", mid_value=False, independent=False)
LEAKING = replace(NOMINAL, value=20, harmful="fullScale")


def test_sensors_at_zero():
    assert [NOMINAL.consolidated(4, failed) for failed in (1, 2, 3)] == [
        (30, 0.5625),
        (20, 0.375),
        (10, 0.1875),
    ]
    assert [NOMINAL.crossing(4, failed) for failed in (1, 2, 3)] == close_to([3.086151e-19, 1, 1], 1e-6)


def test_sensors_at_full_scale():
    assert [LEAKING.consolidated(4, failed) for failed in (1, 2, 3)] == [(30, 0.75), (40, 0.75), (50, 0.75)]
    assert 1 - LEAKING.crossing(4, 1) == close_to(1.308392e-11, 1e-5)
    assert LEAKING.crossing(4, 2) == LEAKING.crossing(4, 3) == 1


def test_independent_noise():
    independent = replace(NOMINAL, independent=True)
    assert independent.consolidated(4, 1) == close_to((30, 0.324760), 1e-5)
    assert independent.crossing(4, 1) == close_to(8.704626e-54, 1e-6)


@pytest.mark.parametrize("value", [20, 24.9, 25.5, 28, 33])
def test_the_mid_value_of_two_is_their_average_far_into_the_tail(value):
    pair = replace(NOMINAL, value=value, mid_value=True, independent=True)
    assert pair.crossing(2, 0) == close_to(normal_below((25 - value) / (0.75 / 2**0.5)), 1e-6)


@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize("mid_value", [False, True])
@pytest.mark.parametrize("readings", [1, 3, 4, 6])
@pytest.mark.parametrize(("value", "harmful"), [(27, "zero"), (48, "zero"), (22, "fullScale")])
def test_against_sampled_readings(independent, mid_value, readings, value, harmful):
    measurement = Measurement(value, 25, 3, 60, harmful, mid_value, independent)
    noise = 3 * np.random.default_rng(1).standard_normal((20_000, readings if independent else 1))
    for failed in range(readings + 1):
        is_failed = np.arange(readings) < failed
        values = np.where(is_failed, 0 if harmful == "zero" else 60 + noise, value + noise)
        merged = (np.median if mid_value else np.mean)(values, axis=1)
        crossed = np.mean(merged < 25 if harmful == "zero" else merged > 25)
        assert measurement.crossing(readings, failed) == pytest.approx(crossed, abs=0.012)
