import math

import pytest

import mbsa
from tests.models import codes, fails
from tests.support import close_to


def loop(bench):
    """start → fly → decision, with a plain way to the end left to the test."""
    mission = bench.mission
    bench.phases = [fly := mission.phase("fly", 1)]
    mission.sequence(mission.start, fly, decision := mission.decision())
    return mission, fly, decision


def test_an_unfilled_limit(bench):
    bench.part("a", 1e-3)
    assert codes(bench.errors("a", limit=0)) == ["limit"]


def test_no_satisfying_part(bench):
    bench.part("a", 1e-3), bench.model.requirement("R", limit=0.1)
    assert codes(bench.errors()) == ["requirement-without-part"]


def test_no_rate_anywhere_upstream(bench):
    bench.part("a"), bench.part("b", 1e-3), bench.vehicle.connect("a.out", "b.in")
    assert codes(bench.errors("a")) == ["no-failure-rate"]


def test_unrated_upstream_parts_are_named(bench):
    bench.part("cable"), bench.part("b", 1e-3), bench.vehicle.connect("cable.out", "b.in")
    (warning,) = bench.check("b").diagnostics
    assert (warning.code, warning.message.endswith("cable")) == ("part-without-rate", True)


@pytest.mark.parametrize(("phase", "scope", "step_range"), [(0, "before", None), (1, "during", "0:1:5")])
def test_an_empty_window(bench, phase, scope, step_range):
    bench.part("a", 1e-3)
    bench.fly(bench.mission.phase("first", 5), bench.mission.phase("second", 5))
    assert codes(bench.errors("a", phases=[bench.phases[phase]], scope=scope, step_range=step_range)) == [
        "window-empty"
    ]


def test_a_window_that_the_guards_never_open_is_no_pass(bench):
    a, _ = bench.part("a", 1e-3), bench.part("b", 1e-3)
    bench.vehicle.connect("a.out", "b.in")
    mission, _, first = loop(bench)
    second, rescue = mission.decision(), mission.phase("rescue", 1)
    mission.flow(first, second, guard=a), mission.flow(first, mission.end)
    mission.flow(second, rescue, guard=bench.vehicle["b"], condition="ok"), mission.flow(second, mission.end)
    mission.flow(rescue, mission.end)
    assert bench.check("a", phases=[rescue], scope="during").verdict == "undecided"


def test_nothing_to_check(bench):
    bench.part("a", 1e-3)
    assert codes(bench.errors()) == ["nothing-to-check"]


def test_two_limits_on_one_requirement(bench):
    part = bench.part("a", 1e-3)
    bench.model.requirement("R", parts=[part], limit=0.5).apply("UDP", "UdpMttf", value=1e9)
    assert codes(bench.errors()) == ["requirement-two-limits"]


@pytest.mark.parametrize(("chances", "plain"), [((0.7, 0.4), True), ((0.5, 0.4), False)])
def test_probabilities_must_add_up(bench, chances, plain):
    bench.part("a", 1e-3)
    mission, fly, decision = loop(bench)
    mission.flow(decision, fly, chances[0]), mission.flow(decision, mission.end, chances[1])
    if plain:
        mission.flow(decision, mission.end)
    assert codes(bench.errors("a")) == ["decision"]


def test_guards_that_cannot_hold_together_are_no_error(bench):
    a, b = bench.part("a", 1e-3), bench.part("b", 2e-3)
    bench.vehicle.connect("a.out", "b.in")
    mission, _, decision = loop(bench)
    mission.flow(decision, mission.end, guard=a), mission.flow(decision, mission.end, guard=b, condition="ok")
    mission.flow(decision, mission.end)
    assert bench.check("b")["b"].value == close_to(fails(3e-3, 1))


def test_waiting_for_a_permanent_fault_to_clear_never_ends(bench):
    mission, fly, decision = loop(bench)
    mission.flow(decision, fly, guard=bench.part("a", 1e-3)), mission.flow(decision, mission.end)
    assert codes(bench.errors("a")) == ["mission-endless"]


def test_waiting_for_a_recovery_ends(bench):
    mission, fly, decision = loop(bench)
    (
        mission.flow(decision, fly, guard=bench.part("a", 0.1, recovery_rate=2)),
        mission.flow(decision, mission.end),
    )
    # The part is a two-state process that is sampled each hour. A second's tick differs a little from that.
    down, memory = 0.1 / 2.1, math.exp(-2.1)
    mean_memory = (1 - memory) / 2.1
    repeats = down * (1 - memory) / ((1 - down) * (1 - memory))
    expected = down * (1 - mean_memory) + repeats * (down + (1 - down) * mean_memory)
    assert bench.check("a", metric="downtime", limit=9)["a"].value == close_to(expected, 1e-3)


def test_flying_until_a_fault_ends(bench):
    mission, fly, decision = loop(bench)
    (
        mission.flow(decision, fly, guard=bench.part("a", 1e-9), condition="ok"),
        mission.flow(decision, mission.end),
    )
    bench.part("b", 3e-9)
    expected = fails(3e-9, 1) / fails(4e-9, 1)
    assert bench.check("b")["b"].value == close_to(expected)


def test_past_the_state_budget_a_close_call_is_undecided(bench):
    bench.part("voter", 1e-9, required=20)
    for number in range(24):
        (
            bench.part(f"c{number}", 0.01 + number / 1000, recovery_rate=0.1),
            bench.vehicle.connect(f"c{number}.out", "voter.in"),
        )
    bench.fly(), bench.model.requirement("R", parts=[bench.vehicle["voter"]], limit=0.3)
    path = bench.model.save(bench.path)
    for settings in (mbsa.Settings(max_states=100), mbsa.Settings(reduce=False)):
        result = mbsa.check(path, write=False, settings=settings)["R"]
        assert result.verdict == "undecided"
        assert "--max-states" in result.reason
