"""An item flow carries errors whether or not a connector realises it."""

from itertools import pairwise

import pytest

from mbsa.onboarding.inspection import inspect
from tests.models import codes, fails
from tests.support import close_to


def item_flow(bench, source, target, **more):
    ends = {"informationSource": source, "informationTarget": target}
    bench.model.add("packagedElement", "InformationFlow", **ends, **more).apply("SysML", "ItemFlow")


def value(bench, part):
    result = bench.check(part)
    assert set(codes(result)) <= {"part-without-rate"}
    return result[part].value


@pytest.mark.parametrize("target", ["block", "part", "port"])
@pytest.mark.parametrize("source", ["block", "part", "port", "reference"])
def test_any_kind_of_end(bench, source, target):
    def ends(name, rate, port):
        block = bench.block(name, rate)
        reference = bench.vehicle.add("ownedAttribute", "Property", f"to {name}", type=block)
        return {
            "block": block,
            "part": bench.vehicle.part(name, block),
            "port": block[port],
            "reference": reference,
        }

    item_flow(bench, ends("radar", 1e-3, "out")[source], ends("keeper", 1e-5, "in")[target])
    result = bench.check("radar", "keeper")
    assert (result["radar"].value, result["keeper"].value) == close_to((fails(1e-3), fails(1.01e-3)))
    assert not result.diagnostics


def test_against_the_direction_of_a_connector(bench):
    ecu, motor = bench.part("ecu", 1e-5), bench.part("motor", 1e-3)
    bench.vehicle.connect("ecu.out", "motor.in")
    item_flow(bench, motor, ecu)
    assert value(bench, "ecu") == close_to(fails(1.01e-3))


def test_past_the_end_of_the_connector_that_is_said_to_realise_it(bench):
    radar, keeper, _ = bench.part("radar", 1e-3), bench.part("keeper", 1e-5), bench.part("display")
    item_flow(bench, radar, keeper, realizingConnector=bench.vehicle.connect("radar.out", "display.in"))
    assert value(bench, "keeper") == close_to(fails(1.01e-3))


@pytest.mark.parametrize("wired", [False, True])
def test_saying_it_again_adds_no_vote_and_bypasses_no_voter(bench, wired):
    sensors, voter = bench.part("sensor", 1e-2, count=2), bench.part("voter", required=2)
    if wired:
        bench.vehicle.connect("sensor.out", "voter.in")
    for source in (sensors, bench.vehicle["sensor.out"]):
        for target in (voter, bench.vehicle["voter.in"]):
            item_flow(bench, source, target)
    assert value(bench, "voter") == close_to(fails(2e-2))


def test_a_realised_flow_may_pass_through_a_voter(bench):
    sensors, _, user = (
        bench.part("sensor", 1e-2, count=2),
        bench.part("voter", required=1),
        bench.part("user"),
    )
    chain = [bench.vehicle.connect("sensor.out", "voter.in"), bench.vehicle.connect("voter.out", "user.in")]
    item_flow(bench, sensors, user, realizingConnector=chain)
    assert value(bench, "user") == close_to(fails(1e-2) ** 2)


def test_summing_up_a_wired_path_adds_no_vote(bench):
    sensor, _, _ = bench.part("sensor", 1e-4), bench.part("link", 1e-2), bench.part("voter", required=1)
    bench.vehicle.connect("sensor.out", "link.in"), bench.vehicle.connect("link.out", "voter.in")
    item_flow(bench, sensor, bench.vehicle["voter.in"])
    assert value(bench, "voter") == close_to(fails(1.01e-2))


def test_between_blocks_it_joins_the_nearest_instances(bench):
    channel, sensor, computer = bench.model.block("Channel"), bench.block("S", 1e-3), bench.block("C")
    channel.part("sensor", sensor), channel.part("computer", computer)
    bench.vehicle.part("channel", channel, 3)
    item_flow(bench, sensor, computer)
    assert value(bench, "channel.computer") == close_to(fails(1e-3))


def test_from_the_port_of_a_composite_inwards(bench):
    box = bench.block("Box")
    bench.part("source", 1e-3), bench.part("inner", into=box), bench.vehicle.part("box", box)
    bench.vehicle.connect("source.out", "box.in")
    item_flow(bench, box["in"], box["inner.in"])
    assert value(bench, "box.inner") == close_to(fails(1e-3))


@pytest.mark.parametrize(("rate", "warnings"), [(None, []), (1e-3, ["item-flow-ignored", "rate-unused"])])
def test_from_outside_the_system_it_is_named(bench, rate, warnings):
    item_flow(bench, bench.block("Ground station", rate), bench.part("radio", 1e-5))
    assert codes(bench.check("radio")) == warnings
    assert {"item flow", "block"} <= {each["kind"] for each in inspect(bench.path)["unused"]}


@pytest.mark.parametrize("where", ["part", "general"])
def test_an_outside_source_that_fails_by_its_parts_or_its_general(bench, where):
    station, failing = bench.block("Station"), bench.block("Transmitter", 1e-3)
    station.part("transmitter", failing) if where == "part" else station.specialise(failing)
    item_flow(bench, station, bench.part("radio", 1e-5))
    assert "item-flow-ignored" in codes(bench.check("radio"))


def test_a_path_that_leaves_the_system_and_comes_back(bench):
    path = [bench.part("camera", 1e-3), bench.block("Mast"), bench.block("Pilot"), bench.part("radio", 1e-5)]
    for source, target in pairwise(path):
        item_flow(bench, source, target)
    assert "item-flow-ignored" in codes(bench.check("camera", "radio"))
