"""A likelier route that is hard to meet, beside an unlikely one that is easy to meet."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gammaincc

from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.sampling.statistics import Judgement
from mbsa.solvers.simulation.histories import Mixture, Simulator
from mbsa.solvers.simulation.splitting import REPLICAS, CriticalTimes, Splitting
from tests.simulation.models import Plant, agrees
from tools.charts import variable


def with_decoy(folder, rate, states=("Up",), time=1000.0):
    plant = Plant(folder, states, time)
    plant.chart.event("Up", "Down", "decoy", "Exponential", rate=rate)
    return plant


def test_a_failure_that_matters_only_during_a_short_start(tmp_path):
    plant = with_decoy(tmp_path, 1e-15)
    plant.part("a", 1e-6)
    plant.chart.transition("Up", "Down", guard="a is Failed and time < 0.001")
    assert agrees(plant.estimate(), 1e-9 + 1e-12)


def test_a_weibull_failure_during_a_switch_over(tmp_path):
    plant = with_decoy(tmp_path, 1e-18, ["Up", "Switching", "Spare"], 100.0)
    plant.part("a").event("Working", "Failed", "", "Weibull", scale=1e4, shape=2.0)
    plant.part("b").event("Working", "Failed", "", "Weibull", scale=1e9, shape=0.7)
    plant.chart.transition("Up", "Switching", guard="a is Failed and b is Working")
    plant.chart.event("Switching", "Spare", "", "Delay", hours=1e-4)
    plant.chart.transition("Switching", "Down", guard="b is Failed")

    def density(time):
        return 2 * time / 1e8 * (((time + 1e-4) / 1e9) ** 0.7 - (time / 1e9) ** 0.7)

    assert agrees(plant.estimate(), quad(density, 0, 100, epsabs=0)[0] + 1e-16)


def test_a_second_failure_during_a_quick_repair(tmp_path):
    plant = with_decoy(tmp_path, 1e-18)
    for name in "ab":
        plant.part(name, 1e-6).event("Failed", "Working", "repair", "Exponential", rate=1e3)
    plant.part("slow", 1e-9)
    plant.chart.transition("Up", "Down", guard="a is Failed and b is Failed")
    assert agrees(plant.estimate(), 2 * 1e-6**2 / 1e3 * 1000 + 1e-15)


@pytest.mark.parametrize(
    ("form", "join", "state"), [("{}", " and ", "Failed"), ("not ({})", " or ", "Working")]
)
def test_particular_failures_among_many_need_no_plan(tmp_path, form, join, state):
    plant = with_decoy(tmp_path, 1e-17, time=10.0)
    plant.units(20, 1e-3, down_at=99)
    plant.chart.transition(
        "Up", "Down", guard=form.format(join.join(f"unit[{at}] is {state}" for at in range(1, 8)))
    )
    assert agrees(plant.estimate(), (-math.expm1(-0.01)) ** 7 + 1e-16)


def test_a_history_that_is_reined_in_keeps_its_weight_right(tmp_path, monkeypatch):
    from scipy.stats import gamma

    monkeypatch.setattr("mbsa.solvers.simulation.histories._SURPLUS", -30)
    plant = Plant(tmp_path)
    variable(plant.block, "shocks")
    plant.chart.event("Up", "Up", "shock", "Exponential", effect="shocks += 1", rate=6.0)
    plant.chart.transition("Up", "Down", guard="shocks >= 75")
    assert agrees(plant.estimate(), gamma.cdf(60, 75))


def test_many_faults_that_must_overlap(tmp_path):
    plant, rate, repairs = Plant(tmp_path, time=1000.0), 1e-6, (1e-2, 1.0, 1e2, 1e4)
    names = "abcdef"[: len(repairs)]
    for name, repair in zip(names, repairs, strict=True):
        plant.part(name, rate).event("Failed", "Working", "repair", "Exponential", rate=repair)
    plant.chart.transition("Up", "Down", guard=" and ".join(f"{name} is Failed" for name in names))

    def density(time):
        down = [-math.expm1(-repair * time) * rate / repair for repair in repairs]
        return sum(rate * math.prod(down) / last for last in down)

    expected = quad(density, 0, 1000, epsabs=0, points=[1, 10, 100])[0]
    assert agrees(plant.estimate(histories=16000), expected, precision=0.07)


def test_a_route_that_no_history_took_is_bounded_and_named(tmp_path):
    plant = with_decoy(tmp_path, 1e-12, time=10.0)
    plant.part("tank", 1e-6)
    variable(plant.block, "level", initial=10.0, rate="-1 if tank is Failed else 0")
    plant.chart.transition("Up", "Down", "runs dry", guard="level <= 0")
    found = plant.estimate(histories=2000)
    assert found.value < 2e-11 and found.upper == pytest.approx(1e-5, rel=1e-3)
    assert "no history took Plant: runs dry" in found.reason


def test_a_watchdog_bites_after_many_slow_steps_far_more_often_than_after_a_hang(tmp_path):
    plant = Plant(tmp_path, time=100.0)
    task = plant.part("task", states=["Running", "Hung"])
    variable(plant.block, "steps")
    task.event("Running", "Running", "step", "Exponential", "steps < 20", "steps += 1", rate=1.0)
    task.event("Running", "Hung", "hangs", "Exponential", "steps < 20", rate=1e-14)
    plant.chart.event("Up", "Down", "bites", "Delay", "steps < 20", hours=65.0)
    assert agrees(plant.estimate(), gammaincc(20, 65) + 20e-14)


def test_the_search_keeps_the_weight_of_a_long_history(tmp_path):
    """Some 50 jobs are done in turn. The chances of all their outcomes add up to 1."""
    plant, total = Plant(tmp_path, ["Up", "Busy"], 50.0), []
    plant.chart.event("Up", "Busy", "job", "Exponential", rate=1.0)
    plant.chart.event("Busy", "Up", "done", "Weibull", scale=0.01, shape=0.5)
    plant.chart.event("Busy", "Down", "overruns", "Delay", hours=4.0)

    def keep(ended, _):
        total.append(ended.weight.sum() / REPLICAS)
        return 1e-3, False

    model, random = Simulator(program := plant.task().program), np.random.default_rng(0)
    search = Splitting(model, Mixture.unguided(program), 2000, random, Deadline(60), CriticalTimes(), keep)
    search.search(scouting=False, is_brief=False)
    assert 0.5 < sum(total) < 2


@pytest.mark.parametrize("guards", [["{}", "a < 1e-9"], ["{} or a < 1e-9"]])
def test_a_narrow_route_is_bounded_though_a_known_one_needs_the_same_faults(tmp_path, guards):
    plant = with_decoy(tmp_path, 1e-11, time=100.0)
    for name in "ab":
        variable(plant.block, name, initial=1e3)
        plant.part(f"{name}_motor").event(
            "Working", "Failed", "", "Exponential", "", f"{name} = time", rate=1e-3
        )
    for guard in guards:
        plant.chart.transition(
            "Up", "Down", guard=guard.format("1000 < a * b < 1000.001 and a < 100 and b < 100")
        )
    found = plant.estimate(histories=2000)
    narrow = quad(lambda a: 1e-9 * math.exp(-1e-3 * (a + 1000 / a)) / a, 10, 100)[0]
    assert found.upper > 1e-9 + narrow and "Up->Down" in found.reason


def test_a_timed_route_that_needs_no_fault_is_bounded(tmp_path):
    plant = with_decoy(tmp_path, 1e-12, time=10.0)
    variable(plant.block, "level", rate="1")
    plant.chart.transition("Up", "Down", "overflows", guard="level >= 11")
    assert "no history took Plant: overflows" in plant.estimate(histories=2000).reason


def test_a_rare_phase_length_that_outlasts_a_delay_is_no_pass(tmp_path):
    plant = with_decoy(tmp_path, 1e-9, time=0.0)
    mission = plant.m.mission(system=plant.block, time_unit="h")
    mission.sequence(mission.start, flight := mission.phase("Flight", 10), mission.end)
    flight.apply("Uncertainty", "UniformValue", of="time", low=5.0, high=15.0)
    plant.chart.event("Up", "Down", "battery empty", "Delay", hours=14.999)
    found = plant.task().solve(Settings(samples=30)).cases[0].estimate
    assert found.value < 1e-7 and found.upper > 1e-4 and "a rare length of" in found.reason


def test_equal_draws_say_nothing_of_a_percentile_beyond_them():
    assert Judgement("percentile", 99.9).of(np.zeros(400)) == (0, 0, math.inf)
