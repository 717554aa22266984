"""From SysML structure to numbers, against closed forms."""

import pytest

from mbsa.checking.lint import lint
from tests.models import codes, delivery, fails
from tests.support import close_to


def test_the_order_of_a_connectors_ends_means_nothing(bench):
    bench.part("a", 1e-3), bench.part("b", 2e-3)
    bench.vehicle.connect("b.in", "a.out")
    result = bench.check("a", "b")
    assert (result["a"].value, result["b"].value) == (close_to(fails(1e-3)), close_to(fails(3e-3)))
    assert codes(result) == []


@pytest.mark.parametrize(
    ("item_flow", "rate_at_a", "warnings"), [(True, 1e-3, []), (False, 3e-3, ["connector-undirected"])]
)
def test_without_a_direction_errors_travel_both_ways(bench, item_flow, rate_at_a, warnings):
    for name, rate in (("a", 1e-3), ("b", 2e-3)):
        block = bench.model.block(name.upper(), failure_rate=rate)
        block.port("p")
        bench.vehicle.part(name, block)
    bench.vehicle.connect("a.p", "b.p", item_flow=item_flow)
    result = bench.check("a", "b")
    assert (result["a"].value, result["b"].value) == (close_to(fails(rate_at_a)), close_to(fails(3e-3)))
    assert codes(result) == warnings


def test_two_outputs_joined_lose_no_error(bench):
    bench.part("a", 1e-3), bench.part("b", 2e-3)
    bench.vehicle.connect("a.out", "b.out")
    result = bench.check("a", "b")
    assert [each.value for each in result.requirements] == close_to([fails(3e-3)] * 2)
    assert codes(result) == ["connector-undirected"]


def test_flow_ports_give_a_direction(bench):
    for name, rate, direction in (("a", 1e-3, "out"), ("b", 2e-3, "in")):
        block = bench.model.block(name.upper(), failure_rate=rate)
        block.port("p").apply("SysML", "FlowPort", direction=direction)
        bench.vehicle.part(name, block)
    bench.vehicle.connect("b.p", "a.p")
    assert [each.value for each in bench.check("a", "b").requirements] == close_to([fails(1e-3), fails(3e-3)])


def test_a_part_takes_its_own_data_before_its_blocks_and_a_block_inherits(bench):
    special = bench.model.block("Special").specialise(bench.block("General", 1e-3))
    bench.vehicle.part("inherits", special), bench.vehicle.part("own", special, failure_rate=5e-3)
    assert [each.value for each in bench.check("inherits", "own").requirements] == close_to(
        [fails(1e-3), fails(5e-3)]
    )


def test_a_redefined_part_keeps_its_connectors(bench):
    base, sensor = bench.model.block("Base"), bench.block("Sensor", 1e-3)
    old = base.part("sensor", sensor)
    bench.part("user", 1e-4, into=base)
    base.connect("sensor.out", "user.in")
    worse = bench.model.block("Worse", failure_rate=7e-3).specialise(sensor)
    bench.vehicle.specialise(base).part("sensor", worse, 2).set(redefinedProperty=old)
    assert bench.check("user")["user"].value == close_to(fails(2 * 7e-3 + 1e-4))


def test_composites_are_one_source_each_and_their_own_fault_spoils_their_outputs(bench):
    lane = bench.block("Lane", 1e-3)
    bench.part("cell", 2e-3, 2, into=lane), bench.part("lamp", 0.5, into=lane)
    lane.connect("in", "cell.in"), lane.connect("cell.out", "out")
    bench.vehicle.part("lane", lane, 2), bench.part("supply", 1e-4), bench.part("voter", 1e-5, required=1)
    bench.vehicle.connect("supply.out", "lane.in"), bench.vehicle.connect("lane.out", "voter.in")
    result = bench.check("lane", "voter")
    assert result["lane"].value == close_to(fails(5e-3 + 1e-4))
    assert result["voter"].value == close_to(1 - (1 - fails(5e-3) ** 2) * (1 - fails(1.1e-4)))


def test_a_composite_without_outputs_is_in_error_with_any_part(bench):
    box = bench.model.block("Box")
    bench.part("a", 1e-3, into=box), bench.part("b", 2e-3, 3, into=box), bench.vehicle.part("box", box)
    assert bench.check("box")["box"].value == close_to(fails(7e-3))


def test_ports_that_are_not_wired_inside_hide_nothing(bench):
    box = bench.block("Box")
    bench.part("inner", 1e-3, into=box), bench.vehicle.part("box", box)
    bench.part("supply", 2e-3), bench.part("user", 4e-3)
    bench.vehicle.connect("supply.out", "box.in"), bench.vehicle.connect("box.out", "user.in")
    result = bench.check("user")
    assert (result["user"].value, codes(result)) == (close_to(fails(7e-3)), ["port-not-delegated"])


def test_a_connector_into_a_composite_carries_its_fault_but_not_its_other_parts(bench):
    box = bench.model.block("Box", failure_rate=1e-4)
    bench.part("a", 1e-3, into=box), bench.part("b", 0.5, into=box), bench.vehicle.part("box", box)
    bench.part("user", 2e-3)
    bench.vehicle.connect("box.a.out", "user.in")
    assert bench.check("user")["user"].value == close_to(fails(3.1e-3))


def test_a_configuration_keeps_the_first_instances_and_the_others_do_not_age(bench):
    bench.part("engine", 1e-2, 3)
    one = bench.vehicle.configuration("One", {"engine": 1})
    bench.fly(bench.mission.phase("all", 2), bench.mission.phase("one", 8, load=0.5, configuration=one))
    cases = bench.check("engine")["engine"].solution.cases
    assert [case.estimate.value for case in cases] == close_to(
        [fails(1e-2, 6), fails(1e-2, 2), fails(1e-2, 2)]
    )


def test_common_cause_defeats_redundancy(bench):
    channel = bench.part("channel", 1e-3, 2)
    bench.part("voter", 1e-9, required=1), bench.vehicle.connect("channel.out", "voter.in")
    group = bench.model.add("packagedElement", "Class", "Heat")
    group.apply("PRA", "CommonCause", members=[channel], factors=[0.1], shockRate=2e-5)
    result = bench.check("channel", "voter")
    assert result["channel"].value == close_to(fails(1e-3 + 2e-5))
    assert result["voter"].value == close_to(1 - (1 - fails(9e-4) ** 2) * (1 - fails(1e-4 + 2e-5 + 1e-9)))


def test_a_derived_requirement_inherits_its_phases(bench):
    part = bench.part("a", 1e-3)
    bench.fly(bench.mission.phase("first", 2), bench.mission.phase("second", 8))
    source = bench.model.requirement("source", phases=[bench.phases[1]])
    bench.model.requirement("derived", parts=[part], limit=0.5, derived_from=[source])
    assert bench.check()["derived"].value == close_to(fails(1e-3, 2))


def test_a_curve_cuts_the_window_and_ends_at_its_end(bench):
    bench.part("a", 1e-3)
    result = bench.check("a", step_range="0:3:7")["a"]
    assert [(point.time, point.value) for point in result.worst.curve] == [
        (t, close_to(fails(1e-3, t))) for t in (0, 3, 6, 7)
    ]
    assert result.value == close_to(fails(1e-3, 7))


def test_a_block_that_contains_itself(bench):
    loop = bench.block("Loop", 1e-3)
    loop.part("again", loop), bench.vehicle.part("loop", loop)
    (error,) = bench.errors("loop")
    assert (error.code, "Loop → Loop" in error.message) == ("recursive-part", True)


def test_an_absurd_number_of_instances_is_refused_before_it_is_built(bench):
    block = bench.block("Level0", 1e-3)
    for level in range(1, 12):
        inner, block = block, bench.model.block(f"Level{level}")
        block.part("inner", inner, 10)
    bench.vehicle.part("top", block)
    assert codes(bench.errors("top")) == ["system-too-large"]


def test_a_connector_to_a_reference_that_can_fail_is_not_dropped(bench):
    sensor = bench.block("Sensor", 1e-2)
    reference = bench.vehicle.add("ownedAttribute", "Property", "sensor", type=sensor)
    bench.part("user", 1e-6)
    bench.vehicle.connect([reference, sensor["out"]], "user.in")
    assert codes(bench.errors("user")) == ["connector-end"]


def test_a_configuration_that_adds_parts_is_refused(bench):
    bench.part("a", 1e-3)
    extended = bench.vehicle.configuration("Extended", {})
    bench.part("extra", 1.0, into=extended)
    bench.fly(bench.mission.phase("fly", 1, configuration=extended))
    assert codes(bench.errors("a")) == ["configuration"]


def test_a_bound_reference_whose_tag_contradicts_its_multiplicity(tmp_path):
    reference = 'base_Property="_cRRj7TkRyWDeerOycCTGfQ"'
    assert codes(lint(delivery(tmp_path, (reference, f'{reference} upper="1"')))) == ["configuration"]
