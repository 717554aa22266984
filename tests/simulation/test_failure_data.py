"""The failure data, connectors and mission that all methods share hold for state machines too."""

import math
import random

import pytest

from mbsa.checking.prepare import prepare
from mbsa.checking.solve import solve
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.readers.behaviour import failures
from mbsa.reports.check import curve_caveat
from tests.models import Bench
from tests.simulation.models import Plant, agrees
from tests.support import close_to
from tools.charts import Chart

FEATURES = "standby beta shock demand start configuration branch loop guard weibull modes coverage"


def vehicle(folder, features, drawn):
    """Three sensors of which two are needed, a computer, and two buses to an actuator. It is Down once that is lost."""
    bench, blocks = Bench(folder), {}
    craft, mission = bench.vehicle, bench.mission
    kinds = [
        ("sensor", 3e-3, 3, None),
        ("computer", 1e-4, 1, 2),
        ("bus", 4e-3, 2, None),
        ("actuator", 1e-5, 1, 1),
    ]
    for name, rate, count, required in kinds:
        blocks[name] = bench.block(name.title(), rate, required)
        craft.part(name, blocks[name], count)
        if name in drawn:
            Chart(blocks[name], ["Working", "Failed"]).event("Working", "Failed", "fails", "Failure")
    for source, target in zip(blocks, list(blocks)[1:], strict=False):
        craft.connect(f"{source}.out", f"{target}.in")

    saving = craft.configuration("Saving", {"sensor": 2}) if "configuration" in features else None
    first, second = mission.phase("first", 2, load=3.0, configuration=saving), mission.phase("second", 5)
    back, fork = mission.merge(), mission.decision()
    mission.sequence(mission.start, back, first, fork, second, mission.end)
    if "branch" in features:
        mission.flow(fork, mission.end, 0.3)
    if "loop" in features:
        mission.flow(fork, back, 0.02)
    if "guard" in features:
        mission.flow(fork, mission.end, guard="failed(bus[1])")

    def note(name, stereotype, **tags):
        bench.model.add("packagedElement", "Class", name).apply("PRA", stereotype, **tags)

    def states(name, **by_state):
        region = blocks[name].add("ownedBehavior", "StateMachine", "Modes").add("region", "Region")
        start, made = region.add("subvertex", "Pseudostate"), region.add("subvertex", "State", "Fine")
        region.add("transition", "Transition", source=start, target=made)
        for state, tags in by_state.items():
            region.add("subvertex", "State", state).apply("PRA", "FailureState", **tags)

    if "standby" in features:
        note("Spare", "Redundancy", members=[blocks["bus"]], kind="standby", swapFailure=0.05, dormancy=0.2)
    if "beta" in features:
        note("Batch", "CommonCause", members=[blocks["sensor"]], factors=[0.05])
    if "shock" in features:
        note("Surge", "CommonCause", members=[blocks["bus"]], shockRate=2e-4)
    if "demand" in features:
        states(
            "computer", Hung={"share": 1.0}, Refuses={"probability": 1e-3, "demands": 2, "phases": [first]}
        )
    if "start" in features:
        states("sensor", Dead={"share": 1.0}, Cold={"onStart": 0.1, "onStop": 0.02})
    if "modes" in features:
        states("actuator", Stuck={"share": 0.3}, Loose={"share": 0.7})
    if "coverage" in features:
        blocks["computer"].apply("Certification", "Coverage", value=0.9)
    if "weibull" in features:
        blocks["sensor"].apply("Reliability", "WeibullLife", shape=2.5, age=200.0)

    chart = Chart(craft, ["Up"])
    ends = chart.ends("Down")
    chart.transition("Up", "Down", guard="lost(actuator)")
    bench.model.requirement("SIM").apply("Dynamics", "EndStateProbability", value=0.5, endStates=ends)
    bench.model.requirement("UDP", parts=[craft["actuator"]], limit=0.5)
    return prepare(Project.open(bench.model.save(bench.path)))


@pytest.mark.parametrize("seed", [0, 2, 4, 5, 7, 8, 9])
def test_state_machines_agree_with_the_phased_solvers(tmp_path, seed):
    draw, names = random.Random(seed), FEATURES.split()
    features = {names[seed % len(names)], *draw.sample(names, 4)}
    features -= {"loop"} if "weibull" in features else set()
    tasks = vehicle(tmp_path, features, draw.sample(["sensor", "computer", "bus", "actuator"], 2))
    found, expected = (each.solve(Settings(relative_error=0.05)).cases[0].estimate for each in tasks)
    assert expected.lower == close_to(expected.upper, 1e-4), features
    exact = found.solver == "chain"
    assert found.value == close_to(expected.value, 1e-6) if exact else agrees(found, expected.value), features


def test_a_looping_mission_is_simulated_too(tmp_path):
    plant = Plant(tmp_path, time=0.0)
    plant.units(1, 1e-6)
    mission = plant.m.mission(system=plant.block, time_unit="h")
    back, fork = mission.merge(), mission.decision()
    mission.sequence(mission.start, back, mission.phase("Lap", 2), fork, mission.end)
    mission.flow(fork, back, 0.6)
    lap = -math.expm1(-2e-6)
    expected = lap / (0.4 + 0.6 * lap)
    assert plant.estimate("exact").value == close_to(expected)
    assert agrees(plant.estimate(histories=3000), expected)


def verdict(plant, **settings):
    return solve(plant.task(), Settings(**settings))


def undrawn(plant, name, rate, count=1, **tags):
    block = plant.m.block(name.title(), failure_rate=rate, **tags)
    plant.block.part(name, block, count)
    return block


def test_a_part_without_states_recovers_as_its_data_say(tmp_path):
    plant = Plant(tmp_path)
    undrawn(plant, "link", 0.1, recovery_rate=0.4)
    plant.chart.transition("Up", "Down", guard="time >= 10 and failed(link)")
    assert verdict(plant).value == close_to(0.2 * -math.expm1(-5))


def test_exclusive_modes_can_be_tested_by_name(tmp_path):
    plant = Plant(tmp_path)
    undrawn(plant, "computer", 0.1).apply("Certification", "Coverage", value=0.9)
    plant.chart.transition("Up", "Down", guard="computer is uncovered")
    assert verdict(plant).value == close_to(0.1 * -math.expm1(-1))


@pytest.mark.parametrize("is_run", [False, True])
def test_a_failure_state_occurs_as_its_data_say(tmp_path, is_run):
    plant = Plant(tmp_path)
    chart = Chart(undrawn(plant, "pump", 0.1), ["Running", "Idle", "Leaking", "Seized"])
    for state, share in (("Leaking", 0.3), ("Seized", 0.7)):
        chart.states[state].apply("PRA", "FailureState", share=share)
    if is_run:
        chart.event("Running", "Idle", "", "Delay", hours=20.0)
    else:
        chart.transition("Running", "Seized")
    plant.chart.transition("Up", "Down", guard="pump is Leaking")
    assert verdict(plant).value == close_to(-math.expm1(-0.3))


def test_the_rest_of_a_rate_overturns_a_pass(tmp_path):
    plant = Plant(tmp_path, limit=0.01)
    plant.units(1, 0.01)
    plant.failure.apply("Dynamics", "Failure", share=0.01)
    found = verdict(plant)
    assert (found.verdict, found.value) == ("undecided", close_to(-math.expm1(-0.1)))


@pytest.mark.parametrize("confirmed", [False, True])
def test_a_supply_that_no_guard_names_overturns_a_pass(tmp_path, confirmed):
    plant = Plant(tmp_path, limit=0.01)
    plant.units(2, 1e-3)
    plant.unit_block.port("in", "in")
    undrawn(plant, "supply", 0.01).port("out", "out")
    plant.block.connect("supply.out", "unit.in")
    plant.requirement.apply("PRA", "Simplification", connectors=confirmed, reason="tried")
    both, found = math.expm1(-0.01) ** 2, verdict(plant)
    expected = ("pass", both) if confirmed else ("undecided", 1 - (1 - both) * math.exp(-0.1))
    assert (found.verdict, found.value) == (expected[0], close_to(expected[1]))
    assert ("as written" in curve_caveat(found)) == (not confirmed)


def test_failure_data_that_the_machines_do_not_declare_give_no_pass(tmp_path, monkeypatch):
    plant = Plant(tmp_path, limit=0.5)
    plant.units(1, 1e-4)
    assert verdict(plant).verdict == "pass"
    monkeypatch.setattr(failures, "FOLLOWED", failures.FOLLOWED - {"shape"})
    found = verdict(plant)
    assert found.verdict == "undecided" and "cannot follow the shape" in found.reason


@pytest.mark.parametrize(("guard", "expected"), [("failed(cpu)", "undecided"), ("cpu is uncovered", "pass")])
def test_a_coverage_of_which_no_guard_speaks_gives_no_pass(tmp_path, guard, expected):
    plant = Plant(tmp_path, limit=0.9)
    undrawn(plant, "cpu", 1e-3).apply("Certification", "Coverage", value=0.9)
    plant.chart.transition("Up", "Down", guard=guard)
    assert verdict(plant).verdict == expected


def test_a_health_dependency_overturns_a_pass(tmp_path):
    plant = Plant(tmp_path, limit=0.01)
    plant.units(1, 1e-4)
    cooler = undrawn(plant, "cooler", 0.1)
    strain = plant.m.add("packagedElement", "Class", "Heat")
    strain.apply("Reliability", "HealthDependency", part=plant.unit_block, failed=[cooler], mttf=5.0)
    survives = math.exp(-1.001) + 0.1 * (math.exp(-1.001) - math.exp(-2)) / (0.2 - 0.1001)
    found = verdict(plant)
    assert (found.verdict, found.value) == ("undecided", close_to(1 - survives))


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda plant: plant.unit_block.apply("Certification", "Latent", flights=100), "earlier flights"),
        (
            lambda plant: plant.m.add("packagedElement", "Class", "Burns").apply(
                "PRA", "OperatingCycle", parts=[plant.unit_block], cycles=2, onTime=0.1
            ),
            "operating cycles",
        ),
    ],
)
def test_what_the_simulator_cannot_follow_is_undecided(tmp_path, spoil, reason):
    plant = Plant(tmp_path)
    plant.units(1, 1e-2)
    mission = plant.m.mission(system=plant.block, time_unit="h")
    mission.sequence(mission.start, mission.phase("Fly", 10), mission.end)
    spoil(plant)
    found = verdict(plant, relative_error=0.2)
    assert (found.verdict, reason in found.reason) == ("undecided", True)


def test_an_uncertain_length_of_a_phase_is_sampled(tmp_path):
    plant = Plant(tmp_path, time=0.0)
    plant.units(1, 1e-6)
    mission = plant.m.mission(system=plant.block, time_unit="h")
    mission.sequence(mission.start, phase := mission.phase("Fly", 10), mission.end)
    phase.apply("Uncertainty", "UniformValue", of="factor", low=1.0, high=5.0)
    plant.m.relate("Refine", phase, plant.requirement)
    assert verdict(plant, samples=20).value == close_to(3e-5, 0.1)


def test_a_second_solver_checks_the_chain(tmp_path):
    plant = Plant(tmp_path)
    plant.units(2, 1e-3)
    (second,) = verdict(plant, cross_check=True).solution.details["cross_check"]
    assert (second["solver"], second["value"]) == ("storm", close_to(math.expm1(-0.01) ** 2))
