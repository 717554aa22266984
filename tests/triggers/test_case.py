"""The example of Melcher et al. The references were worked out apart from mbsa, and checked with SCRAM."""

import json
import math

import pytest

import mbsa
from mbsa.analysis.tree_to_logic import to_logic
from mbsa.checking.prepare import prepare
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.studies.triggers.tables import study_triggers
from tests.support import SAMPLES, close_to
from tests.triggers.commands import invoke
from tools.samples.abort_trigger import ALPHAS

LAUNCHER = SAMPLES / "abort_trigger" / "launcher.uml"
# Staggered FP and FN, then non-staggered FP and FN.
REFERENCE = {
    "baseline": [5.709723e-7, 3.757316e-7, 1.281567e-6, 8.511761e-7],
    "rare-event sum": [5.709724e-7, 3.757317e-7, 1.281567e-6, 8.511765e-7],
    "order 1 only": [5.704911e-7, 3.755527e-7, 1.281111e-6, 8.510061e-7],
    "with SDQ": [5.092137e-7, 3.352009e-7, 1.091451e-6, 7.251028e-7],
    "benefit": [7.981434e-8, 5.858652e-8, 2.471015e-7, 1.830594e-7],
    "cost": [1.805574e-8, 1.805574e-8, 5.698589e-8, 5.698589e-8],
    "net": [6.175857e-8, 4.053076e-8, 1.901154e-7, 1.260734e-7],
    "net percent": [10.81639, 10.78716, 14.83461, 14.81167],
    "physics": [1.110964e-6, 2.119168e-5, 2.034682e-6, 2.108492e-5],
}
FP_CUT_SETS = {
    ("ComputerHardware", 2): (3, 1.199917e-7, 2.329325e-7),
    ("ComputerHardware", 3): (1, 7.430500e-8, 2.163656e-7),
    ("PressureSensor", 4): (1, 2.086000e-8, 8.040937e-8),
    ("ComputerSoftware", 2): (3, 1.558333e-8, 3.025097e-8),
    ("PressureSensor", 3): (4, 1.374333e-8, 3.973248e-8),
    ("ComputerSoftware", 3): (1, 9.650000e-9, 2.809943e-8),
    ("SensorElectronics", 2): (1, 3.977718e-9, 7.756103e-9),
    ("Qualification", 4): (1, 4.966667e-9, 1.914509e-8),
    ("Qualification", 3): (4, 3.272222e-9, 9.460115e-9),
}


def studied(*overrides):
    (study,) = study_triggers(Project.open(LAUNCHER, overrides=overrides), Settings(), 100)
    return study


@pytest.fixture(scope="module")
def outcomes():
    return studied().outcomes + studied(*(f"{block} group.staggered=false" for block in ALPHAS)).outcomes


@pytest.mark.parametrize("column", range(4))
def test_reference_table(outcomes, column):
    outcome = outcomes[column]
    baseline, gain = outcome.baseline, outcome.gains["groups"]
    found = {
        "baseline": baseline.figures.groups,
        "rare-event sum": sum(each.probability for each in baseline.criteria_drivers),
        "order 1 only": sum(each.probability for each in baseline.criteria_drivers if len(each.events) == 1),
        "with SDQ": outcome.qualified.figures.groups,
        "benefit": gain.benefit,
        "cost": gain.cost,
        "net": gain.net,
        "net percent": gain.net_percent,
        "physics": baseline.figures.physics,
    }
    assert found == close_to({name: row[column] for name, row in REFERENCE.items()}, 1e-5)
    assert baseline.cut_sets_by_order == {1: 14, 2: 34, 3: 4}


def test_three_failed_sensors_on_the_real_wiring(outcomes):
    assert [each.baseline.figures.wired for each in outcomes[:2]] == close_to(
        [5.710986e-7, 3.758061e-7], 1e-6
    )


@pytest.mark.parametrize("scheme", [0, 1])
def test_risk_drivers(outcomes, scheme):
    outcome = outcomes[2 * scheme]
    drivers = outcome.baseline.criteria_drivers + outcome.qualified.criteria_drivers
    alone = {each.events[0]: each.probability for each in drivers if len(each.events) == 1}
    for (block, size), (count, *chances) in FP_CUT_SETS.items():
        found = [p for name, p in alone.items() if name.startswith(block) and name.count(",") == size - 1]
        assert found == close_to([chances[scheme]] * count, 1e-5)


def test_component_bounds_and_threshold_table():
    study = studied()
    rates = {each.block: (each.false_positive_rate, each.false_negative_rate) for each in study.components}
    assert rates["PressureSensor"] == close_to((4.2e-5, 3.16e-5))
    assert rates["SensorElectronics"] == close_to((9.2865e-7, 3.5699e-7))
    assert rates["ComputerHardware"] == close_to((7.7e-5, 4.62e-5))
    assert study.components[0].false_positive_probability == close_to(7e-6, 1e-5)
    assert [each.mean for each in study.physics] == [40, 30, 20, 10, 0, 20, 30, 40, 50, 60]
    assert study.physics[1].probability == close_to(3.086151e-19, 1e-6)


def test_check_shows_the_papers_figures_and_warns():
    result = json.loads(invoke("check", LAUNCHER, "--no-write", "--format", "json").stdout)
    values = [each["value"] for each in result["requirements"]]
    assert values == close_to([5.709723e-7, 3.757316e-7, 5.092137e-7, 3.352009e-7], 1e-6)
    assert result["verdict"] == "pass"
    assert {each["code"] for each in result["diagnostics"]} == {"trigger-optimistic"}
    assert any("56.4×" in each["message"] for each in result["diagnostics"])


def test_a_limit_that_only_the_criteria_meet_is_no_pass():
    result = mbsa.check(LAUNCHER, overrides=["AT2.value=1e-6", "AT1.value=1e-7"])
    assert result["AT2"].value < 1e-6 and result["AT2"].verdict == "undecided"
    assert "the physics does not" in result["AT2"].reason
    assert result["AT1"].verdict == "fail"


def test_qualification_by_range_alone_lets_intermediate_values_through():
    result = mbsa.check(LAUNCHER, overrides=["Qualification.detectsIntermediate=false"])["AT4"]
    # Of all that the baseline suffers, only the electronics' failure to full scale is caught.
    caught = 2 * 0.9743 * 7.133e-8 / 6
    # Its own failures are new, and so is losing all readings to a common failure to zero.
    added = 1.805574e-8 + (0.0257 * 6.4299e-7 + 0.00298 * 1.04e-5) / 6
    assert result.upper == close_to(2.119168e-5 - caught + added, 1e-5)
    assert result.verdict == "undecided"


def test_an_abort_condition_that_qualification_discards_is_missed():
    result = mbsa.check(LAUNCHER, overrides=["Qualification.margin=5", "Propellant leak.value=1"])
    assert (result["AT2"].verdict, result["AT4"].verdict) == ("pass", "fail")


def test_the_task_serves_the_gate_and_the_export():
    task = prepare(Project.open(LAUNCHER))[1]
    points = task.single_points(Settings()).values()
    assert "branch[1].sensor[2]" in points and "computer[1].hardware" not in points
    assert task.causes(Settings())[0].share == close_to(
        -math.expm1(-0.9741 * 3.16e-5 / 6) / 2.119168e-5, 1e-4
    )
    exported = to_logic(task.fault_tree())
    probability = Analysis(exported.logic, exported.top, Settings()).probability(exported.probabilities())
    assert probability == close_to(2.119168e-5, 1e-5)


@pytest.mark.parametrize(
    "change",
    [
        "Voter.threshold=26",
        "Voter.noise=1",
        "Voter.requiredSensors=3",
        "ascent.time=11",
        "degraded.rate=1e-4",
        "degraded.effect=zero",
        "Propellant leak.probability=0.5",
        "Qualification.minimumReadings=2",
        "ComputerHardware group.staggered=false",
        "votes.required=3",
    ],
)
def test_the_fingerprint_sees(change):
    before, after = (prepare(Project.open(LAUNCHER, overrides=each))[3] for each in ([], [change]))
    assert before.fingerprint != after.fingerprint


def test_the_command_prints_the_tables():
    done = invoke("trigger", LAUNCHER)
    assert done.exit_code == 0 and "trigger-optimistic" in done.stderr
    for figure in ("4.62e-5", "3.086e-19", "5.71e-7", "2.119e-5", "10.82", "52 minimal cut sets"):
        assert figure in done.stdout
