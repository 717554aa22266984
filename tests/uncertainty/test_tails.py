"""Means that come from far out in a tail, against quadrature and moments."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

import mbsa
from benchmarks import long_tails
from mbsa.analysis.distributions import UncertainInput, lognormal
from mbsa.solvers.sampling.sample import Sample
from mbsa.solvers.sampling.statistics import Judgement
from tests.models import fails
from tests.reliability.models import function, phase, require
from tests.simulation.models import Plant
from tests.support import close_to, run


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


def test_a_mean_from_eight_deviations_out(bench):
    channel = bench.block("Channel", 1e-7).apply("Uncertainty", "LognormalValue", errorFactor=10.0)
    bench.vehicle.part("channel", channel, 6), bench.part("voter", 1e-40, required=1)
    bench.vehicle.connect("channel.out", "voter.in")
    truth = mean_risk(1e-7, 10, 6)
    result = bench.check("voter", limit=truth / 2)["voter"]
    assert result.verdict == "fail" and 0.9 * truth < result.lower < truth < result.upper < 1.1 * truth


def test_independent_inputs_are_integrated_exactly(tmp_path):
    products = [[long_tails.Group(1e-4, 15, 1, 1)] * 5]
    result = mbsa.check(long_tails.model(products, 9e-16, tmp_path / "m.uml"), write=False)["R"]
    assert (result.verdict, result.value) == ("fail", close_to(9.650e-16, 1e-4))
    assert [result.lower, result.upper] == close_to([long_tails.truth(products)] * 2, 1e-7)
    details = result.solution.details
    assert len(details["integrated"]) == 5 and details["percentiles"]["50"] < result.value / 100


@pytest.mark.parametrize("seed", [1, 2, 26])
def test_sums_of_products(tmp_path, seed):
    products = long_tails.case(seed)
    truth = long_tails.truth(products)
    for lower, upper in (long_tails.checked(products, 0, tmp_path), long_tails.without_cut_sets(products, 0)):
        assert truth / 2 < lower <= truth <= upper < 2 * truth


def test_a_cut_set_that_matters_only_far_out_in_three_tails(tmp_path):
    plain, hidden = (
        [long_tails.Group(1e-11, 1.5, 2, 2)],
        [long_tails.Group(x, 30, 3, 3) for x in (2e-5, 3e-5, 4e-5)],
    )
    truth = long_tails.truth([plain, hidden])
    assert truth > 10 * long_tails.truth([plain])
    lower, upper = long_tails.checked([plain, hidden], 0, tmp_path)
    assert 0.8 * truth < lower < truth < upper < 1.2 * truth


def averaged(function, rate, error_factor=30):
    sigma = math.log(error_factor) / stats.norm.ppf(0.95)
    return integrate.quad(
        lambda z: stats.norm.pdf(z) * function(rate * math.exp(sigma * z - sigma**2 / 2)), -9, 12, epsabs=0
    )[0]


@pytest.mark.parametrize("shape", [1.0, 2.0])
def test_an_input_that_is_read_after_two_phases_and_lies_in_series(bench, shape):
    """Two parts of one rate must last the first phase. One of them and a backup must last the second."""
    block = bench.block("Unit", 5e-3).apply("Uncertainty", "LognormalValue", errorFactor=30.0)
    block.apply("Reliability", "WeibullLife", shape=shape)
    string = function(bench, "string", [bench.vehicle.part("unit", block, 2), bench.part("cable", 2e-3)])
    bench.fly(
        phase(bench, "out", 4, string), phase(bench, "back", 6, string, bench.part("b", 0.03), required=1)
    )
    require(bench, idleAgeing=True)

    def lasts(hours):
        own = averaged(lambda rate: math.exp(-2 * (rate * math.gamma(1 + 1 / shape) * hours) ** shape), 5e-3)
        return own * math.exp(-2e-3 * hours)

    result = bench.check()["M"]
    assert result.solution.details["integrated"] == ["Unit"]
    assert result.value == close_to(lasts(4) - (lasts(4) - lasts(10)) * fails(0.03), 1e-7)


def test_a_rate_that_a_common_cause_splits_is_sampled(bench):
    block = bench.block("Unit", 1e-3).apply("Uncertainty", "LognormalValue", errorFactor=30.0)
    bench.model.add("packagedElement", "Class", "Heat").apply(
        "PRA", "CommonCause", members=[bench.vehicle.part("unit", block, 2)], factors=[0.1]
    )
    bench.part("voter", 0.0, required=1), bench.vehicle.connect("unit.out", "voter.in")
    truth = averaged(lambda rate: 1 - (1 - fails(0.1 * rate)) * (1 - fails(0.9 * rate) ** 2), 1e-3)
    result = bench.check("voter")["voter"]
    assert not result.solution.details["integrated"]
    assert 0.95 * truth < result.lower < truth < result.upper < 1.05 * truth


def test_weights_that_rest_on_a_few_draws_give_no_upper_bound():
    inputs = [UncertainInput(str(key), "", False, lognormal(1e-5, 30), None, []) for key in range(12)]
    sample = Sample(inputs, 400, 0)
    assert sample.judge(Judgement(), math.prod(sample.drawn.values()))[2] == math.inf


def test_the_mean_of_an_open_psa_tree(tmp_path):
    numbers = "".join(f'<float value="{each}"/>' for each in (1e-5, 30, 0.95))
    law = f'<exponential><lognormal-deviate>{numbers}</lognormal-deviate><float value="10"/></exponential>'
    inputs = "".join(f'<basic-event name="e{at}"/>' for at in range(9))
    events = "".join(f'<define-basic-event name="e{at}">{law}</define-basic-event>' for at in range(9))
    gate = f'<define-gate name="top"><and>{inputs}</and></define-gate>'
    (path := tmp_path / "tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="t">{gate}{events}</define-fault-tree></opsa-mef>'
    )
    answer = json.loads(run("fta", path, "--format", "json").stdout)
    (found,) = (each["uncertainty"] for each in answer["tops"])
    truth = mean_risk(1e-5, 30, 1) ** 9
    assert 0.9 * truth < found["lower"] < truth < found["upper"] < 1.1 * truth
