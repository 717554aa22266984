"""Function outcomes against a search over all states of the parts."""

from itertools import combinations

import pytest

from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.studies.planner.lint import lint
from mbsa.studies.planner.planning import list_scenarios
from tools.charts import Chart

PARTS = ["wheel[1]", "wheel[2]", "wheel[3]", "wheel[4]", "drive.motor", "drive.gear"]


def rover(path, outcome, **steer):
    model = ModelBuilder("Rover")
    system, drive = model.block("Rover"), model.block("Drive")
    wheels = system.part("wheel", model.block("Wheel"), 4)
    system.part("drive", drive)
    drive.part("motor", model.block("Motor"))
    drive.part("gear", model.block("Gear"))
    named = {name: model.add("packagedElement", "Activity", name) for name in ("Roll", "Move", "Steer")}
    named["Roll"].apply("Reliability", "Function", logic="kOfN", required=3, needs=[wheels])
    named["Move"].apply("Reliability", "Function", needs=[named["Roll"]])
    model.relate("Allocate", named["Move"], drive)
    if steer:
        steer["needs"] = [named[name] for name in steer["needs"]]
        named["Steer"].apply("Reliability", "Function", **steer)
    tags = {tag: [named[name]] for tag, name in outcome.items()}
    Chart(system, ["Go"], final=["End"]).transition("Go", "End").apply("Planning", "Outcome", **tags)
    return Project.open(model.save(path / "model.uml"))


def moves(working):
    return len(working & {*PARTS[:4]}) >= 3 and working >= {*PARTS[4:]}


def minimal(holds):
    found = [set(each) for size in range(7) for each in combinations(PARTS, size) if holds(set(each))]
    return sorted(sorted(each) for each in found if not any(other < each for other in found))


def test_path_sets_and_cut_sets(tmp_path):
    works = list_scenarios(rover(tmp_path, {"succeeds": "Move"}), level="component")
    assert sorted(sorted(each.steps[0].works) for each in works) == minimal(moves)
    fails = list_scenarios(rover(tmp_path, {"fails": "Move"}), level="component")
    assert sorted(sorted(each.steps[0].fails) for each in fails) == minimal(lambda x: not moves({*PARTS} - x))


def test_no_part_both_works_and_fails_in_one_step(tmp_path):
    listing = list_scenarios(rover(tmp_path, {"succeeds": "Roll", "fails": "Move"}), level="component")
    assert sorted(each.steps[0].fails for each in listing) == [("drive.gear",)] * 4 + [("drive.motor",)] * 4


@pytest.mark.parametrize(
    ("outcome", "steer", "code"),
    [
        ({"succeeds": "Move", "fails": "Roll"}, {}, "contradictory-guard"),
        ({}, {}, "bad-outcome"),
        ({"fails": "Steer"}, {}, "bad-outcome"),
        ({"fails": "Steer"}, {"needs": []}, "bad-function"),
        ({"fails": "Steer"}, {"needs": ["Steer"]}, "bad-function"),
        ({"fails": "Steer"}, {"needs": ["Roll"], "logic": "kOfN"}, "bad-function"),
        ({"fails": "Steer"}, {"needs": ["Roll", "Move"], "required": 1}, "bad-function"),
    ],
)
def test_findings(tmp_path, outcome, steer, code):
    lint(project := rover(tmp_path, outcome, **steer))
    assert code in [found.code for found in project.diagnostics]
