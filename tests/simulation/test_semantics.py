"""Nested states, signals, curves, fixed delays and the planner's rules, against closed forms."""

import math

import pytest

from benchmarks.rare_scenarios import FAMILIES, case, estimate
from mbsa.checking.export import to_prism
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.solvers.markov import storm
from mbsa.solvers.simulation.sampling import SimulationOptions
from mbsa.studies.simulate import simulate
from tests.simulation.models import Plant, agrees
from tests.support import SAMPLES, close_to, run
from tools.charts import variable


def nest(chart, outer, *names, final=()):
    """A region inside a state, which starts in the first of the names."""
    region = chart.states[outer].add("region", "Region")
    chart.states |= {name: region.add("subvertex", "State", name) for name in names}
    chart.states |= {name: region.add("subvertex", "FinalState", name) for name in final}
    start = region.add("subvertex", "Pseudostate")
    region.add("transition", "Transition", source=start, target=chart.states[names[0]])


def test_leaving_a_composite_state_stops_what_is_inside(tmp_path):
    plant = Plant(tmp_path, ["Up", "Safe"])
    nest(plant.chart, "Up", "Fine", "Worn")
    plant.chart.event("Fine", "Worn", "", "Exponential", rate=0.1)
    plant.chart.event("Worn", "Down", "", "Exponential", rate=0.1)
    plant.chart.event("Up", "Safe", "", "Delay", hours=4.0)
    expected = 1 - math.exp(-0.4) * 1.4
    assert plant.estimate("exact").value == close_to(expected)
    assert agrees(plant.estimate(histories=3000), expected)


def test_a_composite_state_is_complete_when_all_its_regions_are(tmp_path):
    plant = Plant(tmp_path)
    for name, rate in (("A", 0.1), ("B", 0.3)):
        nest(plant.chart, "Up", name, final=[f"{name}Done"])
        plant.chart.event(name, f"{name}Done", "", "Exponential", rate=rate)
    plant.chart.transition("Up", "Down")
    assert plant.estimate("exact").value == close_to(math.expm1(-1) * math.expm1(-3))


def test_a_signal_counts_only_if_its_receiver_is_waiting(tmp_path):
    plant = Plant(tmp_path, ["Starting", "Up"])
    plant.chart.transition("Starting", "Up", guard="time >= 4")
    plant.chart.transition("Up", "Down").add("trigger", "Trigger", "alarm")
    plant.part("sensor").event("Working", "Failed", "", "Exponential", effect="send alarm", rate=0.1)
    expected = math.exp(-0.4) - math.exp(-1)
    assert plant.estimate("exact").value == close_to(expected)
    assert agrees(plant.estimate(histories=3000), expected)


@pytest.mark.parametrize(
    ("rate", "guard", "hours"),
    [("-x / 2", "x <= 1", 2 * math.log(9)), ("-sqrt(x)", "x * x <= 1", 4.0), ("time", "x >= 17", 4.0)],
)
def test_a_rate_may_depend_on_continuous_variables(tmp_path, rate, guard, hours):
    plant = Plant(tmp_path)
    variable(plant.block, "x", initial=9.0, rate=rate)
    plant.chart.transition("Up", "Down", guard=guard)
    assert plant.first_end() == close_to(hours, 1e-6)


def timed_retries(folder):
    plant = Plant(folder, ["Up", "Trying", "Safe"], time=100.0)
    variable(plant.block, "misses")
    plant.chart.event("Up", "Trying", "", "Delay", "misses < 20", hours=1.0)
    plant.chart.event("Trying", "Up", "misses", "Demand", effect="misses += 1", probability=0.5)
    plant.chart.transition("Trying", "Safe")
    plant.chart.transition("Up", "Down", guard="misses >= 20")
    plant.part("unit", 1e-10)
    plant.chart.transition("Safe", "Down", guard="unit is Failed")
    return plant, 0.5**20 + (1 - 0.5**20) * -math.expm1(-1e-8)


@pytest.mark.parametrize("solver", ["chain", "storm", "simulation"])
def test_a_run_of_demands_on_each_solver(tmp_path, solver):
    plant, expected = timed_retries(tmp_path)
    found = plant.task().solve(Settings(solver=solver, relative_error=0.1)).cases[0].estimate
    assert (found.solver, found.value) == (
        solver,
        close_to(expected, 0.05 if solver == "simulation" else 1e-9),
    )


def test_a_solver_that_cannot_take_the_model_decides_nothing(tmp_path):
    plant = Plant(tmp_path)
    plant.chart.event("Up", "Down", "", "Weibull", scale=1e9, shape=2.0)
    for solver in ("diagram", "chain", "storm"):
        with pytest.raises(Undecided):
            plant.task().solve(Settings(solver=solver))


def test_the_exported_chain_gives_the_value_on_storm(tmp_path):
    plant, expected = timed_retries(tmp_path)
    files = to_prism(plant.project(), [plant.task()], reduce=True)
    asked = files["R1.props"].decode().splitlines()[1]
    assert storm.build(files["R1.prism"].decode(), [asked]).value() == close_to(expected)


@pytest.mark.parametrize("number", [1, 2, 7, 15, 38], ids=lambda x: FAMILIES[x % len(FAMILIES)].__name__)
def test_a_decoy_hides_no_route(tmp_path, number):
    plant, truth = case(number, tmp_path)
    found = estimate(plant, "simulation", number)
    assert truth / 2 < found.lower <= found.upper < 2 * truth


def test_the_satellite_fails_at_its_first_command_by_the_parts_that_collect_data():
    project = Project.open(SAMPLES / "eos_satellite" / "model.uml")
    study = simulate(
        project, Settings(), time=0.6, how=SimulationOptions(histories=3000), route="simulation"
    ).study
    memory = processor = bus = 1e-5
    expected = -math.expm1(-0.25 * (memory + processor + bus + 2e-5 + 2e-5 + 5e-5))
    assert agrees(study.estimate([0], len(study.moments) - 1), expected)
    assert {each.code for each in project.diagnostics} == {"outcome-not-handled"}


def test_the_lander_is_planned_simulated_and_updated(tmp_path):
    model, plan = SAMPLES / "lander" / "model.uml", tmp_path / "plan.json"
    assert run("scenarios", model, "--revisits", 1, "-f", "json", "-o", plan).returncode == 0
    how = SimulationOptions(histories=4000)
    found = simulate(Project.open(model), Settings(), time=4.0, route="simulation", plan_file=plan, how=how)
    charged = (math.exp(-0.005) - 0.01 * math.exp(-0.5)) / 0.99
    at_once = [each.time for each in found.study.moments].index(0.6)
    assert agrees(found.study.estimate([0], at_once), charged * math.exp(-0.5 * 0.0301), 0.01)
    # The plan leaves this out, since its absorption point calls thrust without power impossible.
    assert "Lose power" in [each.name for each in found.update.missing]
