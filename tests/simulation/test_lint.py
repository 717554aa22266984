"""Modelling slips that would silently lower the risk."""

import re

import pytest

from mbsa.checking.prepare import prepare
from mbsa.design.project import Project
from tests.simulation.models import Plant, codes
from tools.charts import Chart, variable
from tools.samples import psam8


def standby(demand, plain):
    def spoil(plant):
        variable(plant.block, "x", rate="1")
        chart = plant.part("spare", states=["Off", "On", "Stuck"])
        chart.event("Off", "Stuck", "", "Demand", demand, probability=0.1)
        chart.transition("Off", "On", guard=plain)

    return spoil


def instant_start(plant):
    chart = plant.part("pump", states=["Off", "On", "Stuck"])
    chart.event("Off", "Stuck", "", "Exponential", rate=0.1)
    chart.transition("Off", "On")


def boot_region(plant):
    Chart(plant.block, ["Booting"], ["Booted"]).event("Booting", "Booted", "", "Delay", hours=0.1)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (standby("unit is Failed", "else"), ["transition-overtaken"]),
        (standby("unit is Failed", ""), ["transition-overtaken"]),
        (standby("x > 1", "x >= 1"), ["transition-overtaken"]),
        (standby("unit is Failed", "unit is Failed"), []),
        (standby("", ""), []),
        (instant_start, ["transition-overtaken"]),
        (boot_region, ["region-ends-history"]),
        (
            lambda plant: plant.unit_block.apply("UDP", "UdpComponent", recoveryRate=1.0),
            ["recovery-not-simulated"],
        ),
        (lambda plant: plant.part("pump", 1e-3), ["failure-not-read"]),
        (
            lambda plant: plant.block.part("pump", plant.m.block("Pump", failure_rate=1e-3)),
            ["rate-not-simulated"],
        ),
    ],
)
def test_warnings(tmp_path, spoil, expected):
    plant = Plant(tmp_path)
    plant.units(1, 1e-3)
    spoil(plant)
    prepare(project := plant.project())
    assert [each.code for each in project.diagnostics] == expected


def test_a_shock_on_members_without_a_failure_is_an_error(tmp_path):
    plant = Plant(tmp_path)
    unit = plant.m.block("Unit")
    plant.block.part("unit", unit, count=2)
    Chart(unit, ["Working", "Failed"]).event("Working", "Failed", "", "Weibull", scale=1e4, shape=2.0)
    plant.chart.transition("Up", "Down", guard="all(unit is Failed)")
    unit.apply("PRA", "CommonCause", members=[unit], shockRate=1e-3)
    assert codes(plant.task) == {"common-cause-not-simulated"}


def test_state_machines_from_two_generals_are_an_error(tmp_path):
    plant = Plant(tmp_path)
    plant.units(1, 1e-3)
    switched = plant.m.block("Switched")
    Chart(switched, ["On"])
    plant.block.part("both", plant.m.block("Both").specialise(switched).specialise(plant.unit_block))
    assert "state-machine-unsupported" in codes(plant.task)


def test_a_broken_mission_under_guards_on_phases_is_an_error(tmp_path):
    path = psam8.model().save(tmp_path / "model.uml")
    text = path.read_text()
    text = text.replace(re.findall(r"<UDP:UdpCallBehaviorAction [^>]*/>", text)[3], "")
    # A rate that is drawn only in part has the model compiled before any solving.
    path.write_text(text.replace('share="0.08"', 'share="0.01"'))
    assert "mission-graph" in codes(lambda: prepare(Project.open(path)))
