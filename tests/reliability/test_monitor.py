"""Advice in flight, against closed forms."""

import math
import random
from itertools import product

import pytest

import mbsa
from tests.models import codes
from tests.reliability.models import function, monitor, phase, require
from tests.support import close_to


def forked(bench, probability=None, guarded=False):
    """An hour's climb, then ten hours on a part with the rate 0.001 or on one with 0.01."""
    mission, fork = bench.mission, bench.mission.decision()
    engine = bench.part("engine", 1e-4)
    calm = phase(bench, "calm", 10, bench.part("a", 1e-3), shortenable=True)
    rough = phase(bench, "rough", 10, bench.part("b", 1e-2), shortenable=True)
    mission.sequence(mission.start, phase(bench, "climb", 1, engine), fork, calm, mission.end)
    mission.flow(fork, rough, probability, guard=engine if guarded else None)
    mission.flow(rough, mission.end)


def test_the_operator_may_choose_the_good_route(bench):
    forked(bench)
    found = monitor(bench, 0.95).update()
    assert (found.advice, found.route, "not on every one" in found.reason) == ("continue", "calm", True)


def test_a_route_that_chance_chooses_is_no_choice(bench):
    forked(bench, 0.9)
    watching = monitor(bench, 0.95)
    for report in ({}, {"route": "calm"}, {"elapsed": 1, "route": "rough"}):
        found = watching.update(**report)
        assert (found.advice, found.route) == ("shorten", "rough")
    assert found.shortenings[0].longest == close_to(-math.log(0.95) / 1e-2, 1e-6)
    assert watching.update(route="calm").advice == "continue"


def test_the_risks_of_guarded_routes_add_up(bench):
    forked(bench, guarded=True)
    found = monitor(bench, 0.9).update()
    assert found.reliability == close_to(math.exp(-0.0101) + math.exp(-0.1001) - 1)
    assert found.advice == "shorten"


def test_a_shortening_must_serve_each_route_that_may_be_the_one_flown(bench):
    forked(bench)
    found = monitor(bench, 0.995).update(elapsed=2)
    assert (found.advice, found.shortenings) == ("abort", ())


def test_time_does_not_run_backwards(bench):
    forked(bench)
    watching = monitor(bench, 0.95)
    assert watching.update(elapsed=5, route="rough", failed=["b"]).advice == "abort"
    with pytest.raises(mbsa.InputError, match="elapsed"):
        watching.update(elapsed=0.5)


def test_a_weibull_life_with_elapsed_time_loads_and_degradation(bench):
    block = bench.block("Belt", 0.01).apply("Reliability", "WeibullLife", shape=2.0, age=7.0)
    belts = bench.vehicle.part("belt", block, 2)
    bench.fly(phase(bench, "a", 4, belts, load=3), phase(bench, "b", 10, belts, required=1, load=2))
    scale = 100 / math.gamma(1.5)
    hazard = ((7 + 12 + 20) ** 2 - (7 + 12 + 2) ** 2) / scale**2
    found = monitor(bench, 0.5).update(elapsed=5, degraded={"belt[1]": 0.5})
    assert found.reliability == close_to(1 - math.expm1(-hazard) * math.expm1(-4 * hazard))


def test_a_degraded_member_of_a_group_has_the_whole_shorter_life(bench):
    block = bench.block("Belt", 0.01).apply("Reliability", "WeibullLife", shape=0.5)
    first, second = (bench.vehicle.part(name, block) for name in ("first", "second"))
    bench.model.add("packagedElement", "Class", "Heat").apply(
        "PRA", "CommonCause", members=[block], factors=[0.5]
    )
    bench.fly(phase(bench, "fly", 10, first)), function(bench, "spare", [second])
    found = monitor(bench, 0.1).update(degraded={"first": 0.9})
    assert found.reliability == close_to(math.exp(-math.sqrt(10 / (10 / math.gamma(3)))))


@pytest.fixture
def cooled(bench):
    cooler = bench.block("Cooler")
    bench.part("fan", 1e-3, into=cooler)
    bench.cooler, bench.cpu = bench.vehicle.part("cooler", cooler), bench.part("cpu", 1e-3)
    return bench


def test_a_dependency_on_a_composite_follows_its_parts(cooled):
    cooled.model.add("packagedElement", "Class", "Hot").apply(
        "Reliability", "HealthDependency", part=cooled.cpu, failed=[cooled.cooler], mttf=10.0
    )
    cooled.fly(phase(cooled, "fly", 10, cooled.cpu))
    found = monitor(cooled, 0.9).update(failed="cooler.fan")
    assert (found.advice, found.reliability) == ("abort", close_to(math.exp(-1)))


def test_a_report_on_a_composite_does_not_heal_its_parts(cooled):
    cooled.fly(phase(cooled, "fly", 10, cooled.cooler))
    watching = monitor(cooled, 0.95)
    watching.update(degraded={"cooler.fan": 0.9})
    assert watching.update(degraded={"cooler": 0.1}).reliability == close_to(math.exp(-0.1))
    assert watching.update(repaired=["cooler"]).reliability == close_to(math.exp(-0.01))


def test_a_limit_of_ones_own_is_not_met_for_want_of_rates(bench):
    bench.fly(phase(bench, "fly", 10, bench.part("a")))
    with pytest.raises(mbsa.InputError) as raised:
        monitor(bench, 0.9)
    assert codes(raised.value) == ["life-law"]


def test_a_lost_function_is_not_hidden_by_its_namesake(bench):
    needs = [function(bench, "cool", [bench.part(name, 1e-3)]) for name in "ab"]
    bench.fly(phase(bench, "fly", 10, *needs, required=1)), require(bench)
    assert not monitor(bench, None).update(failed=["a"]).functions["cool"]


def test_a_dependency_stays_within_its_channel(bench):
    channel = bench.block("Channel")
    fan, cpu = (bench.part(name, 1e-3, into=channel) for name in ("fan", "cpu"))
    bench.model.add("packagedElement", "Class", "Hot").apply(
        "Reliability", "HealthDependency", part=cpu, failed=[fan], mttf=10.0
    )
    bench.vehicle.part("channel", channel, 2), bench.fly(phase(bench, "fly", 10, cpu))
    assert monitor(bench, 0.1).update(failed=["channel[1].fan"]).reliability == close_to(math.exp(-1.01))


def test_the_last_phase_needs_its_functions_at_its_very_end(cooled):
    cooled.fly(phase(cooled, "fly", 10, cooled.cpu))
    watching = monitor(cooled, 0.9)
    assert (watching.update(elapsed=10).reliability, watching.update(failed=["cpu"]).advice) == (1, "abort")


@pytest.mark.parametrize("seed", range(12))
def test_the_rest_of_a_mission_against_every_order_of_failures(bench, seed):
    pick = random.Random(seed)
    rates = [pick.uniform(0.01, 0.1) for _ in range(4)]
    parts = [bench.part(f"p{number}", rate) for number, rate in enumerate(rates)]
    steps = [(pick.sample(range(4), 3), pick.randint(1, 2)) for _ in range(3)]
    bench.fly(
        *(
            phase(bench, f"s{at}", 2, *(parts[n] for n in used), required=k)
            for at, (used, k) in enumerate(steps)
        )
    )
    elapsed, degree = pick.uniform(0, 4), pick.random()
    rates[1] /= 1 - degree
    left = [min(2, max(0, 2 * at + 2 - elapsed)) for at in range(3)]

    def alive(part, after):
        if after > 3 or (part == 0 and after):
            return 0
        return math.exp(-rates[part] * sum(left[at] for at in range(after) if part in steps[at][0]))

    expected = sum(
        math.prod(alive(part, end) - alive(part, end + 1) for part, end in enumerate(ends))
        for ends in product(range(4), repeat=4)
        if all(sum(ends[n] > at for n in used) >= k for at, (used, k) in enumerate(steps) if left[at])
    )
    watching = monitor(bench, 0.5)
    watching.prepare()
    assert watching.update(elapsed=elapsed, failed=["p0"], degraded={"p1": degree}).reliability == close_to(
        expected
    )
