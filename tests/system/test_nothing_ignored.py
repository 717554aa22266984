"""Modelling slips that lower a risk: each is refused or warned about."""

import math

import pytest

import mbsa
from tests.models import codes, delivery, fails
from tests.support import SAMPLES, close_to


def camera_on_standby(bench):
    bench.part("camera", 1e-3), bench.part("control", 1e-4)
    configuration = bench.vehicle.configuration("Scanning", {"camera": 1})
    bench.fly(bench.mission.phase("fly", 10, configuration=configuration))
    return configuration, bench.vehicle._bound[bench.vehicle["camera"].id,][0]


def test_a_connector_at_a_bound_references_port(bench):
    _, reference = camera_on_standby(bench)
    bench.vehicle.connect([reference, bench.vehicle["camera.out"]], "control.in")
    assert codes(bench.errors("control")) == ["connector-end"]


@pytest.mark.parametrize("by_type", [True, False])
def test_a_bound_reference_with_other_failure_data(bench, by_type):
    camera = bench.block("Camera", 1e-3)
    bench.vehicle.part("camera", camera)
    bench.vehicle.configuration("Unused", {"camera": 1})
    reference = bench.vehicle._bound[bench.vehicle["camera"].id,][0]
    hot = bench.model.block("Hot").specialise(bench.vehicle)
    kind = bench.model.block("Cheap", failure_rate=0.1).specialise(camera) if by_type else camera
    own = hot.add("ownedAttribute", "Property", "cameraBR", type=kind, redefinedProperty=reference)
    if not by_type:
        own.apply("UDP", "UdpComponent", failureRate=0.1)
    bench.fly(bench.mission.phase("fly", 10, configuration=hot))
    assert codes(bench.errors("camera")) == ["configuration"]


def test_a_configuration_that_no_phase_has(bench):
    bench.part("imu", 1e-2, 3), bench.part("voter", 1e-6, required=1)
    bench.vehicle.connect("imu.out", "voter.in")
    bench.vehicle.configuration("Saving", {"imu": 1})
    assert codes(bench.check("voter")) == ["configuration-unused"]


def test_a_bound_reference_left_at_its_default_of_one(bench):
    motor = bench.part("motor", 1e-3, 4)
    bench.part("frame", 1e-6), bench.vehicle.connect("motor.out", "frame.in")
    reference = bench.vehicle.add("ownedAttribute", "Property", "motorBR").apply("SysML", "BoundReference")
    bench.vehicle.connect(reference, motor).apply("SysML", "BindingConnector")
    cruise = bench.model.block("Cruise").specialise(bench.vehicle)
    bench.fly(bench.mission.phase("fly", 10, configuration=cruise))
    result = bench.check("frame")
    assert (result["frame"].value, codes(result)) == (close_to(fails(1.001e-3)), ["multiplicity-range"])


def test_a_name_repeated_without_a_redefinition(bench):
    base = bench.model.block("Base")
    base.part("a", bench.block("A", 1e-3)), base.part("b", bench.block("B", 1e-4))
    base.connect("a.out", "b.in")
    bench.vehicle.specialise(base).part("a", bench.block("Cheap", 0.1))
    assert "redefinition-missing" in codes(bench.check("b"))


def test_a_redefinition_that_is_not_found(bench):
    bench.part("a", 1e-3).set(redefinedProperty="gone")
    assert codes(bench.errors("a")) == ["needed-link"]


def test_a_satisfy_drawn_backwards(bench):
    good, bad = bench.part("good", 1e-6), bench.part("bad", 0.1)
    bench.model.relate("Satisfy", bench.model.requirement("R", parts=[good], limit=1e-3), bad)
    assert codes(bench.errors()) == ["requirement-trace"]


def test_inheriting_phases_stops_at_a_requirement_on_the_whole_mission(bench):
    part = bench.part("a", 1e-3)
    bench.fly(bench.mission.phase("first", 1), bench.mission.phase("second", 9))
    top = bench.model.requirement("Top", phases=[bench.phases[0]])
    whole = bench.model.requirement("Whole", phases=[bench.mission], derived_from=[top])
    bench.model.requirement("R", parts=[part], limit=0.5, scope="during", derived_from=[whole])
    assert bench.check()["R"].value == close_to(fails(1e-3))


def channels(bench, rate=None):
    """Two composites, each with one sensor inside, before a voter that needs one."""
    channel = bench.block("Channel", rate)
    bench.part("sensor", 1e-2, into=channel), channel.connect("sensor.out", "out")
    bench.part("voter", 1e-9, required=1)
    for name in "ab":
        bench.vehicle.part(name, channel), bench.vehicle.connect(f"{name}.out", "voter.in")
    return channel


@pytest.mark.parametrize("own_rate", [None, 1e-3])
def test_common_cause_factors_reach_the_parts_inside_the_members(bench, own_rate):
    members = [channels(bench, own_rate)]
    bench.model.add("ownedComment", "Comment").apply("PRA", "CommonCause", members=members, factors=[0.1])
    rate = 1e-2 + (own_rate or 0)
    survives = (1 - fails(1e-9 + 0.1 * rate)) * (1 - fails(0.9 * rate) ** 2)
    assert bench.check("voter")["voter"].value == close_to(1 - survives)


def test_a_worn_part_is_not_judged_by_its_mean_rate(bench):
    bench.vehicle.part(
        "belt", bench.block("Belt", 1e-3).apply("Reliability", "WeibullLife", shape=4.0, age=3e3)
    )
    bench.part("lamp", 1e-3)
    result = bench.check("belt", "lamp")
    hours, scale = -math.log1p(-result["lamp"].value) / 1e-3, 1000 / math.gamma(1.25)
    hazard = ((3000 + hours) / scale) ** 4 - (3000 / scale) ** 4
    assert result["belt"].value == close_to(-math.expm1(-hazard))


def test_a_channel_whose_only_sensor_is_off_is_no_silent_perfect_source(bench):
    channels(bench)
    saving = bench.vehicle.configuration("Saving", {"b.sensor": 0})
    bench.fly(bench.mission.phase("fly", 10, configuration=saving))
    assert codes(bench.check("voter")) == ["source-cannot-fail"]


def test_a_vote_on_an_input_from_outside_the_system(bench):
    bench.part("battery", 1e-2), bench.part("bus", 1e-9, required=1), bench.vehicle.port("shore", "in")
    bench.vehicle.connect("battery.out", "bus.in"), bench.vehicle.connect("shore", "bus.in")
    assert codes(bench.check("bus")) == ["source-cannot-fail"]


def test_empty_failure_data_on_a_composite_part(bench):
    box = bench.model.block("Box", failure_rate=0.1)
    bench.part("chip", 1e-6, into=box)
    bench.vehicle.part("box", box).apply("UDP", "UdpComponent")
    assert codes(bench.check("box")) == ["stereotype-ignored"]


def test_a_part_that_only_its_association_owns(bench):
    bench.part("a", 1e-6)
    association = bench.model.add("packagedElement", "Association")
    association.add("ownedEnd", "Property", "b", type=bench.block("B", 0.1), aggregation="composite")
    association.add("ownedEnd", "Property", "vehicle", type=bench.vehicle)
    bench.model.requirement("R", parts=[bench.vehicle], limit=1e-3)
    assert codes(bench.check()) == ["rate-unused"]


def test_a_part_whose_connector_is_missing(bench):
    bench.part("battery", 0.1), bench.part("motor", 1e-6)
    assert codes(bench.check("motor")) == ["rate-unused"]


def test_an_unfilled_probability_takes_all_from_the_other_branch(bench):
    bench.part("a", 1e-3)
    mission = bench.mission
    bench.phases = climb, cruise = mission.phase("climb", 1), mission.phase("cruise", 100)
    mission.sequence(mission.start, climb, decision := mission.decision(), cruise, mission.end)
    mission.flow(decision, mission.end).apply("UDP", "UdpControlFlow")
    assert codes(bench.check("a")) == ["phase-never-chosen"]


def test_a_probability_typed_in_per_cent(bench):
    bench.part("a", 1e-3)
    mission = bench.mission
    bench.phases = [fly := mission.phase("fly", 1)]
    mission.sequence(mission.start, fly, decision := mission.decision(), mission.end)
    mission.flow(decision, fly, 99)
    assert "value-range" in codes(bench.errors("a"))


def test_one_of_two_inputs_left_open(bench):
    motor = bench.block("Motor", 1e-6)
    motor.port("power", "in"), bench.vehicle.part("motor", motor)
    bench.part("control", 1e-6), bench.vehicle.connect("control.out", "motor.in")
    assert codes(bench.check("motor")) == ["input-unconnected"]


def test_a_retyped_part_does_not_keep_the_old_rate(bench):
    base, general = bench.model.block("Base"), bench.block("A")
    old = base.part("a", general, failure_rate=1e-6)
    cheap = bench.model.block("Cheap", failure_rate=0.1).specialise(general)
    bench.vehicle.specialise(base).part("a", cheap).set(redefinedProperty=old)
    assert codes(bench.errors("a")) == ["failure-data-ambiguous"]


LOOP = 'xmi:type="uml:ControlFlow" xmi:id="_L3puoenWVKKoOMyQqgP0Yw"'


def test_an_edge_without_a_metaclass_is_followed(tmp_path):
    whole = mbsa.check(delivery(tmp_path), write=False)["R1"].value
    assert mbsa.check(delivery(tmp_path, (LOOP, LOOP.split()[1])), write=False)["R1"].value == whole


def test_a_branch_drawn_as_an_object_flow(tmp_path):
    with pytest.raises(mbsa.InputError, match="object flow"):
        mbsa.check(delivery(tmp_path, (LOOP, LOOP.replace("Control", "Object"))), write=False)


def test_a_forgotten_time_outside_a_loop(tmp_path):
    (warning,) = mbsa.check(delivery(tmp_path, (' time="60.0"', "")), write=False).diagnostics
    assert (warning.code, warning.message) == ("phase-without-time", "takeoff has no time, so it lasts 1 s")


def test_a_common_cause_may_be_set_to_zero_but_not_left_blank(bench):
    path = SAMPLES / "spacecraft_pra" / "equation3.uml"
    result = mbsa.check(path, overrides=["SharedMount.shockRate=0"])
    assert (result["R1"].value, codes(result)) == (close_to(1.5161746e-2, 1e-7), ["stereotype-ignored"])
    bench.model.add("ownedComment", "Comment").apply("PRA", "CommonCause", members=[channels(bench, 1e-3)])
    assert codes(bench.errors("voter")) == ["common-cause-group"]
