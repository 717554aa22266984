"""Plans for models that are driven by timed events and variables."""

import tracemalloc
from itertools import permutations

from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.studies.planner.planning import list_scenarios
from tests.planner.plans import make_plan
from tests.support import SAMPLES
from tools.charts import Chart, variable


def events(scenario):
    return tuple(f"{step.part} {step.name}" for step in scenario.transitions if step.random)


def pumps(tmp_path, number, guard, rate=""):
    model = ModelBuilder("Plant")
    plant, pump = model.block("Plant"), model.block("Pump", failure_rate=1e-3)
    plant.part("pump", pump, number)
    Chart(pump, ["On", "Off"]).transition("On", "Off", "stops").apply("Dynamics", "Failure")
    chart = Chart(plant, ["Normal"], final=["Dry", "Full"] if rate else ["Dry"])
    chart.transition("Normal", "Dry", guard=guard)
    if rate:
        plant.add("ownedAttribute", "Property", "level").apply("Dynamics", "Variable", rate=rate)
        chart.transition("Normal", "Full", guard="3 <= level")
    return Project.open(model.save(tmp_path / "model.uml"))


def test_a_guard_that_holds_is_taken_before_another_failure(tmp_path):
    plan = make_plan(pumps(tmp_path, 4, "count(pump is Off) >= 2"))
    expected = permutations([f"pump[{n}] stops" for n in range(1, 5)], 2)
    assert sorted(map(events, plan.scenarios)) == sorted(expected)


def test_a_level_moves_only_the_way_its_rate_points(tmp_path):
    plan = make_plan(pumps(tmp_path, 3, "level < -3", rate="count(pump is On) - 2"))
    found = [(each.end_state, len(events(each))) for each in plan.scenarios]
    assert found == [("Full", 0)] + [("Dry", 2)] * 6 + [("Dry", 3)] * 6


def test_a_model_too_large_to_count_still_gives_its_shortest_scenarios(tmp_path):
    project = pumps(tmp_path, 12, "pump[1] is Off and pump[2] is Off")
    listing = list_scenarios(project, limit=10, settings=Settings(max_states=500))
    assert [len(events(each)) for each in listing] == [2, 2] + [3] * 8
    assert listing.summary().items() >= {"count": 10, "count_exact": False, "cut_off": True}.items()


def test_demands_effects_and_phases(tmp_path):
    model = ModelBuilder("Engine")
    engine = model.block("Engine")
    engine.add("ownedAttribute", "Property", "tries").apply("Dynamics", "Variable")
    mission = model.mission(system=engine, time_unit="h")
    mission.sequence(mission.start, mission.phase("Coast"), mission.phase("Burn"), mission.end)
    chart = Chart(engine, ["Idle", "Starting"], final=["Running", "Lost", "Early"])
    chart.transition("Idle", "Starting", "start", guard="phase is Burn and tries < 2", effect="tries += 1")
    chart.transition("Starting", "Idle", "misfire").apply("Dynamics", "Demand", probability=0.1)
    chart.transition("Starting", "Running", "run")
    chart.transition("Idle", "Lost", "give up", guard="tries >= 2")
    early = chart.transition("Idle", "Early", "ignite", guard="phase is Coast")
    early.apply("Dynamics", "Exponential", rate=1e-3)
    plan = make_plan(Project.open(model.save(tmp_path / "model.uml")), revisits=5)
    assert [" ".join(step.name for step in each.transitions) for each in plan.scenarios] == [
        "start run",
        "ignite",
        "start misfire start run",
        "start misfire start misfire give up",
    ]


def test_the_tank_dries_out_only_with_both_pumps_off_and_the_valve_open():
    plan = make_plan(Project.open(SAMPLES / "holdup_tank" / "model.uml"), revisits=1, to=["DryOut"])
    expected = permutations(["pump1 sticks off", "pump2 sticks off", "valve sticks on"])
    assert (set(map(events, plan.scenarios)), plan.cut_off) == (set(expected), False)


def test_the_plan_for_the_thrusters_begins_with_single_failures():
    plan = make_plan(Project.open(SAMPLES / "psam8" / "model.uml"), limit=200)
    lengths = [len(events(each)) for each in plan.scenarios]
    assert (lengths, lengths[0], plan.cut_off) == (sorted(lengths), 1, True)
    assert {"TankLeak", "LinesLeak", "AllPpusLost"} <= {each.end_state for each in plan.scenarios}


def plant_with(number=1):
    model = ModelBuilder("Plant")
    plant, pump = model.block("Plant"), model.block("Pump", failure_rate=1e-3)
    plant.part("pump", pump, number)
    return model, plant, pump


def stories(model, tmp_path, **options):
    listing = list_scenarios(Project.open(model.save(tmp_path / "model.uml")), **options)
    return sorted(" ".join(step.name or step.target for step in each.transitions) for each in listing)


def test_a_choice_is_left_before_another_part_sees_it(tmp_path):
    model, plant, pump = plant_with()
    chart = Chart(pump, ["On", "Off"])
    chart.choices("Hit")
    chart.event("On", "Hit", "glitch", "Failure")
    chart.event("Hit", "Off", "dies", "Demand", probability=0.1)
    chart.transition("Hit", "On", "recovers")
    Chart(plant, ["Normal"], final=["Lost"]).transition("Normal", "Lost", guard="pump is not On")
    assert stories(model, tmp_path, revisits=1) == ["glitch dies Lost", "glitch recovers glitch dies Lost"]


def test_an_end_that_only_a_common_cause_leads_to(tmp_path):
    model, plant, pump = plant_with(2)
    Chart(pump, ["On", "Off"]).event("On", "Off", "stops", "Failure")
    chart = Chart(plant, ["Normal"], final=["Safe", "Lost"])
    chart.transition("Normal", "Safe", guard="count(pump is Off) == 1")
    chart.transition("Normal", "Lost", guard="count(pump is Off) == 2")
    assert stories(model, tmp_path) == ["stops Safe"] * 2
    model.add("packagedElement", "Class", "Flood").apply("PRA", "CommonCause", members=[pump], factors=[0.1])
    assert stories(model, tmp_path) == ["stops Safe"] * 2 + ["stops stops Lost"]


def test_a_tank_that_starts_empty_and_is_filling_is_not_dry(tmp_path):
    model, plant, pump = plant_with()
    variable(plant, "level", rate="1 if pump is On else -1")
    Chart(pump, ["On", "Off"]).event("On", "Off", "stops", "Failure")
    chart = Chart(plant, ["Normal"], final=["Dry", "Full", "Half"])
    chart.transition("Normal", "Dry", guard="level <= 0")
    chart.transition("Normal", "Full", guard="level >= 10")
    assert stories(model, tmp_path) == ["Full", "stops Dry"]
    chart.transition("Normal", "Half", guard="level == 5")
    assert "Half" in stories(model, tmp_path)


def test_a_junction_is_no_state_to_revisit_and_time_passes_without_durations(tmp_path):
    model, plant, _ = plant_with()
    chart = Chart(plant, ["A", "B"], final=["End"])
    chart.choices("J")
    for source, target in (("A", "J"), ("J", "B"), ("B", "J")):
        chart.transition(source, target)
    chart.transition("J", "End", guard="time > 1")
    assert stories(model, tmp_path) == ["J B J End", "J End"]
    chart.transition("J", "J")
    assert stories(model, tmp_path) == ["J End"]


def test_long_scenarios_need_little_memory(tmp_path):
    model, plant, _ = plant_with()
    chart = Chart(plant, ["A"], final=["End"])
    chart.transition("A", "A")
    chart.transition("A", "End")
    project = Project.open(model.save(tmp_path / "model.uml"))
    for max_states in (100, 10_000):
        listing = list_scenarios(project, revisits=3000, limit=1, settings=Settings(max_states=max_states))
        tracemalloc.start()
        (scenario,) = listing
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        # A copy of the trail for each open branch would take 3000² / 2 × 8 bytes.
        assert (len(scenario.steps), peak < 10e6) == (3001, True)
