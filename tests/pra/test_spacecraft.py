"""The case of Schreiner et al., against its reference values."""

import shutil
import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import pytest

from mbsa.analysis.tree_to_logic import to_logic
from mbsa.checking.prepare import prepare
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.formats.openpsa.writer import to_openpsa
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.studies.risk.triplets import triplets
from tests.pra.models import FOLDER, failing, solved
from tests.support import DELIVERY, close_to, run, run_json

HOURS = 26280


def task_of(name, *overrides):
    return prepare(Project.open(FOLDER / f"{name}.uml", overrides=overrides))[0]


def total(hours):
    q = failing
    survivals = [
        1 - q((2e-6 + 2e-7 + 1.5e-7 + 5e-7) * hours),
        1 - q(8e-7 * hours) * q(3.5e-7 * hours),
        (1 - q(5e-6 * hours) ** 2) ** 2,
        (1 - q(1e-5 * hours)) * (1 + 0.99 * 1e-5 * hours),
        1 - 1e-6,
    ]
    return 1 - np.prod(survivals)


@pytest.mark.parametrize(
    ("number", "overrides", "expected"),
    [
        (1, [], 5.1202609e-2),
        (2, [], 8.6070140e-2),
        (2, ["HeaterCycle.leftOn=true"], 8.6051861e-2),
        (3, [], 2.8017871e-2),
        (4, [], 3.1059217e-2),
        (4, ["ColdSpare.swapFailure=0"], 2.9038559e-2),
    ],
)
def test_the_four_equations(number, overrides, expected):
    result = solved(task_of(f"equation{number}", *overrides))
    assert result.value == result.lower == result.upper == close_to(expected, 1e-7)
    assert {each["equation"] for each in result.solution.details["scenarios"]} == {number}


def test_the_ten_scenarios():
    found = run_json("pra", FOLDER / "spacecraft.uml")
    whole, early = found["consequences"]
    assert found["diagnostics"] == []
    assert whole["scenario_count"] == 10
    assert [whole["value"], early["value"]] == close_to([total(HOURS), total(2160)])
    imu, thermostats = "{IMU A = No measurements} AND ", "{Thermostat 1A = %s} AND {Thermostat 1B = %s}"
    assert {each["scenario"]: (each["equation"], each["likelihood"]) for each in whole["scenarios"]} == {
        name: (equation, close_to(likelihood, 1e-7))
        for name, equation, likelihood in [
            ("{SRU = No star positions}", 1, 5.1202609e-2),
            ("{RAD750 = Failed for good}", 1, failing(2e-7 * HOURS)),
            (
                "{NVM = Inaccessible} AND {RAD750 = Recoverable fault}",
                None,
                failing(8e-7 * HOURS) * failing(3.5e-7 * HOURS),
            ),
            ("{NVM = Electrical short}", 1, failing(1.5e-7 * HOURS)),
            ("{Heater 1A = No heat} AND {Heater 1B = No heat}", 3, 1.5161746e-2),
            (thermostats % ("Stuck open", "Stuck open"), 3, 1.5161746e-2),
            (thermostats % ("failed", "failed") + " from SharedMount", 3, 1.3054047e-2),
            (imu + "{Fault protection = Swap fails}", 4, 2.3110434e-3),
            (imu + "{Fault protection = Swaps to B} AND {IMU B = No measurements}", 4, 2.8748174e-2),
            ("{Latch valve A = Stuck closed} AND {Latch valve B = Stuck closed}", None, 1e-6),
        ]
    }
    valves = whole["scenarios"][-1]
    assert valves["explanations"][0] == "No fuel reaches the thrusters through either latch valve"
    assert set(valves["failed_conditions"]) == {"3-B", "3-D"}


def test_importance_of_a_cold_spare():
    task = task_of("equation4")
    rows = {row["event"]: row for row in triplets(task, solved(task), Settings(), 5)[0]["importance"]}
    spare, swap = rows["{IMU B = No measurements}"], rows["{Fault protection = Swap fails}"]
    assert spare["raw"] == swap["raw"] == close_to(failing(1e-5 * HOURS) / 3.1059217e-2, 1e-7)
    assert spare["rrw"] == close_to(3.1059217e-2 / 2.3110434e-3, 1e-7)
    assert swap["rrw"] == close_to(3.1059217e-2 / 2.9038559e-2, 1e-7)
    assert swap["fussell_vesely"] == close_to(2.3110434e-3 / 3.1059217e-2, 1e-7)
    assert spare["fussell_vesely"] == close_to(2.8748174e-2 / 3.1059217e-2, 1e-7)
    assert rows["{IMU A = No measurements}"]["rrw"] == float("inf")


def test_sampled_rates_keep_their_digits():
    task = task_of("equation4")
    ((source, rate),) = task.rates().items()
    x = np.array([1e-14, 1e-9]) * HOURS
    values = task.values_for({source: np.array([rate, 1e-14, 1e-9, 0])}, Settings())
    assert values[0, 0] == close_to(3.1059217e-2, 1e-7)
    assert values[0, 1:] == close_to([*(0.01 * -np.expm1(-x) + 0.99 * (x**2 / 2 - x**3 / 3)), 0], 1e-11)


def test_single_points_and_causes():
    task = task_of("spacecraft")
    assert len(task.single_points(Settings())) == 4
    first = task.causes(Settings())[0]
    assert (first.parts, first.share) == (("SRU",), close_to(5.1202609e-2 / total(HOURS), 1e-7))
    assert task.breakdown(Settings(), 3).parts[0].name == "SRU"


@pytest.mark.parametrize(
    "override",
    [
        "ColdSpare.dormancy=0.1",
        "ColdSpare.swapFailure=0.2",
        "Science.load=2",
        "SharedMount.shockRate=1e-6",
        "Stuck closed.probability=0.1",
    ],
)
def test_the_fingerprint_follows_the_inputs(override):
    assert task_of("spacecraft", override).fingerprint != task_of("spacecraft").fingerprint


def test_the_fault_tree_has_the_same_probability():
    tree = to_logic(task_of("spacecraft").fault_tree())
    assert Analysis(tree.logic, tree.top, Settings()).probability(tree.probabilities()) == close_to(
        total(HOURS)
    )


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
def test_scram_agrees(tmp_path):
    (tmp_path / "tree.xml").write_bytes(to_openpsa([task_of("spacecraft").fault_tree()]))
    report = subprocess.run(
        ["scram", "--probability", "true", tmp_path / "tree.xml"], capture_output=True, check=True
    )
    assert float(ET.fromstring(report.stdout).find(".//sum-of-products").get("probability")) == close_to(
        total(HOURS), 1e-5
    )


def test_text_and_exit_statuses():
    violated = run("pra", FOLDER / "equation3.uml", "--set", "R1.value=0.01")
    assert violated.returncode == 1
    assert "equation 3 (hot spare)" in violated.stdout
    assert "share a mount" in violated.stdout
    assert run("pra", DELIVERY).returncode == 2
