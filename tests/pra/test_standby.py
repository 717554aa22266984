"""Spares, against closed forms and an explicit chain in which swaps happen as they would on board."""

import math
import random
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import gammainc

from mbsa.checking.prepare import prepare
from mbsa.core.settings import Settings
from tests.pra.models import failing, findings, opened, over, results, scenarios, standby, unit
from tests.support import close_to
from tools.samples.spacecraft_pra import Spacecraft


def bank(count, rate, at_least=None, **tags):
    craft = Spacecraft("Bank")
    pumps, failed = unit(craft, "pump", rate, count)
    standby(craft, [pumps], **tags)
    craft.cause("Too few pumps", [failed], atLeast=at_least or count)
    return craft


@pytest.mark.parametrize("x", [1e-9, 0.3, 5.0, 400.0])
def test_three_spares_are_erlang(tmp_path, x):
    result = over(1000, bank(4, x / 1000), tmp_path)
    assert result.value == close_to(gammainc(4, x))
    (only,) = scenarios(result).values()
    assert (only["equation"], only["method"], list(only["failed_conditions"])) == (
        None,
        "Markov chain of the standby group",
        ["4-B"],
    )


def test_two_of_four_operate(tmp_path):
    assert over(100, bank(4, 1e-3, at_least=3, required=2), tmp_path).value == close_to(gammainc(3, 0.2))


def test_a_failed_swap_counts_though_no_explanation_names_it(tmp_path):
    result = over(26280, bank(2, 1e-5, swapFailure=0.01), tmp_path)
    assert result.value == close_to(3.1059217e-2, 1e-7)
    assert scenarios(result)["{pump[1] = Failed} AND {swap to pump[2] fails}"]["likelihood"] == close_to(
        2.3110434e-3, 1e-7
    )


def test_a_fully_aged_spare_is_a_hot_one(tmp_path):
    assert over(100, bank(3, 1e-3, dormancy=1.0), tmp_path).value == close_to(failing(0.1) ** 3)


def test_a_spare_that_fails_to_start(tmp_path):
    craft = Spacecraft("Start")
    pumps, failed = unit(craft, "pump", 1e-5, 2, onStart=0.01)
    standby(craft, [pumps])
    craft.cause("No pump", [failed], atLeast=2)
    assert over(26280, craft, tmp_path).value == close_to(3.1059217e-2, 1e-7)


def test_whole_strings_wait_and_their_parts_are_lumped(tmp_path):
    craft = Spacecraft("Strings")
    string, dead = craft.unit("String", "Dead")
    card, burnt = craft.unit("Card", "Burnt", 1e-5)
    string.part("card", card, count=30)
    standby(craft, [craft.system.part("string", string, count=3)])
    craft.cause("Any card", [burnt], dead, atLeast=1)
    craft.cause("Every string", [dead], atLeast=3)
    craft.require("R1", "Risk", 0.5, missionTime=1000)
    (task,) = prepare(opened(craft, tmp_path))
    assert task.values_for({}, Settings(max_states=10))[0] == close_to([gammainc(3, 0.3)])


def test_the_loss_of_a_side_brings_in_the_spare(tmp_path):
    craft = Spacecraft("Sides")
    (first, a), (second, b), (_, power) = (
        unit(craft, name, rate) for name, rate in [("a", 1e-3), ("b", 3e-3), ("power", 2e-3)]
    )
    side = craft.state(craft.system, "Side A lost")
    standby(craft, [first, second])
    craft.cause("Unit", [a], side)
    craft.cause("Power", [power], side)
    craft.cause("Both", [side, b])
    assert over(100, craft, tmp_path).value == close_to(gammainc(2, 0.3))


def test_a_spare_behind_something_that_does_not_bring_it_in_is_a_warning(tmp_path):
    craft = bank(2, 1e-3, swapFailure=0.1)
    _, power = unit(craft, "power", 1e-3)
    pump = craft.model.block("Other", failure_rate=1e-3)
    spares = craft.system.part("other", pump, count=2)
    standby(craft, [spares], swapFailure=0.1)
    craft.cause("Power and spare", [power, pump], paths=["power", "other[2]"])
    craft.require("R1", "Risk", 0.5, missionTime=10)
    assert "pra-idle-spare" in dict(findings(craft, tmp_path))


def test_cycled_spares_age_only_while_on(tmp_path):
    craft = bank(2, 1e-3)
    craft.note("Cycle").apply("PRA", "OperatingCycle", parts=[craft.system], cycles=10, onTime=3.0)
    result = over(100, craft, tmp_path)
    assert result.lower == result.upper == close_to(gammainc(2, 0.03))


def explicit(size, rates, feeds, beta, dormancy, swap_fails, cut_sets, hours):
    """A state is what has failed, the member in use, and whether a swap has failed. -1 and -2 are supplies."""

    def lost(member, failed):
        return member in failed or feeds[member] in failed

    def settle(failed, using, stuck):
        if stuck or using == size - 1 or not lost(using, failed):
            return [((failed, using, stuck), 1.0)]
        onward = [(state, (1 - swap_fails) * chance) for state, chance in settle(failed, using + 1, False)]
        return [((failed, using, True), swap_fails), *onward]

    states, moves = [(frozenset(), 0, False)], []
    for at, (failed, using, stuck) in enumerate(states):
        blows = [
            ({each}, rate * (1 if each < 0 else (1 - beta) * (1 if each <= using else dormancy)))
            for each, rate in rates.items()
        ]
        for struck, rate in [*blows, (set(range(size)), beta * rates[0])]:
            for state, chance in settle(failed | struck, using, stuck) if not struck <= failed else ():
                states += [] if state in states else [state]
                moves.append((at, states.index(state), rate * chance))
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in moves:
        generator[source, target] += rate
        generator[source, source] -= rate
    bad = [
        stuck
        or all(lost(member, failed) for member in range(size))
        or any(failed >= set(cut) for cut in cut_sets)
        for failed, _, stuck in states
    ]
    return expm(generator * hours)[0] @ bad


@pytest.mark.parametrize("seed", range(12))
def test_shared_parts_agree_with_an_explicit_chain(tmp_path, seed):
    draw = random.Random(seed)
    size, beta = draw.choice([2, 3]), draw.choice([0, 0, 0.1])
    dormancy, swap_fails = draw.choice([0, 0.3]), draw.choice([0, 0.2])
    rates = {each: 2e-3 if beta and each >= 0 else draw.uniform(1e-3, 5e-3) for each in range(-3, size)}
    feeds = [draw.choice([None, -1, -2]) for _ in range(size)]
    cut_sets = draw.sample(list(combinations(range(-3, 0), 2)), 2)
    craft = Spacecraft("Random")
    units = {each: unit(craft, f"u{each + 3}", rate) for each, rate in rates.items()}
    members = [units[each][0] for each in range(size)]
    standby(craft, members, dormancy=dormancy, swapFailure=swap_fails)
    if beta:
        craft.note("Lot").apply("PRA", "CommonCause", members=members, factors=[beta])
    for member, supply in enumerate(feeds):
        if supply:
            craft.cause("No supply", [units[supply][1]], units[member][1])
    craft.cause("Every member", [units[each][1] for each in range(size)])
    for cut in cut_sets:
        craft.cause("Elsewhere", [units[each][1] for each in cut])
    craft.mission(First=40, Second=60)
    craft.require("R1", "Risk", 0.5)
    expected = explicit(size, rates, feeds, beta, dormancy, swap_fails, cut_sets, 100)
    assert not math.isclose(expected, 0)
    assert results(craft, tmp_path)["R1"].value == close_to(expected)
