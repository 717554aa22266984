"""Means that come from far out in a tail, against quadrature and moments."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import mbsa
from mbsa.analysis.distributions import lognormal
from mbsa.readers.uncertainty.inputs import UncertainInput
from mbsa.solvers.sampling.sample import Sample
from mbsa.solvers.sampling.statistics import Judgement
from tests.models import fails
from tests.reliability.models import phase, require
from tests.simulation.models import Plant


def mean_risk(rate, error_factor, count):
    """That all of `count` parts with one lognormal rate fail in ten hours."""
    sigma = math.log(error_factor) / stats.norm.ppf(0.95)
    return integrate.quad(
        lambda z: stats.norm.pdf(z) * fails(rate * math.exp(sigma * z - sigma**2 / 2)) ** count,
        -8,
        12,
        epsabs=0,
    )[0]


@pytest.mark.parametrize(
    ("error_factor", "alike", "types", "others"),
    [(10, 3, 1, 0), (30, 4, 1, 0), (1000, 2, 1, 0), (30, 1, 3, 0), (10, 2, 2, 0), (10, 3, 1, 20)],
)
def test_the_interval_of_a_mean_covers_it(error_factor, alike, types, others):
    inputs = [
        UncertainInput(str(key), "", False, lognormal(1e-5, error_factor), None, [])
        for key in range(types + others)
    ]
    truth, covered = mean_risk(1e-5, error_factor, alike) ** types, 0
    for seed in range(100):
        sample = Sample(inputs, 400, seed)
        risks = math.prod((-np.expm1(-10 * sample.drawn[str(key)])) ** alike for key in range(types))
        _, lower, upper = sample.judge(Judgement(), risks)
        covered += lower <= truth <= upper
    assert covered >= 97


def test_triple_redundancy_does_not_pass_at_half_its_mean_risk(bench):
    channel = bench.block("Channel", 1e-5).apply("Uncertainty", "LognormalValue", errorFactor=10.0)
    bench.vehicle.part("channel", channel, 3), bench.part("voter", 1e-20, required=1)
    bench.vehicle.connect("channel.out", "voter.in")
    truth = mean_risk(1e-5, 10, 3)
    result = bench.check("voter", limit=truth / 2)["voter"]
    assert result.verdict == "fail" and result.lower < truth < result.upper


def test_a_reliability_close_to_one(bench):
    channel = bench.block("Channel", 1e-5).apply("Uncertainty", "LognormalValue", errorFactor=30.0)
    truth = mean_risk(1e-5, 30, 4)
    bench.fly(phase(bench, "fly", 10, bench.vehicle.part("channel", channel, 4), required=1))
    require(bench, 1 - 0.8 * truth)
    result = bench.check()["M"]
    assert result.verdict == "fail" and 1 - result.value == pytest.approx(truth, rel=0.01)
    assert mbsa.MissionMonitor(bench.path).update().advice == "abort"


def test_an_end_state_requirement(tmp_path):
    plant = Plant(tmp_path, limit=mean_risk(1e-5, 10, 3) / 10)
    plant.units(3, 1e-5), plant.unit_block.apply("Uncertainty", "LognormalValue", errorFactor=10.0)
    result = mbsa.check(plant.m.save(plant.path), write=False, settings=mbsa.Settings(samples=40))["R1"]
    assert result.verdict == "fail" and result.lower < mean_risk(1e-5, 10, 3) < result.upper


def test_a_mean_from_beyond_the_farthest_draws_does_not_pass(bench):
    channel = bench.block("Channel", 1e-7).apply("Uncertainty", "LognormalValue", errorFactor=10.0)
    bench.vehicle.part("channel", channel, 6), bench.part("voter", 1e-40, required=1)
    bench.vehicle.connect("channel.out", "voter.in")
    truth = mean_risk(1e-7, 10, 6)
    result = bench.check("voter", limit=truth / 2)["voter"]
    assert result.verdict == "undecided" and truth < result.upper
