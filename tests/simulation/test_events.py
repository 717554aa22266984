"""Each kind of event against its closed form, on both routes where both apply."""

import math
import random

import numpy as np
import pytest

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from tests.simulation.models import Plant, agrees, codes
from tests.support import close_to
from tools.charts import Chart, variable


def both_routes(plant, expected):
    assert plant.estimate("exact").value == close_to(expected)
    assert agrees(plant.estimate(), expected)


def test_tiny_probabilities_keep_their_digits(tmp_path):
    plant = Plant(tmp_path)
    plant.units(3, 1e-9)
    both_routes(plant, (-math.expm1(-1e-8)) ** 3)


def test_a_stiff_repairable_pair(tmp_path):
    rate, repair, time = 1e-6, 100.0, 1e5
    plant = Plant(tmp_path, time=time)
    plant.units(2, rate).event("Failed", "Working", "repair", "Exponential", rate=repair)
    fast = (3 * rate + repair + math.sqrt((3 * rate + repair) ** 2 - 8 * rate**2)) / 2
    slow = 2 * rate**2 / fast
    both_routes(plant, (-fast * math.expm1(-slow * time) - slow) / (fast - slow))


def test_a_rare_weibull_failure(tmp_path):
    plant = Plant(tmp_path)
    plant.chart.event("Up", "Down", "wears out", "Weibull", scale=1e4, shape=3.0)
    assert agrees(plant.estimate(), 1e-9)
    with pytest.raises(Undecided, match="wears out is neither"):
        plant.estimate("exact")


def test_a_weibull_clock_pauses_while_its_guard_is_false(tmp_path):
    plant = Plant(tmp_path)
    plant.chart.event("Up", "Down", "wears out", "Weibull", "time < 2 or time > 7", scale=8.0, shape=2.0)
    assert agrees(plant.estimate(), -math.expm1(-((5 / 8) ** 2)), 0.03)


def test_renewal_restarts_the_clock(tmp_path):
    plant = Plant(tmp_path)
    plant.chart.event("Up", "Down", "wears out", "Weibull", scale=10.0, shape=2.0)
    plant.chart.event("Up", "Up", "overhaul", "Delay", hours=4.0)
    assert agrees(plant.estimate(), -math.expm1(-(0.16 + 0.16 + 0.04)), 0.03)


def test_demands_with_a_counted_retry(tmp_path):
    plant = Plant(tmp_path, ["Up", "Running"])
    variable(plant.block, "tries")
    plant.chart.event("Up", "Up", "misfires", "Demand", "tries < 3", "tries += 1", probability=1e-3)
    plant.chart.transition("Up", "Running", guard="tries < 3")
    plant.chart.transition("Up", "Down", guard="else")
    both_routes(plant, 1e-9)


def test_a_loop_of_demands_that_ends_is_no_error(tmp_path):
    plant = Plant(tmp_path, ["Up", "Running"])
    plant.chart.event("Up", "Up", "again", "Demand", probability=0.9)
    plant.chart.event("Up", "Down", "breaks", "Demand", probability=0.02)
    plant.chart.transition("Up", "Running")
    both_routes(plant, 0.2)


@pytest.mark.parametrize("shock", [0.0, 1e-7])
def test_common_cause(tmp_path, shock):
    plant = Plant(tmp_path)
    plant.units(2, 1e-4)
    plant.unit_block.apply("PRA", "CommonCause", members=[plant.unit_block], factors=[0.01], shockRate=shock)
    common, alone = -math.expm1(-1e-5 - 10 * shock), -math.expm1(-0.99e-3)
    both_routes(plant, common + (1 - common) * alone**2)


def test_loads_and_the_demand_that_opens_a_phase(tmp_path):
    plant = Plant(tmp_path, ["Up", "Safe"], time=0.0)
    plant.units(1, 0.01)
    mission = plant.m.mission(system=plant.block, time_unit="min")
    phases = mission.phase("Climb", 60, load=5.0), mission.phase("Land", 120)
    mission.sequence(mission.start, *phases, mission.end)
    gear = plant.m.block("Gear")
    plant.block.part("gear", gear)
    chart = Chart(gear, ["In", "Out", "Jammed"])
    chart.event("In", "Jammed", "jams", "Demand", "phase is Land", probability=0.5)
    chart.transition("In", "Out", guard="phase is Land")
    plant.chart.transition("Up", "Down", "crash", "gear is Jammed")
    for phase in phases:
        plant.m.relate("Refine", phase, plant.requirement)
    expected = [-math.expm1(-0.05), 1 - 0.5 * math.exp(-0.07)]
    assert [case.estimate.value for case in plant.task().solve(Settings()).cases] == close_to(expected)
    study = plant.outlook().study
    climb = next(at for at, moment in enumerate(study.moments) if moment.time == 1)
    assert agrees(study.estimate([0], climb), expected[0])


def test_thresholds_are_found_exactly(tmp_path):
    plant = Plant(tmp_path, ["Up", "Falling"], time=1000.0)
    variable(plant.block, "x", rate="0.7 if self is Up else -0.3")
    variable(plant.block, "cycles")
    plant.chart.transition("Up", "Falling", guard="x > 0.1 and cycles < 100", effect="cycles = cycles + 1")
    plant.chart.transition("Falling", "Up", guard="3 * x <= 0")
    plant.chart.transition("Up", "Down", guard="x >= 2")
    assert plant.first_end() == close_to(100 * (0.1 / 0.7 + 0.1 / 0.3) + 2 / 0.7, 1e-12)


@pytest.mark.parametrize("guard", ["time >= 10", "x >= 1", "2 * time > 20"])
def test_what_happens_at_the_last_instant_counts(tmp_path, guard):
    plant = Plant(tmp_path)
    variable(plant.block, "x", rate="0.1")
    plant.chart.transition("Up", "Down", guard=guard)
    assert plant.estimate().value == 1


def test_physics_runs_only_when_named_and_is_read_afresh(tmp_path):
    plant, file = Plant(tmp_path, time=100.0), tmp_path / "heat.py"
    variable(plant.block, "temperature", initial=20.0, physics="heat")
    variable(plant.block, "hot", initial=120.0)
    plant.chart.transition("Up", "Down", guard="temperature >= 95")
    for lag in (4, 5):
        file.write_text(
            "import numpy as np\n"
            "def heat(value, hours, now):\n"
            "    goal = np.where(now.is_in('self', 'Up'), now['hot'], 0)\n"
            f"    return goal + (value - goal) * np.exp(-hours / {lag})\n"
        )
        assert plant.first_end(physics=str(file)) == close_to(lag * math.log(4), 1e-12)
    with pytest.raises(Undecided, match="--physics"):
        plant.task().solve(Settings())
    for text in (
        "",
        "def heat(",
        "def heat(*_): return 1 / 0",
        "def heat(*_): return float('nan')",
        "exit()",
    ):
        file.write_text(text)
        assert codes(lambda: plant.first_end(physics=str(file))) == {"bad-physics"}


@pytest.mark.parametrize("seed", range(6))
def test_random_chains_agree_with_the_matrix_exponential(tmp_path, seed):
    from scipy.linalg import expm

    draw, names = random.Random(seed), ["Up", "B", "C", "D", "Down"]
    plant, generator = Plant(tmp_path, names[:-1]), np.zeros((5, 5))
    for source in range(4):
        for target in sorted({source + 1, draw.randrange(5)} - {source}):
            generator[source, target] = rate = 10 ** draw.uniform(-2.5, 0)
            plant.chart.event(names[source], names[target], "", "Exponential", rate=rate)
    both_routes(plant, expm(10 * (generator - np.diag(generator.sum(axis=1))))[0, 4])


def test_an_inactive_part_does_not_fail_and_backs_nothing_up(tmp_path):
    plant = Plant(tmp_path, time=0.0)
    plant.units(2, 0.01)
    mission = plant.m.mission(system=plant.block, time_unit="h")
    saving = mission.phase("Saving", 8, configuration=plant.block.configuration("One", {"unit": 1}))
    mission.sequence(mission.start, saving, mission.phase("Full", 2), mission.end)
    both_routes(plant, -math.expm1(-0.08) + math.exp(-0.08) * math.expm1(-0.02) ** 2)


def test_physics_with_a_rare_failure(tmp_path):
    plant, file = Plant(tmp_path, ["Up", "Hot"]), tmp_path / "heat.py"
    file.write_text("def heat(value, hours, now): return value * 2 ** (hours * now.is_in('self', 'Hot'))")
    variable(plant.block, "temperature", initial=1.0, physics="heat")
    plant.chart.event("Up", "Hot", "cooling stops", "Exponential", rate=1e-9)
    plant.chart.transition("Hot", "Down", guard="temperature > 16")
    assert agrees(plant.estimate(physics=str(file)), 6e-9, 0.03)
