"""The car of Nannapaneni et al.; the values are from inclusion-exclusion and quadrature."""

import json
import math
import shutil

import pytest

import mbsa
from mbsa.modelling import ModelBuilder
from tests.support import SAMPLES, close_to, run, run_json

CAR = SAMPLES / "rc_car" / "model.uml"
MIDWAY = {"elapsed": 15, "route": "swim"}
BRAKE = {**MIDWAY, "failed": ["emergencyBrake"]}


def within(expected, distance):
    return pytest.approx(expected, abs=distance)


def edited(folder, edit):
    shutil.copytree(CAR.parent, folder, dirs_exist_ok=True)
    edit(model := ModelBuilder.open(folder / CAR.name))
    return model.save()


def without(folder, *parts):
    """A copy without the stereotype applications whose line has one of these texts."""
    shutil.copytree(CAR.parent, folder, dirs_exist_ok=True)
    lines = [line for line in CAR.read_text().split("\n") if not any(part in line for part in parts)]
    (folder / CAR.name).write_text("\n".join(lines))
    return folder / CAR.name


def assert_outlook(outlook, point, mean, percentiles):
    assert (outlook.point_value, outlook.reliability) == (within(point, 1e-7), within(mean, 1e-5))
    assert outlook.lower < mean < outlook.upper
    assert list(outlook.percentiles.values()) == within(percentiles, 3e-4)


def test_check_shows_the_point_values_beside_the_sampled_ones():
    water, land = run_json("check", CAR, "--no-write")["requirements"]
    assert [each["details"]["point_value"] for each in (water, land)] == within([0.8562330, 0.8319252], 1e-7)
    assert [water["value"], land["value"]] == within([0.8562487, 0.8319368], 1e-5)
    spread = [each["details"]["percentiles"][level] for each in (water, land) for level in ("5", "95")]
    assert spread == within([0.8509, 0.8616, 0.8297, 0.8342], 3e-4)


def test_midway_and_after_the_brake_has_failed():
    monitor = mbsa.MissionMonitor(CAR, limit=0.9)
    before = monitor.update(**MIDWAY)
    assert_outlook(before.routes[0], 0.9173990, 0.9174113, [0.9146, 0.9203])
    after = monitor.update(failed=["emergencyBrake"])
    assert_outlook(after.routes[0], 0.8942231, 0.8942240, [0.8906, 0.8978])
    assert (before.advice, after.advice, after.functions["brake"], after.functions["emergency stop"]) == (
        "continue",
        "shorten",
        True,
        False,
    )
    assert 2.986433 - 0.03 < after.shortenings[0].longest <= 2.986433


def test_the_point_filming_time():
    (cut,) = mbsa.MissionMonitor(CAR, limit=0.9, point=True).update(**BRAKE).shortenings
    assert (cut.phase, cut.longest) == ("film", within(2.987661, 1e-5))


def test_with_the_transmission_unchanged(tmp_path):
    path = without(tmp_path, "<Reliability:HealthDependency", 'low="600.0"')
    assert_outlook(
        mbsa.MissionMonitor(path).update(**BRAKE).routes[0], 0.9115581, 0.9115702, [0.9087, 0.9144]
    )


def test_with_only_the_transmission_uncertain(tmp_path):
    found = mbsa.MissionMonitor(
        without(tmp_path, 'low="495.0"', 'low="995.0"', 'low="28.5"'), limit=0.9
    ).update(**BRAKE)
    assert (found.reliability, found.shortenings[0].longest) == (
        within(0.8942110, 1e-6),
        within(2.983445, 0.01),
    )


def test_routes_are_ranked_and_a_lost_function_closes_one():
    monitor = mbsa.MissionMonitor(CAR, point=True)
    assert [each.name for each in monitor.update().routes] == ["swim", "turn + drive"]
    found = monitor.update(failed=["Propeller"], route="swim")
    assert (found.advice, found.route, [each.feasible for each in found.routes]) == (
        "continue",
        "turn + drive",
        [True, False],
    )
    assert monitor.update(elapsed=1).advice == "abort"
    assert not any(monitor.update(failed=["chassis"]).functions.values())


def test_an_unknown_route_is_taken_to_be_the_worst():
    found = mbsa.MissionMonitor(CAR, point=True).update(elapsed=3, failed=["propeller"])
    assert (found.advice, found.route) == ("abort", "swim")


def test_degradation_shortens_a_life_and_weighs_a_dependency():
    def hazard(**report):
        return -math.log(
            mbsa.MissionMonitor(CAR, point=True).update(elapsed=31, route="swim", **report).reliability
        )

    assert hazard(degraded={"camera": 0.75}) - hazard() == pytest.approx(5 * (4 - 1) / 1000)
    monitor = mbsa.MissionMonitor(CAR, point=True, overrides=["EmergencyBrake.failureRate=1e6"])
    half = monitor.update(**MIDWAY, degraded={"emergencyBrake": 0.5}).reliability
    assert half == within((0.9115581 * 0.8942231) ** 0.5, 1e-7)


def test_follow_answers_each_line_and_counts_refusals():
    lines = [
        '{"elapsed": 15, "route": "swim"}',
        '{"failed": ["brakes"]}',
        "{",
        '{"faild": []}',
        '{"failed": "emergencyBrake"}',
    ]
    done = run("mission", CAR, "--follow", "--point", "--limit", 0.9, input="\n".join(lines))
    answers = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(each["advice"], each["refused"]) for each in answers] == [
        ("continue", 0),
        (None, 1),
        (None, 2),
        (None, 3),
        ("shorten", 3),
    ]
    assert done.returncode == 2


@pytest.mark.parametrize(
    "report",
    [
        {"elapsed": -1},
        {"elapsed": 99},
        {"elapsed": float("nan")},
        {"route": "air"},
        {"degraded": {"motor": 2}},
    ],
)
def test_a_refused_report_changes_nothing(report):
    monitor = mbsa.MissionMonitor(CAR, point=True)
    before = monitor.update()
    with pytest.raises(mbsa.InputError):
        monitor.update(failed=["motor"], **report)
    assert monitor.update() == before


def test_a_cycle_of_dependencies(tmp_path):
    def close_the_cycle(model):
        car = model.find_block("Car")
        row = model.add("packagedElement", "Class", "back")
        row.apply(
            "Reliability",
            "HealthDependency",
            part=car["emergencyBrake"],
            failed=[car["transmission"]],
            mttf=1.0,
        )

    with pytest.raises(mbsa.InputError, match=r"cycle: \w+ → \w+ → \w+"):
        mbsa.check(edited(tmp_path, close_the_cycle), write=False)


@pytest.mark.parametrize(
    ("change", "added"),
    [("Propeller.failureRate=1.2", 9 * 30 / 500), ("swim.time=60", 30 * (4 / 2500 + 1 / 1000 + 1 / 500))],
)
def test_a_what_if_moves_the_distribution_with_the_typed_value(change, added):
    result = mbsa.check(CAR, overrides=[change])
    assert (result["M1"].verdict, [each.code for each in result.diagnostics]) == ("fail", ["idle-ageing"])
    assert result["M1"].value == close_to(0.8562330 * math.exp(-added), 1e-3)


def test_a_rate_edited_past_its_distribution_does_not_pass(tmp_path):
    path = shutil.copytree(CAR.parent, tmp_path / "car") / CAR.name
    model = ModelBuilder.open(path)
    model.find_block("Propeller").apply("UDP", "UdpComponent", failureRate=3.6)
    result = mbsa.check(model.save(), write=False)
    assert (result["M1"].verdict, result["M2"].verdict) == ("undecided", "pass")
    assert "Propeller" in result["M1"].reason
    assert result["M1"].lower == close_to(0.8562330 * math.exp(-29 * 30 / 500), 1e-6)
    assert run("diff", CAR, path, "--no-cache").returncode == 1
    assert mbsa.MissionMonitor(CAR).update(**MIDWAY).advice == "continue"
    assert mbsa.MissionMonitor(path).update(**MIDWAY).advice == "abort"
