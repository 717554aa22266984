"""Nested parts, common causes and routes against closed forms, and slips that would drop a part."""

import math
import re

import pytest

import mbsa
from tests.models import codes
from tests.reliability.models import function, phase, require
from tests.support import close_to


def common_cause(bench, members, **tags):
    bench.model.add("packagedElement", "Class", "Heat").apply("PRA", "CommonCause", members=members, **tags)


def test_a_shock_strikes_composites_that_have_no_rate(bench):
    channel = bench.block("Channel")
    bench.part("cpu", 1e-2, into=channel)
    channels = bench.vehicle.part("channel", channel, 2)
    common_cause(bench, [channels], shockRate=0.1)
    bench.fly(phase(bench, "fly", 10, channels, required=1)), require(bench)
    result = bench.check()
    assert (result["M"].value, codes(result)) == (close_to(math.exp(-1) * (1 - math.expm1(-0.1) ** 2)), [])


def test_a_beta_factor_across_phases(bench):
    pumps = bench.part("pump", 0.02, 3)
    common_cause(bench, [pumps], factors=[0.1])
    bench.fly(phase(bench, "a", 4, pumps, required=3), phase(bench, "b", 6, pumps, required=2))
    require(bench)
    own = math.exp(-0.018 * 6)
    assert bench.check()["M"].value == close_to(math.exp(-0.02 - 0.018 * 12) * (3 * own**2 - 2 * own**3))


def test_parts_that_imply_each_other_count_as_two(bench):
    a, b, c = bench.part("a", 0.01), bench.part("b", 0.01), bench.part("c", 0.1)
    a.apply("Reliability", "Implication", needs=[b]), b.apply("Reliability", "Implication", needs=[a])
    bench.fly(phase(bench, "fly", 10, a, b, c, required=2)), require(bench)
    assert bench.check()["M"].value == close_to(math.exp(-0.2))


@pytest.mark.parametrize(
    ("rate", "age", "expected"), [(1.0, 1e-7, math.exp(-(math.gamma(1.02) ** 50))), (1e7, 0.0, 0)]
)
def test_a_steep_weibull_life_stays_in_range(bench, rate, age, expected):
    block = bench.block("Belt", rate).apply("Reliability", "WeibullLife", shape=50.0, age=age)
    bench.fly(phase(bench, "fly", 1, bench.vehicle.part("belt", block))), require(bench)
    assert bench.check()["M"].value == close_to(expected, 1e-5)


def test_a_refining_activity_covers_each_route_that_calls_it(bench):
    mission, cruise = bench.mission, function(bench, "cruise", [bench.part("a", 1e-3)])
    first, second = (
        mission.add("node", "CallBehaviorAction", name, behavior=cruise).apply(
            "UDP", "UdpCallBehaviorAction", time=10.0
        )
        for name in ("out", "back")
    )
    bench.phases, fork = [first], mission.decision()
    mission.sequence(mission.start, first, fork, second, mission.end)
    mission.sequence(fork, phase(bench, "dive", 10, bench.part("b", 0.1)), mission.end)
    require(bench, 0.9, [cruise])
    assert bench.check()["M"].value == close_to(math.exp(-1.01))


def test_too_many_routes_are_undecided(bench):
    mission, part, last = bench.mission, bench.part("a", 1e-3), bench.mission.start
    for number in range(14):
        fork, join = mission.decision(), mission.merge()
        bench.phases = [phase(bench, f"step{number}", 1, part)]
        mission.sequence(last, fork, *bench.phases, join), mission.flow(fork, last := join)
    mission.flow(last, mission.end), require(bench)
    assert "routes" in bench.check()["M"].reason


@pytest.fixture
def slip(bench):
    """The weak part is needed at first, so that only its link to `work` is in question."""
    bench.weak, bench.work = bench.part("weak", 0.1), function(bench, "work", [bench.part("sound", 1e-6)])
    bench.fly(phase(bench, "start up", 0.1, bench.weak), phase(bench, "fly", 10, bench.work)), require(bench)
    return bench


def test_without_a_slip_there_is_no_finding(slip):
    assert codes(slip.check()) == []


def test_a_forgotten_part(slip):
    slip.part("forgotten", 0.1)
    (found,) = slip.check().diagnostics
    assert (found.code, found.message.split()[-1]) == ("not-in-reliability", "forgotten")


def test_an_allocation_the_wrong_way_round(slip):
    slip.model.relate("Allocate", slip.weak, slip.work)
    assert codes(slip.errors()) == ["bad-function"]


def test_an_allocation_to_a_deleted_part(slip):
    slip.model.relate("Allocate", slip.work, slip.weak), slip.model.save(slip.path)
    slip.path.write_text(re.sub(r'supplier="[^"]*"', 'supplier="gone"', slip.path.read_text()))
    with pytest.raises(mbsa.InputError, match="allocated to is not found"):
        mbsa.check(slip.path, write=False)


def test_an_allocated_action(slip):
    slip.model.relate("Allocate", slip.phases[1], slip.weak)
    assert codes(slip.check()) == ["not-in-reliability"]


def test_a_called_function_that_is_no_need(slip):
    slip.work.add("node", "CallBehaviorAction", "cool", behavior=function(slip, "cool", [slip.weak]))
    assert codes(slip.check()) == ["not-in-reliability"]


def test_a_block_that_is_a_function_too(bench):
    block = bench.block("Drive", 0.1).apply("Reliability", "Function", needs=[bench.part("a", 1e-6)])
    bench.vehicle.part("drive", block), bench.fly(phase(bench, "fly", 10, block)), require(bench)
    assert codes(bench.errors()) == ["bad-function"]


def test_a_part_with_its_own_rate_keeps_the_weibull_life(bench):
    block = bench.block("Belt", 0.1).apply("Reliability", "WeibullLife", shape=3.0, age=100.0)
    bench.fly(phase(bench, "fly", 10, bench.vehicle.part("belt", block, failure_rate=0.01))), require(bench)
    scale = 100 / math.gamma(4 / 3)
    assert bench.check()["M"].value == close_to(math.exp((100 / scale) ** 3 - (110 / scale) ** 3))


def test_factors_over_unlike_lives(bench):
    worn = bench.block("Worn", 0.01).apply("Reliability", "WeibullLife", shape=3.0, age=500.0)
    parts = [bench.part("new", 0.01), bench.vehicle.part("worn", worn)]
    common_cause(bench, parts, factors=[0.1])
    bench.fly(phase(bench, "fly", 10, *parts, required=1)), require(bench)
    assert codes(bench.errors()) == ["life-law"]


def test_factors_reach_into_composites_that_have_no_rate(bench):
    channel = bench.block("Channel")
    bench.part("cpu", 1e-2, into=channel)
    common_cause(bench, [channels := bench.vehicle.part("channel", channel, 2)], factors=[0.2])
    bench.fly(phase(bench, "fly", 10, channels, required=1)), require(bench)
    assert bench.check()["M"].value == close_to(math.exp(-0.02) * (1 - math.expm1(-0.08) ** 2))


def test_an_implication_stays_within_its_channel(bench):
    channel = bench.block("Channel")
    supply, cpu = (bench.part(name, 1e-2, into=channel) for name in ("supply", "cpu"))
    cpu.apply("Reliability", "Implication", needs=[supply]), bench.vehicle.part("channel", channel, 2)
    bench.fly(phase(bench, "fly", 10, cpu, required=1)), require(bench)
    assert bench.check()["M"].value == close_to(1 - math.expm1(-0.2) ** 2)


def test_rounding_does_not_meet_a_limit_of_one(bench):
    bench.fly(phase(bench, "fly", 10, bench.part("a", 1e-6, 4), required=1)), require(bench, 1.0)
    assert "never reach" in bench.errors()[0].message
