"""Weights, intervals, workers, plans, levels of detail and the updater."""

import json
import math

import numpy as np
import pytest

from mbsa.core.settings import Settings
from mbsa.core.workers import Pool
from mbsa.solvers.simulation.biasing import Lead
from mbsa.solvers.simulation.sampling import SimulationOptions
from mbsa.studies.planner.updater import Entry, changes
from tests.simulation.models import Plant, agrees, codes
from tests.support import close_to, run, run_json
from tools.charts import Chart


@pytest.fixture
def voter(tmp_path):
    plant = Plant(tmp_path, limit=1e-6)
    plant.units(3, 1e-5, down_at=2)
    return plant


ONE = -math.expm1(-1e-4)
VOTER = 3 * ONE**2 - 2 * ONE**3


def test_intervals_cover_as_often_as_they_claim(voter):
    from mbsa.core.settings import Deadline
    from mbsa.solvers.simulation.sampling import sample
    from mbsa.solvers.simulation.tally import Target

    program = voter.task().program
    asked = program, [program.moment(10.0)], [Target((0,), 0)]
    runs = [
        sample(*asked, Settings(seed=seed), Deadline(60), SimulationOptions(histories=1500))
        for seed in range(40)
    ]
    estimates = [each.estimate([0], 0) for each in runs]
    scores = np.array([(each.value - VOTER) / (each.upper - each.value) * 1.96 for each in estimates])
    assert (np.abs(scores) < 1.96).sum() >= 34
    assert abs(scores.mean()) < 0.5
    assert 0.7 < scores.std() < 1.3


def test_an_unseen_end_state_has_a_bound_and_no_pass(voter):
    estimate = voter.estimate(how=SimulationOptions(guided=False, histories=1000))
    assert (estimate.value, estimate.upper) == (0, close_to(1 - 0.025 ** (1 / 1000)))
    assert "never seen" in estimate.reason
    assert estimate.verdict(voter.task().claim) == "undecided"


def test_it_stops_at_the_relative_error(voter):
    estimate = voter.estimate(how=SimulationOptions())
    assert 0.005 < (estimate.upper - estimate.value) / estimate.value <= 0.01
    assert agrees(estimate, VOTER)


def test_a_rare_survival(tmp_path):
    plant = Plant(tmp_path)
    plant.units(3, 1.0, down_at=1)
    study = plant.outlook().study
    assert agrees(study.estimate([1], len(study.moments) - 1), math.exp(-30))


def test_any_number_of_workers_gives_the_same_result(voter):
    alone = voter.outlook(how=SimulationOptions()).to_dict()
    with Pool(2) as pool:
        assert voter.outlook(how=SimulationOptions(pool=pool)).to_dict() == alone
    assert voter.outlook(how=SimulationOptions(), seed=1).to_dict() != alone


def test_dask_gives_the_same_result(voter):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    quiet = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local, **quiet) as cluster,
        Pool(scheduler=cluster.scheduler_address) as pool,
    ):
        found = voter.outlook(how=SimulationOptions(pool=pool, histories=70_000)).to_dict()
    assert found == voter.outlook(histories=70_000).to_dict()


def write_plan(plant, *scenarios):
    """Each step is a part, the name of its transition, and further keys."""
    ids = {(event.part, event.name): event.id for event in plant.task().program.actions}
    steps = [
        [
            {"kind": "transition", "part": part, "id": ids.get((part, name), "gone"), **more}
            for part, name, more in each
        ]
        for each in scenarios
    ]
    file = plant.path.with_name("plan.json")
    file.write_text(json.dumps({"plan": 1, "scenarios": [{"end_state": "Down", "steps": x} for x in steps]}))
    return file


def test_a_lopsided_plan_changes_no_answer_and_is_updated(voter):
    voter.chart.transition("Up", "Down", "sabotage", "time > 99")
    steps = [("unit[1]", "fails", {"importance": 1e6}), ("unit[2]", "fails", {}), ("Plant", "sabotage", {})]
    found = voter.outlook(plan_file=write_plan(voter, steps))
    assert agrees(found.study.estimate([0], 19), VOTER)
    missing = {(each.part, each.name): each.causes for each in found.update.missing}
    assert missing.keys() == {("unit[3]", "fails"), ("Plant", "too few")}
    assert missing["unit[3]", "fails"] == ("!unit[3]:fails",)
    assert "@unit[1]:Failed AND @unit[2]:Working AND @unit[3]:Failed" in missing["Plant", "too few"]
    assert [each.name for each in found.update.never_seen] == ["sabotage"]
    stale = write_plan(voter, [("unit[4]", "fails", {})])
    assert codes(lambda: voter.outlook(plan_file=stale)) == {"plan-mismatch"}


def test_a_plan_finds_a_needle_and_importance_gets_the_histories(tmp_path):
    plant = Plant(tmp_path)
    plant.units(16, 1e-3, down_at=99)
    needle = " and ".join(f"unit[{number}] is Failed" for number in range(1, 10))
    plant.chart.transition("Up", "Down", "needle", f"{needle} and count(unit is Failed) == 9")
    steps = [(f"unit[{number}]", "fails", {"importance": 2}) for number in range(1, 10)]
    found = plant.outlook(plan_file=write_plan(plant, steps, [("unit[12]", "fails", {})]))
    from scipy.integrate import quad

    def density(time):
        return 9 * (-math.expm1(-1e-3 * time)) ** 8 * 1e-3 * math.exp(-8e-3 * time)

    assert agrees(found.study.estimate([0], 19), quad(density, 0, 10, epsabs=0)[0])


def test_entropy_gain_favours_what_is_little_explored():
    assert Lead(frozenset()).entropy_gain == close_to(math.log(2) - 0.5)
    assert Lead(frozenset(), trials=1000, hits=500).entropy_gain == close_to(1 / 2004, 1e-2)


@pytest.mark.parametrize(
    ("detail", "control", "rate"),
    [
        (None, "", 0.02),
        (1, "", 0.05),
        (None, "1", 0.05),
        (1, "time factor 20", 0.02),
        (None, "undefined", 0.05),
    ],
)
def test_levels_of_detail(tmp_path, detail, control, rate):
    plant = Plant(tmp_path, ["Off", "Up"])
    plant.chart.transition("Off", "Up", "start")
    software = plant.m.block("Software")
    plant.block.part("software", software)
    chart = Chart(software, ["Fine", "Crashed"])
    chart.machine.apply("Dynamics", "MultiLevel", timeFactors=[1.0, 10.0], conditions=["true", "time > 5"])
    chart.event("Fine", "Crashed", "crashes", "Exponential", "detail == 1", rate=0.05)
    chart.event("Fine", "Crashed", "overflows", "Exponential", "detail == 2", rate=0.02)
    plant.chart.transition("Up", "Down", guard="software is Crashed")
    plan = write_plan(plant, [("Plant", "start", {"level_control": control})])
    chance = -math.expm1(-10 * rate)
    assert plant.estimate("exact", plan_file=plan, detail=detail).value == close_to(chance)
    (level,) = plant.outlook(plan_file=plan, detail=detail).to_dict()["levels"]
    entropy = -chance * math.log2(chance) - (1 - chance) * math.log2(1 - chance)
    assert (level["part"], level["measure"]) == ("software", close_to(entropy, 0.05))


def test_the_example_of_figure_32():
    log = (
        "#System:s1 #Subsystem1:ss1 #Comp1:c11 #Comp2:c21 !Comp1:event1 !Comp2:event2"
        " #Comp2:c22 #Comp1:c12 #Comp1:c13 #Subsystem1:ss2 #System:s2"
    )
    line = [Entry(word[0], *word[1:].split(":")) for word in log.split()]
    assert {*map(str, changes(line, {"System": ["Subsystem1"], "Subsystem1": ["Comp1", "Comp2"]}))} == {
        "#Comp1:c11 --> !Comp1:event1 --> #Comp1:c12",
        "#Comp1:c12 --> !Comp1:event1 --> #Comp1:c13",
        "#Comp2:c21 --> !Comp2:event2 --> #Comp2:c22",
        "#Subsystem1:ss1 --> @Comp1:c13 AND @Comp2:c22 --> #Subsystem1:ss2",
        "#System:s1 --> @Subsystem1:ss2 --> #System:s2",
    }


def test_the_commands_from_plan_to_update(voter, tmp_path):
    voter.project()
    plan, log = tmp_path / "plan.json", tmp_path / "log.txt"
    assert run("scenarios", voter.path, "--level", "component", "-f", "json", "-o", plan).returncode == 0
    found = run_json("simulate", voter.path, "--plan", plan, "--log", log, "--relative-error", 0.05)
    assert found["end_states"][0]["value"] == close_to(VOTER, 0.05)
    assert found["end_states"][0]["scenarios"][0]["share"] == close_to(1 / 6, 0.15)
    assert found["update"] == {"missing": [], "never_seen": [], "gates": []}
    assert log.read_text().startswith("#Plant:Up > #unit[1]:Working")
    assert "2.9995e-8" in run("simulate", voter.path).stdout
