"""Models that leave something open must not pass by it."""

import pytest
from scipy.integrate import quad
from scipy.special import gammainc

from mbsa.checking.methods import solver_of
from mbsa.checking.prepare import prepare
from mbsa.core.settings import Settings
from mbsa.readers.shared import shared_model
from mbsa.studies.fmea import fmea
from tests.pra.models import failing, findings, opened, over, results, standby, unit
from tests.pra.test_standby import bank
from tests.support import close_to, run, run_json
from tools.samples.spacecraft_pra import Spacecraft, add_inertial_units


def fly_without(craft, *names):
    mission = craft.model.mission("Mission", time_unit="h", system=craft.system)
    saving = craft.system.configuration("Saving", dict.fromkeys(names, 0))
    mission.sequence(mission.start, mission.phase("Cruise", 100, configuration=saving), mission.end)
    craft.require("R1", "Risk", 0.5)


def test_two_must_work_but_one_operates(tmp_path):
    result = over(100, bank(3, 1e-3, at_least=2), tmp_path)
    assert result.verdict == "undecided"
    assert "raise `required` from 1" in result.reason


@pytest.mark.parametrize("brings_in", [False, True])
def test_a_loss_of_two_members_that_does_not_bring_in_the_third(tmp_path, brings_in):
    craft = Spacecraft("Bus")
    (*members, _), (a, b, c, power) = zip(*(unit(craft, name, 1e-3) for name in "abcw"), strict=True)
    standby(craft, members)
    bus = craft.state(craft.system, "Bus lost")
    craft.cause("Both", [a, b], bus)
    for effect in (a, b) if brings_in else (bus,):
        craft.cause("No power", [power], effect)
    craft.cause("All", [bus, c])
    result = over(100, craft, tmp_path)
    if brings_in:  # the time to the loss of the bus has the transform λ/(2λ+s) + 2λ²/(2λ+s)², and c follows
        assert result.value == close_to(failing(0.1) * 3 - 2 * failing(0.2) + 0.1 * (1 - failing(0.2)))
    else:
        assert result.verdict == "undecided"
        assert result.reason.startswith("after w, the logic counts on a spare of Spares")


def test_spares_may_be_explained_apart_from_the_primary(tmp_path):
    craft = Spacecraft("Apart")
    members, (a, b, c) = zip(*(unit(craft, name, 1e-3) for name in "abc"), strict=True)
    standby(craft, list(members))
    reserve = craft.state(craft.system, "No reserve")
    craft.cause("Both spares", [b, c], reserve)
    craft.cause("All", [a, reserve])
    assert over(100, craft, tmp_path).value == close_to(gammainc(3, 0.1))


def test_an_inactive_performer_backs_nothing_up(tmp_path):
    craft = Spacecraft("Performers")
    (first, a), (second, b) = unit(craft, "a", 1e-3), unit(craft, "b", 1e-3)
    craft.function.apply("PRA", "Function", performedBy=[first, second])
    craft.cause("Both", [a, b])
    fly_without(craft, "b")
    assert results(craft, tmp_path)["R1"].value == close_to(failing(0.1))


def sides(*inactive):
    craft = Spacecraft("Sides")
    lost = [craft.state(craft.system, f"Side {name} lost") for name in "ab"]
    heater, cold = craft.unit("Heater", "Cold", 1e-3)
    for name, side in zip("ab", lost, strict=True):
        craft.cause(f"Unit {name}", [unit(craft, name, 1e-3)[1]], side)
        craft.cause(f"Heater {name}", [cold], side, parts=[craft.system.part(f"heater {name}", heater)])
    craft.cause("Both", lost)
    fly_without(craft, *inactive)
    return craft


@pytest.mark.parametrize("inactive", [["b"], ["b", "heater a"]])
def test_a_backup_that_is_partly_inactive_is_undecided(tmp_path, inactive):
    result = results(sides(*inactive), tmp_path)["R1"]
    assert result.verdict == "undecided"
    assert "deactivate all of that backup" in result.reason


@pytest.mark.parametrize(
    ("inactive", "value"),
    [
        (["b", "heater b"], failing(0.2)),
        (["b", "heater b", "heater a"], failing(0.1)),
        (["heater a", "heater b"], failing(0.1) ** 2),
    ],
)
def test_sides_may_rest_wholly_or_alike(tmp_path, inactive, value):
    assert results(sides(*inactive), tmp_path)["R1"].value == close_to(value)


@pytest.mark.parametrize("nested", [False, True])
def test_a_backup_that_is_off_is_undecided(tmp_path, nested):
    craft = Spacecraft("Off")
    (_, *backups), (a, b, c) = zip(*(unit(craft, name, 1e-3) for name in "abc"), strict=True)
    if nested:
        craft.cause("Both backups", [b, c], reserve := craft.state(craft.system, "No reserve"))
    craft.cause("All", [a, reserve] if nested else [a, b, c])
    craft.note("Off").apply("PRA", "OperatingCycle", parts=backups, off=True)
    result = over(100, craft, tmp_path)
    assert result.verdict == "undecided"
    assert "where b does not operate" in result.reason


def test_parts_may_be_off_together_or_while_they_are_not_needed(tmp_path):
    craft = Spacecraft("Off")
    (first, a), (second, b) = unit(craft, "a", 1e-3), unit(craft, "b", 2e-3)
    craft.cause("Both", [a, b])
    storage, cruise, burn = craft.mission(Storage=500, Cruise=100, Burn=10)
    craft.note("Stored").apply("PRA", "OperatingCycle", parts=[first, second], phases=[storage], off=True)
    craft.note("Saving").apply("PRA", "OperatingCycle", parts=[second], phases=[cruise], off=True)
    craft.require("R1", "Risk", 0.5, [storage, burn])
    result = results(craft, tmp_path)["R1"]
    assert (result.verdict, result.value) == ("pass", close_to(failing(0.11) * failing(0.02)))


@pytest.mark.parametrize("of_primary_too", [False, True])
def test_a_spare_that_backs_up_what_does_not_bring_it_in(tmp_path, of_primary_too):
    craft = Spacecraft("Feed")
    (*members, _), (a, b, other) = zip(*(unit(craft, name, 1e-3) for name in "abw"), strict=True)
    standby(craft, members)
    craft.cause("Both", [a, b])
    for failed in (a, b) if of_primary_too else (b,):
        craft.cause(f"With {failed.id}", [other, failed])
    result = over(100, craft, tmp_path)
    if of_primary_too:
        assert result.value == close_to(failing(0.1) ** 2 + (1 - failing(0.1)) * gammainc(2, 0.1))
    else:
        assert result.reason.startswith("after w, the logic counts on a spare of Spares")


@pytest.mark.parametrize("brings_in", [False, True])
def test_a_swap_that_is_named_after_something_that_does_not_start_it(tmp_path, brings_in):
    craft = Spacecraft("Feed")
    (*members, _), (a, b, power) = zip(*(unit(craft, name, 1e-3) for name in "abw"), strict=True)
    ends = {end: craft.state(craft.system, end) for end in ("source", "target")}
    swap = craft.region(craft.system).add("transition", "Transition", "Swaps", **ends)
    standby(craft, members, swaps=[swap])
    craft.cause("Both", [a, swap, b])
    craft.cause("Power and spare", [power, swap, b])
    if brings_in:
        craft.cause("No power", [power], a)
    result = over(100, craft, tmp_path)
    if brings_in:  # the sum of exponential times at the rates 2λ and λ
        assert result.value == close_to(failing(0.1) ** 2)
    else:
        assert result.reason.startswith("after w, the logic counts on a spare of Spares")


def strings(**data):
    craft = Spacecraft("Strings")
    (string, dead), (card, burnt) = (
        craft.unit("String", "Dead", 1e-5),
        craft.unit("Card", "Burnt", 1e-3, **data),
    )
    string.part("card", card)
    craft.system.part("string", string, count=2)
    return craft, string, dead, burnt


def test_a_composite_as_a_cause_does_not_hide_its_parts(tmp_path):
    craft, string, _, burnt = strings()
    craft.cause("Both", [string], atLeast=2)
    result = over(100, craft, tmp_path)
    assert result.verdict == "undecided"
    assert "whether {string[1] = failed} includes {string[1].card = failed}" in result.reason
    craft.cause("Card", [burnt], string)
    assert results(craft, tmp_path)["R1"].value == close_to(failing(0.101) ** 2)


@pytest.mark.parametrize("harmless", [False, True])
def test_a_composite_may_leave_its_parts_out_on_purpose(tmp_path, harmless):
    craft, string, dead, _ = strings(harmless=harmless)
    craft.cause("Both", [string if harmless else dead], atLeast=2)
    assert over(100, craft, tmp_path).value == close_to(failing(1e-3) ** 2)


def test_a_composite_may_fail_beside_its_explained_parts(tmp_path):
    craft, string, _, burnt = strings()
    craft.cause("Any string", [string], atLeast=1)
    craft.cause("Both cards", [burnt], atLeast=2)
    assert over(100, craft, tmp_path).value == close_to(1 - (1 - failing(2e-3)) * (1 - failing(0.1) ** 2))


@pytest.mark.parametrize("own_rate", [0.0, 1e-4])
def test_factors_reach_into_members(tmp_path, own_rate):
    craft = Spacecraft("Strings")
    (string, dead), (card, burnt) = craft.unit("String", "Dead", own_rate), craft.unit("Card", "Burnt", 1e-3)
    string.part("card", card)
    strings = craft.system.part("string", string, count=2)
    craft.cause("Card", [burnt], dead)
    craft.cause("Both", [dead], atLeast=2)
    craft.note("Lot").apply("PRA", "CommonCause", members=[strings], factors=[0.1])
    craft.require("R1", "Risk", 0.5, missionTime=100)
    hazard = 100 * (1e-3 + own_rate)
    expected = 1 - (1 - failing(0.1 * hazard)) * (1 - failing(0.9 * hazard) ** 2)
    assert results(craft, tmp_path)["R1"].value == close_to(expected)


def noisy_pump(**data):
    craft = Spacecraft("Shares")
    block, failed = craft.unit("Pump", "Failed", 1e-3)
    craft.state(block, "Noisy", harmless=True, **data)
    craft.system.part("pump", block)
    craft.cause("No power", [unit(craft, "power", 1e-5)[1]], failed)
    craft.cause("No pump", [failed])
    craft.require("R1", "Risk", 0.5, missionTime=100)
    return craft


def test_the_state_without_a_share_takes_the_rest_though_it_has_causes(tmp_path):
    assert results(noisy_pump(share=0.2), tmp_path)["R1"].value == close_to(failing(0.08 + 0.001))


def test_a_whole_rate_does_not_turn_harmless_by_default(tmp_path):
    assert "is divided among" in dict(findings(noisy_pump(), tmp_path))["pra-failure-data"]


@pytest.mark.parametrize("on_demand", [False, True])
def test_explaining_states_does_not_drop_the_rate(tmp_path, on_demand):
    craft = Spacecraft("Shares")
    block, stopped = craft.unit("Pump", "Stopped", 1e-3)
    other = craft.state(block, "Stuck", probability=0.01) if on_demand else craft.state(block, "Weak")
    craft.system.part("pump", block)
    _, power = unit(craft, "power", 1e-5)
    for state in [stopped] if on_demand else [stopped, other]:
        craft.cause(f"No power {state.id}", [power], state)
    craft.cause("No flow", [stopped, other], atLeast=1)
    craft.require("R1", "Risk", 0.5, missionTime=100)
    if on_demand:
        assert results(craft, tmp_path)["R1"].value == close_to(1 - 0.99 * (1 - failing(0.101)))
    else:
        assert "is divided among" in dict(findings(craft, tmp_path))["pra-failure-data"]


def test_a_common_cause_is_a_single_point_though_the_swaps_are_named(tmp_path):
    craft = Spacecraft("Swaps")
    add_inertial_units(craft)
    members = [craft.system["IMU A"], craft.system["IMU B"]]
    craft.note("Lot").apply("PRA", "CommonCause", members=members, factors=[0.1])
    craft.require("R1", "Risk", 0.5, missionTime=100)
    project = opened(craft, tmp_path)
    modes = fmea(shared_model(project), solver_of(project), prepare(project), Settings()).modes
    assert [each.parts for each in modes if each.single_point_of] == [["IMU A", "IMU B"]]


def test_computed_events_are_named_for_their_group_and_explanation(tmp_path):
    craft = bank(3, 1e-3)
    craft.require("R1", "Risk", 0.5, missionTime=100)
    top = prepare(opened(craft, tmp_path))[0].fault_tree().top
    assert (top.name, top.probability) == ("Spares: Too few pumps", close_to(gammainc(3, 0.1)))


def test_pra_judges_uncertain_rates_as_check_does(tmp_path):
    craft = Spacecraft("Uncertain")
    block, failed = craft.unit("Pump", "Failed", 1e-3)
    block.apply("Uncertainty", "UniformValue", of="failureRate", low=5e-4, high=5e-3)
    standby(craft, [craft.system.part("pump", block, count=3)])
    craft.cause("No pump", [failed], atLeast=3)
    craft.require("R1", "Risk", 3e-3, missionTime=100)
    craft.model.save(tmp_path / "model.uml")
    assert run("pra", tmp_path / "model.uml").returncode == 1
    (found,) = run_json("pra", tmp_path / "model.uml", "--set", "R1.value=0.5")["consequences"]
    assert found["value"] == close_to(quad(lambda x: gammainc(3, x), 0.05, 0.5)[0] / 0.45, 1e-2)
    assert found["point_value"] == close_to(gammainc(3, 0.1))
