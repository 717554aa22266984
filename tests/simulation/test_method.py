"""Requirements, and models that must not be given a number."""

import math

import numpy as np
import pytest

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.studies.end_states import tasks
from tests.simulation.models import Plant, codes
from tests.support import close_to, run
from tools.charts import Chart, variable


@pytest.mark.parametrize("route", ["exact", "simulation"])
@pytest.mark.parametrize(
    ("transitions", "code"),
    [
        ([("Up", "B", ""), ("B", "Up", "")], "zero-time-loop"),
        ([("Up", "B", "time > 1"), ("B", "Up", "time > 2")], "zero-time-loop"),
        ([("Up", "B", "time > 1"), ("Up", "Down", "time > 1")], "unclear-outcome"),
        ([("Up", "Which", "time > 1"), ("Which", "B", "time > 5")], "unclear-outcome"),
    ],
)
def test_loops_and_unclear_outcomes(tmp_path, route, transitions, code):
    plant = Plant(tmp_path, ["Up", "B"])
    plant.chart.choices("Which")
    plant.units(1, 1e-3, down_at=2)
    for source, target, guard in transitions:
        plant.chart.transition(source, target, guard=guard)
    assert codes(lambda: plant.estimate(route)) == {code}


def test_chattering_at_a_threshold_is_a_zero_time_loop(tmp_path):
    plant = Plant(tmp_path, ["Up", "Falling"])
    variable(plant.block, "x", rate="1 if self is Up else -1")
    variable(plant.block, "band", initial=1.0)
    plant.chart.transition("Up", "Falling", guard="x >= band", effect="band = band / 2")
    plant.chart.transition("Falling", "Up", guard="x <= 0")
    plant.chart.transition("Up", "Down", guard="x >= 5")
    assert codes(lambda: plant.estimate(how=None, histories=2)) == {"zero-time-loop"}


def signal(plant):
    plant.chart.transition("Up", "Down").add("trigger", "Trigger", "abort")


def limit(**tags):
    return lambda plant: plant.requirement.apply("Dynamics", "EndStateProbability", **tags)


def guard(text):
    return lambda plant: plant.chart.transition("Up", "Down", guard=text)


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (signal, "not-simulated"),
        (guard("x == 3"), "not-simulated"),
        (guard("landmark(Fixed)"), "landmark-never-set"),
        (lambda plant: plant.chart.event("Up", "Down", "", "Failure"), "failure-without-rate"),
        (lambda plant: plant.chart.event("Up", "Down", "", "Exponential"), "bad-event"),
        (lambda plant: plant.chart.event("Up", "Down", "", "Demand", probability=2.0), "bad-event"),
        (limit(time=0.0), "bad-end-state-limit"),
        (limit(time=-1.0), "bad-end-state-limit"),
        (lambda plant: limit(endStates=[plant.chart.states["Up"]])(plant), "bad-end-state-limit"),
        (lambda plant: limit(endStates=plant.chart.ends("Island"))(plant), "bad-end-state-limit"),
    ],
)
def test_bad_models(tmp_path, spoil, code):
    plant = Plant(tmp_path)
    plant.units(2, 1e-3)
    variable(plant.block, "x", rate="1")
    spoil(plant)
    assert codes(plant.task) == {code}


def test_a_requirement_that_cannot_be_violated_is_pointed_out(tmp_path):
    plant = Plant(tmp_path)
    plant.units(2, 1e-3, down_at=3)
    assert [each.code for each in plant.task().solve(Settings()).warnings] == ["end-state-impossible"]


def test_a_model_that_is_only_planned_has_no_tasks_and_no_findings(tmp_path):
    m = ModelBuilder("Model")
    chart = Chart(m.block("Plant"), ["Up", "Safe"])
    chart.ends("Down")
    for target in ("Safe", "Down"):
        chart.transition("Up", target).add("trigger", "Trigger", f"to {target}")
    project = Project.open(m.save(tmp_path / "model.uml"))
    assert (tasks(project), list(project.diagnostics)) == ([], [])


def test_what_other_commands_ask_of_a_task(tmp_path):
    plant = Plant(tmp_path)
    plant.units(2, 1e-3, down_at=1)
    task = plant.task()
    assert task.fingerprint == plant.task().fingerprint != plant.task("Unit.failureRate=2e-3").fingerprint
    (source,) = task.rates()
    values = task.values_for({source: np.array([0, 0.01])}, Settings())
    assert values.tolist() == [[0, close_to(-math.expm1(-0.2))]]
    causes = {cause.name: cause.share for cause in task.causes(Settings())}
    assert causes == {"unit[1]": close_to(0.5, 0.05), "unit[2]": close_to(0.5, 0.05)}


def test_an_uncertain_rate_is_sampled_on_the_exact_route(tmp_path):
    plant = Plant(tmp_path)
    plant.units(1, 1e-9)
    plant.unit_block.apply("Uncertainty", "LognormalValue", errorFactor=3.0)
    task = plant.task()
    (case,) = task.solve(Settings(samples=100)).cases
    assert case.estimate.lower < 1e-8 < case.estimate.upper


def test_a_chain_past_its_budget_is_simulated(tmp_path):
    plant = Plant(tmp_path)
    plant.units(4, 0.1)
    solution = plant.task().solve(Settings(max_states=5, relative_error=0.05))
    assert "more than 5 states" in solution.details["not_exact_because"]
    assert solution.cases[0].estimate.value == close_to((-math.expm1(-1)) ** 4, 0.05)


def test_division_by_zero_decides_nothing(tmp_path):
    plant = Plant(tmp_path)
    variable(plant.block, "x", rate="0")
    variable(plant.block, "y")
    plant.chart.transition("Up", "Down", guard="x / y > 1")
    with pytest.raises(Undecided, match="0 by 0"):
        plant.task().solve(Settings())


def test_diff_compares_two_designs(tmp_path):
    for name, count in (("old", 2), ("new", 1)):
        plant = Plant(tmp_path / name, limit=1e-3)
        plant.units(count, 1e-3)
        plant.project()
    done = run("diff", tmp_path / "old" / "model.uml", plant.path)
    assert done.returncode == 1
    assert "9.901e-5" in done.stdout and "9.95e-3" in done.stdout
