"""Equality, rounding and events in the same instant."""

import math

import pytest

from mbsa.core.settings import Settings
from tests.simulation.models import Plant, agrees, codes
from tests.support import close_to
from tools.charts import Chart, variable


@pytest.mark.parametrize(
    ("initial", "law", "guard", "time"),
    [
        (3.0, "np.maximum(value - hours, 0)", "x <= 0", 3),
        (3.0, "np.where(now.time + hours > 5, 100, value)", "x > 50", 5),
        (1e6, "value + 1e-5 * hours", "x > 1000000.00005", 5),
        (0.0, "np.maximum(now.time + hours - 4, 0)", "x > 0", 4),
    ],
)
def test_physics_that_rests_jumps_or_creeps(tmp_path, initial, law, guard, time):
    plant, file = Plant(tmp_path), tmp_path / "law.py"
    file.write_text(f"import numpy as np\ndef law(value, hours, now): return {law}")
    variable(plant.block, "x", initial=initial, physics="law")
    plant.chart.transition("Up", "Down", guard=guard)
    assert plant.first_end(physics=str(file)) == close_to(time, 1e-4)


@pytest.mark.parametrize("watcher", ["system", "part"])
@pytest.mark.parametrize(("guard", "chance"), [("x >= 2", 1), ("x > 2", 0)])
def test_a_peak_at_the_threshold_whoever_looks_first(tmp_path, watcher, guard, chance):
    plant = Plant(tmp_path)
    variable(plant.block, "x", rate="0.7 if control is Working else -1")
    plant.part("control").transition("Working", "Failed", guard="x >= 2")
    if watcher == "part":
        plant.part("alarm").transition("Working", "Failed", guard=guard)
    plant.chart.transition("Up", "Down", guard=guard if watcher == "system" else "alarm is Failed")
    assert plant.estimate(histories=2).value == chance


def test_ten_tenths_are_one(tmp_path):
    plant = Plant(tmp_path, time=20.0)
    variable(plant.block, "wear")
    plant.chart.event("Up", "Up", "cycle", "Delay", effect="wear += 0.1", hours=1.0)
    plant.chart.transition("Up", "Down", guard="wear >= 1")
    assert plant.first_end() == 10


@pytest.mark.parametrize("guard", ["{sum} >= 0.8", "{sum} == 0.8", "{sum} > 0.7 and 0.7 + 0.1 >= 0.8"])
def test_decimal_sums_on_both_routes(tmp_path, guard):
    plant = Plant(tmp_path)
    plant.part("a", 0.1)
    plant.part("b", 0.1)
    plant.chart.transition("Up", "Down", guard=guard.format(sum="0.7 * (a is Failed) + 0.1 * (b is Failed)"))
    assert plant.estimate("exact").value == close_to(math.expm1(-1) ** 2)
    assert agrees(plant.estimate(), math.expm1(-1) ** 2)


def test_delays_that_race_to_a_tie_are_an_error(tmp_path):
    plant = Plant(tmp_path, ["Up", "Safe"])
    for target in ("Safe", "Down"):
        plant.chart.event("Up", target, "", "Delay", hours=2.0)
    assert codes(plant.estimate) == {"unclear-outcome"}


def shocked(plant, names):
    blocks = [plant.m.block(name.title()) for name in names]
    for name, block in zip(names, blocks, strict=True):
        plant.block.part(name, block)
    plant.block.apply("PRA", "CommonCause", members=blocks, shockRate=0.01)
    return dict(zip(names, blocks, strict=True))


@pytest.mark.parametrize("order", ["ab", "ba"])
@pytest.mark.parametrize(("guard", "shocks"), [("a is Working", 1), ("a is Failed", 2)])
def test_a_common_cause_strikes_its_members_at_once(tmp_path, order, guard, shocks):
    plant = Plant(tmp_path)
    blocks = shocked(plant, order)
    Chart(blocks["a"], ["Working", "Failed"]).event("Working", "Failed", "", "Failure")
    Chart(blocks["b"], ["Working", "Failed"]).event("Working", "Failed", "", "Failure", guard)
    plant.chart.transition("Up", "Down", guard="a is Failed and b is Failed")
    expected = 1 - math.exp(-0.1) * (1 if shocks == 1 else 1.1)
    assert plant.estimate("exact").value == close_to(expected)
    assert agrees(plant.estimate(), expected)


def test_a_common_cause_of_members_that_share_a_machine(tmp_path):
    plant = Plant(tmp_path, ["Up", "NoA", "NoB"])
    shocked(plant, "ab")
    for source, target, part in (
        ("Up", "NoA", "a"),
        ("Up", "NoB", "b"),
        ("NoA", "Down", "b"),
        ("NoB", "Down", "a"),
    ):
        plant.chart.event(source, target, "", "Failure", part=part)
    assert plant.estimate("exact").value == close_to(-math.expm1(-0.1))


def test_simulate_and_check_both_stop_before_the_next_phase(tmp_path):
    plant = Plant(tmp_path, time=1.0)
    plant.units(1, 0.01)
    mission = plant.m.mission(system=plant.block, time_unit="h")
    mission.sequence(mission.start, mission.phase("Climb", 1), mission.phase("Land", 2), mission.end)
    plant.chart.transition("Up", "Down", guard="phase is Land")
    (case,) = plant.task().solve(Settings()).cases
    assert [plant.estimate("exact", time=1.0).value, case.estimate.value] == close_to(
        [-math.expm1(-0.01)] * 2
    )
