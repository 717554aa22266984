"""The monitor may not advise going on where the rest of the model says otherwise."""

import math

import pytest

import mbsa
from tests.one_model.brute_force import BruteForce
from tests.one_model.test_methods import Craft, fails
from tests.one_model.vehicles import random_vehicle, write
from tests.support import close_to


def monitor(craft):
    return mbsa.MissionMonitor(craft.model.save(craft.path))


@pytest.mark.parametrize(("is_confirmed", "advice"), [(False, "abort"), (True, "continue")])
def test_a_failed_supply_that_only_the_connectors_know(tmp_path, is_confirmed, advice):
    craft = Craft(tmp_path)
    channels, _ = craft.part("channel", 1e-4, 2), craft.part("supply", 1e-6)
    craft.system.connect("supply.out", "channel.power"), craft.fly()
    craft.reliability(0.999, channels, logic="or").apply("PRA", "Simplification", connectors=is_confirmed)
    assert monitor(craft).update(elapsed=3).advice == "continue"
    found = monitor(craft).update(elapsed=3, failed=["supply"])
    assert (found.advice, "connectors" in found.reason) == (advice, not is_confirmed)


def test_a_dependency_that_a_later_failure_would_set_off(tmp_path):
    craft = Craft(tmp_path)
    a, b = craft.part("a", 1e-4), craft.part("b", 1e-4)
    craft.note("Reliability", "HealthDependency", part=a, failed=[b], mttf=20.0)
    craft.fly([("fly", 100, 1)]), craft.reliability(0.999, a, b, logic="or")
    found = monitor(craft).update()
    assert (found.advice, 1 - found.routes[0].lower) == ("abort", close_to(1 - 0.99200, 1e-3))
    found = monitor(craft).update(elapsed=99.99, failed=["b"])
    assert (found.advice, 1 - found.routes[0].lower) == ("continue", close_to(fails(0.01 / 20), 1e-6))


def test_a_start_is_still_to_come_as_its_phase_begins(tmp_path):
    craft = Craft(tmp_path)
    motor, engine = craft.part("motor", 1e-6), craft.part("engine", 1e-6)
    region = (
        craft.blocks["engine"].add("ownedBehavior", "StateMachine", "Health").add("region", "Region", "Modes")
    )
    region.add("subvertex", "State", "Stalled").apply("PRA", "FailureState", onStart=0.1)
    gliding = craft.system.configuration("Gliding", {"engine": 0})
    craft.fly([("cruise", 10, 1), ("land", 1, 1)], gliding), craft.reliability(0.99, motor)
    landing = craft.note("Reliability", "Function", needs=[motor, engine])
    craft.phases[1].apply("Reliability", "PhaseFunctions", functions=[landing])
    reliabilities = [monitor(craft).update(elapsed=time).reliability for time in (9, 10, 10.5)]
    assert reliabilities == close_to([0.9 * math.exp(-3e-6), 0.9 * math.exp(-2e-6), math.exp(-1e-6)])


def overestimates(seed, folder):
    """Between two phases of a vehicle that has one route, with a part reported as failed or none."""
    vehicle = random_vehicle(seed)
    for phase in vehicle.phases:
        phase.guarded = phase.branch = ()
    force, first = BruteForce(vehicle, strained=bool(vehicle.dependency)), seed % len(vehicle.phases)
    path = write(vehicle, folder / "vehicle.uml", dict.fromkeys(["UDP", "MORE", "PRA", "REL", "TRG"], 0.5))
    for failed in ([], [seed % (len(vehicle.parts) - 1)]):
        risk = force.value(route=list(range(first, len(vehicle.phases))), failed=failed)[0]
        limit = 1 - risk * (1 - (3e-3 if force.slices > 1 else 1e-6)) + 1e-15
        elapsed = sum(phase.time for phase in vehicle.phases[:first])
        watching = mbsa.MissionMonitor(path, limit=min(1.0, limit))
        found = watching.update(elapsed=elapsed, failed=[f"p{each}" for each in failed])
        if found.advice == "continue" and limit < 1:
            yield failed, 1 - found.reliability, risk


@pytest.mark.parametrize("seed", [*range(5), 126])
def test_a_random_flight_does_not_go_on_below_its_limit(seed, tmp_path):
    assert list(overestimates(seed, tmp_path)) == []
