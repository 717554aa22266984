"""Unusual wiring and modelling slips that could make a result better than it is."""

import re

import pytest

from mbsa.analysis.tree_to_logic import to_logic
from mbsa.checking.prepare import prepare
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.solvers.faulttree.engine import Analysis
from tests.support import close_to
from tests.triggers.test_architectures import Rig, fails, tail


def unit(rig, name, owner=None, count=1, **rates):
    block = rig.blocks[name] = rig.m.block(name)
    block.port("in", "in")
    block.port("out", "out")
    for effect, rate in rates.items():
        rig.mode(name, effect, effect=effect, rate=rate)
    (owner or rig.system).part(name.lower(), block, count)
    return block


def messages(result, code):
    return " ".join(found.message for found in result.diagnostics if found.code == code)


def test_a_bypass_does_not_hide_the_computers(tmp_path):
    rig = Rig(sensors=1, computers=2, rates={"Computer": (0, 1e-2, 0), "Sensor": (0, 1e-6, 0)})
    rig.system.connect("sensor.out", "voter.in")
    rig.both()
    result = rig.check(tmp_path)
    assert result["FP"].upper == close_to(fails(2e-2 + 1e-6))
    assert result["FN"].upper == close_to(1 - (1 - fails(1e-6)) * (1 - fails(1e-2) ** 2))


def test_power_on_the_voting_port_is_no_channel(tmp_path):
    rig = Rig(rates={"Computer": (0, 1e-2, 0)})
    rig.system.connect("supply.out", "voter.in")
    rig.both()
    result = rig.check(tmp_path)
    assert result["FN"].upper == close_to(fails(1e-2))
    assert "supply votes at voter.in" in messages(result, "trigger-bypass")


def test_a_relay_of_an_inactive_computer_has_no_vote(tmp_path):
    rig = Rig(rates={"Computer": (0, 1e-2, 0)})
    rig.system.part("backup", rig.computer)
    unit(rig, "Relay")
    for source, target in (("sensor", "backup"), ("backup", "relay"), ("relay", "voter")):
        rig.system.connect(f"{source}.out", f"{target}.in")
    rig.phases({"name": "coast", "time": 1, "configuration": rig.system.configuration("C", {"backup": 0})})
    rig.both()
    assert rig.check(tmp_path)["FN"].value == close_to(fails(1e-2))


def test_with_no_computer_active_a_plain_input_gets_no_alarm(tmp_path):
    rig = Rig(votes=None)
    rig.phases({"name": "coast", "time": 1, "configuration": rig.system.configuration("C", {"computer": 0})})
    rig.both()
    assert rig.check(tmp_path)["FN"].lower == 1


def test_an_unnoticed_copy_gets_through_when_the_other_is_discarded(tmp_path):
    rig = Rig(sensors=2, qualified=True, consolidation="average", rates={"Sensor": (0, 0, 0)})
    probe, link = unit(rig, "Probe"), unit(rig, "Link", count=2, zero=0.1, intermediate=0.01)
    rig.filter.port("links", "in", required=1)
    rig.filter.apply("Trigger", "DataQualification", mitigates=[link])
    rig.system.connect("probe.out", "link.in")
    rig.system.connect("link.out", "filter.links")
    rig.tag(sensors=[rig.sensor, probe])
    rig.both()
    # One of three readings at zero hides 90 from a threshold of 70.
    both_lost, both_discarded = fails(0.11) ** 2, (fails(0.1) * (1 - fails(0.01))) ** 2
    assert rig.check(tmp_path)["FN"].upper == close_to(both_lost - both_discarded)


def test_qualification_that_discards_the_nominal_value_is_no_pass(tmp_path):
    rig = Rig(qualified=True, nominal=2.0)
    rig.filter.apply("Trigger", "DataQualification", margin=5.0)
    rig.both()
    result = rig.check(tmp_path)["FP"]
    assert (result.verdict, result.upper) == ("undecided", close_to(1 - tail(3), 1e-6))


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda rig: unit(rig, "Battery", zero=0.1), "battery flows into no trigger"),
        (lambda rig: rig.system.part("spare", rig.sensor), "spare flows into no trigger"),
        (lambda rig: rig.system.apply("UDP", "UdpComponent", failureRate=0.1), "System contains a trigger"),
    ],
)
def test_a_part_that_drops_out_leaves_the_trigger_undecided(slip, words, tmp_path):
    rig = Rig()
    rig.both()
    before = rig.check(tmp_path)
    assert not messages(before, "trigger-left-out")
    slip(rig)
    after = rig.check(tmp_path)
    assert words in messages(after, "trigger-left-out")
    assert [each.verdict for each in after.requirements] == ["undecided", "undecided"]
    assert after["FN"].fingerprint != before["FN"].fingerprint


def rated(rig, name, *directions):
    block = rig.m.block(name.title(), failure_rate=0.1)
    for direction in directions:
        block.port(direction, direction)
    rig.system.part(name, block)


@pytest.mark.parametrize("last", ["battery", "cable"])
def test_a_loose_part_beside_an_open_input_is_undecided(last, tmp_path):
    rig = Rig(rates={"Computer": (0, 1e-2, 0)})
    rig.computer.port("mains", "in")
    rated(rig, "battery", "out")
    if last == "cable":
        unit(rig, "Cable")
        rig.system.connect("battery.out", "cable.in")
    rig.both()
    assert f"{last} flows nowhere, and nothing feeds computer.mains" in rig.check(tmp_path)["FN"].reason
    rig.system.connect(f"{last}.out", "computer.mains")
    assert rig.check(tmp_path)["FN"].value == close_to(fails(0.11))


def test_other_parts_with_rates_are_named_unless_the_trigger_drives_them(tmp_path):
    rig = Rig(rates={"Computer": (0, 1e-2, 0)})
    rig.sensor.port("pressure", "in")
    for name in ("motor", "recorder", "tank"):
        rated(rig, name, "in", "out")
    rig.system.connect("voter.out", "motor.in")
    rig.system.connect("computer.out", "recorder.in")
    rig.both()
    result = rig.check(tmp_path)
    assert messages(result, "trigger-left-out").endswith("do not count: recorder, tank")
    assert (result.verdict, result["FN"].value) == ("pass", close_to(fails(1e-2)))


def test_a_common_cause_reaches_into_empty_shells(tmp_path):
    rig = Rig(rates={"Computer": (0, 1e-4, 0)})
    box = unit(rig, "Box", count=2)
    unit(rig, "Cell", owner=box, intermediate=1e-3)
    box.connect("cell.out", "out")
    rig.system.connect("box.out", "computer.power")
    rig.note("Group", "CommonCause", "PRA", members=[box], factors=[0.1])
    rig.both()
    # Either box fails the computer, so the common cause counts once where two own failures would.
    assert rig.check(tmp_path)["FN"].upper == close_to(fails(1e-4 + 2 * 0.9e-3 + 0.1e-3))


def test_a_loop_in_the_mission_does_not_shorten_it(tmp_path):
    rig = Rig(sensors=1, rates={"Sensor": (1e-3, 0, 0)})
    mission = rig.m.mission(system=rig.system, time_unit="h")
    orbit, again = mission.phase("orbit", 10, load=2), mission.decision()
    mission.sequence(mission.start, orbit, again, mission.end)
    mission.flow(again, orbit, 0.5)
    rig.both()
    once = 1 - fails(1e-3, 20)
    assert rig.check(tmp_path)["FN"].value == close_to(1 - 0.5 * once / (1 - 0.5 * once))
    rig.tag(exposure=60.0)
    assert rig.check(tmp_path)["FN"].value == close_to(fails(1e-3, 60))


def test_the_tree_keeps_the_conditions_of_every_phase(tmp_path):
    rig = Rig(sensors=1, rates={"Sensor": (1e-6, 0, 0)})
    for phase in rig.phases({"name": "early", "time": 1}, {"name": "late", "time": 4}):
        rig.note(f"Fire {phase.id}", "AbortCondition", value=90.0, phases=[phase])
    rig.require("FN", "FalseNegative")
    assert rig.check(tmp_path)["FN"].value == close_to(6e-6, 1e-4)
    tree = to_logic(prepare(Project.open(tmp_path / "rig.uml"))[0].fault_tree())
    assert Analysis(tree.logic, tree.top, Settings()).probability(tree.probabilities()) == close_to(
        6e-6, 1e-4
    )


@pytest.mark.parametrize("qualified", [False, True])
def test_gates_say_what_they_stand_for(qualified, tmp_path):
    rates = dict.fromkeys(("Sensor", "Supply", "Computer", "Voter"), (1e-3, 2e-3, 4e-3))
    rig = Rig(4, 3, 2, rates, qualified, consolidation="average", noise=5.0, requiredSensors=2)
    rig.computer["in"].apply("UDP", "UdpRedundantInput", required=1)
    rig.both()
    for task in prepare(Project.open(rig.m.save(tmp_path / "rig.uml"))):
        names = [event.name for event in task.fault_tree().events]
        assert len(set(names)) == len(names)
        assert not [
            name for name in names if re.match(r"(or|and|at least \d+)( .\d+.?)?$|failures that", name)
        ]
        assert any(re.fullmatch(r"value at computer\[1\] (misses|crosses) the threshold", n) for n in names)


def test_the_lower_bound_counts_only_discarded_readings_as_missing(tmp_path):
    rig = Rig(sensors=2, qualified=True, rates={"Sensor": (1e-6, 0, 0)})
    probe = unit(rig, "Probe", zero=0.1)
    rig.system.connect("probe.out", "filter.in")
    rig.filter.apply("Trigger", "DataQualification", minimumReadings=3)
    rig.tag(sensors=[rig.sensor, probe])
    rig.both()
    # The mid-value outvotes the probe, so it takes a discarded sensor.
    assert rig.check(tmp_path)["FN"].lower == close_to(fails(2e-6))
