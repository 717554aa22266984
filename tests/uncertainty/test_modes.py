"""Distributions on failure modes and failure states, and on a simulated route."""

import math

import numpy as np
import pytest
from scipy import integrate

import mbsa
from mbsa.checking.prepare import prepare
from mbsa.design.project import Project
from tests.models import codes, fails
from tests.simulation.models import Plant
from tests.support import close_to
from tests.uncertainty.test_tails import averaged, mean_risk
from tools.charts import Chart


def two_of(bench, block):
    bench.vehicle.part("unit", block, 2), bench.part("voter", 0.0, required=1)
    bench.vehicle.connect("unit.out", "voter.in")


def signal_mode(block, **tags):
    return block.add("nestedClassifier", "Class", "Drift").apply(
        "Trigger", "FailureMode", effect="zero", **tags
    )


def failure_state(block, **tags):
    return Chart(block, ["Working", "Stuck"]).states["Stuck"].apply("PRA", "FailureState", **tags)


@pytest.mark.parametrize(
    ("mode", "tags"),
    [(signal_mode, {"rate": 4e-4}), (signal_mode, {"share": 0.4}), (failure_state, {"share": 0.4})],
)
def test_only_the_mode_varies_and_instances_share_its_draw(bench, mode, tags):
    mode(block := bench.block("Unit", 1e-3), **tags).apply("Uncertainty", "LognormalValue", errorFactor=10.0)
    two_of(bench, block)
    truth = averaged(lambda rate: fails(rate + 6e-4) ** 2, 4e-4, 10)
    result = bench.check("voter")["voter"]
    assert 0.95 * truth < result.lower < truth < result.upper < 1.05 * truth
    assert result.solution.details["point_value"] == close_to(fails(1e-3) ** 2)


def test_a_distribution_on_a_mode_leaves_its_weibull_hazard_alone(bench):
    block = bench.block("Unit", 1e-3).apply("Reliability", "WeibullLife", shape=2.0)
    signal_mode(block, rate=4e-4).apply("Uncertainty", "LognormalValue", errorFactor=2.0)
    bench.vehicle.part("unit", block)
    point = bench.check("unit")["unit"].solution.details["point_value"]
    assert point == close_to(-math.expm1(-((1e-2 * math.gamma(1.5)) ** 2)))


def test_a_share_and_its_blocks_rate_vary_independently(bench):
    block = bench.block("Unit", 1e-3).apply("Uncertainty", "UniformValue", low=1e-4, high=9e-3)
    signal_mode(block, share=0.5).apply("Uncertainty", "UniformValue", of="factor", low=0.5, high=2.5)
    bench.vehicle.part("unit", block)
    truth = integrate.dblquad(lambda x, rate: fails(rate * (1 + x) / 2), 1e-4, 9e-3, 0.5, 2.5)[0] / (
        2 * 8.9e-3
    )
    result = bench.check("unit")["unit"]
    assert 0.98 * truth < result.lower < truth < result.upper < 1.02 * truth


def on_demand(bench, **distribution):
    state = failure_state(block := bench.block("Unit"), probability=0.1, demands=2)
    state.apply(
        "Uncertainty", "UniformValue", **{"of": "probability", "low": 0.05, "high": 0.45, **distribution}
    )
    bench.vehicle.part("unit", block)


def test_a_probability_on_demand(bench):
    on_demand(bench)
    result = bench.check("unit")["unit"]
    assert [result.lower, result.upper] == close_to([1 - (0.95**3 - 0.55**3) / 1.2] * 2, 1e-7)
    halved = mbsa.check(bench.path, write=False, overrides=["Stuck.probability=0.05"])["unit"]
    assert halved.value == close_to(1 - (0.975**3 - 0.775**3) / 0.6, 1e-7)


@pytest.mark.parametrize("distribution", [{"of": "failureRate"}, {"of": "mttf"}, {"high": 1.5}])
def test_what_a_state_cannot_take(bench, distribution):
    on_demand(bench, **distribution)
    assert codes(bench.errors("unit")) == ["uncertain-data"]


def test_a_distribution_on_a_state_that_is_no_failure(bench):
    Chart(block := bench.block("Unit", 1e-3), ["Idle"]).states["Idle"].apply(
        "Uncertainty", "LognormalValue", errorFactor=3.0
    )
    bench.vehicle.part("unit", block)
    assert codes(bench.errors("unit")) == ["uncertain-data"]


def test_a_mean_on_the_simulated_route(tmp_path):
    truth = integrate.quad(lambda rate: fails(rate) ** 2, 1e-5, 1e-3)[0] / 9.9e-4
    plant = Plant(tmp_path, limit=truth / 3)
    plant.units(2, 1e-4), plant.unit_block.apply("Uncertainty", "UniformValue", low=1e-5, high=1e-3)
    result = mbsa.check(
        plant.m.save(plant.path), write=False, settings=mbsa.Settings(solver="simulation", time_limit=600)
    )["R1"]
    assert result.verdict == "fail" and result.lower < truth < result.upper < 2 * truth
    assert result.solution.details["point_value"] < truth / 5


def test_a_what_if_on_the_rate_behind_an_uncertain_share(bench):
    block = bench.block("Unit", 1e-3)
    signal_mode(block, share=1.0).apply("Uncertainty", "LognormalValue", errorFactor=10.0)
    bench.vehicle.part("unit", block), bench.check("unit")
    (task,) = prepare(Project.open(bench.path))
    found = task.values_for({block.id: np.array([1e-3, 5e-3])}, mbsa.Settings())[0]
    assert found.tolist() == close_to([mean_risk(1e-3, 10, 1), mean_risk(5e-3, 10, 1)], 1e-6)
