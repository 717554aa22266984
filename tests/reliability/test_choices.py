"""In flight: the most reliable route and configuration, spares and latent failures. Also the pictures over time."""

import math

import pytest
from lxml import etree

import mbsa
from mbsa.checking.prepare import prepare
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.reports.pictures.gallery import Gallery
from tests.models import codes, fails
from tests.reliability.models import function, monitor, phase, require
from tests.reliability.test_monitor import forked
from tests.support import close_to
from tests.uncertainty.test_tails import mean_risk
from tools.charts import Chart


def test_the_best_route_is_named_while_the_present_one_will_do(bench):
    forked(bench)
    found = monitor(bench, 0.8).update(route="rough")
    assert (found.advice, found.route, found.best.route) == ("continue", "rough", "calm")
    assert found.to_dict()["best"]["reliability"] == close_to(math.exp(-0.0101))


def test_a_route_that_chance_chooses_is_only_as_good_as_its_worst_branch(bench):
    forked(bench, 0.9)
    assert monitor(bench, 0.8).update().best.reliability == close_to(math.exp(-0.1001))


def economical(bench, count=2, alternative=None):
    """Phases of five hours with one of two computers switched on."""
    computers = bench.vehicle.part("computer", block := bench.block("Computer", 1e-2), 2)
    single, compute = (
        bench.vehicle.configuration("Single", {"computer": 1}),
        function(bench, "go", [computers], 1),
    )
    tags = {"functions": [compute], "alternatives": [alternative or bench.vehicle]}
    phases = (bench.mission.phase(f"leg{at}", 5, configuration=single) for at in range(count))
    bench.fly(*(each.apply("Reliability", "PhaseFunctions", **tags) for each in phases))
    return block


@pytest.mark.parametrize("count", [2, 7])
def test_a_failure_calls_for_another_configuration_in_every_phase(bench, count):
    economical(bench, count)
    found = monitor(bench, 0.5).update(elapsed=1, failed=["computer[1]"])
    assert (found.advice, found.feasible, found.routes[0].feasible) == ("continue", True, False)
    assert found.configurations == {f"leg{at}": "Vehicle" for at in range(count)}
    assert found.reliability == close_to(math.exp(-1e-2 * (5 * count - 1)))
    assert "only after switching leg0 to Vehicle" in found.reason


def test_the_plan_stands_while_it_meets_the_limit(bench):
    economical(bench)
    found = monitor(bench, 0.9).update()
    assert (found.advice, found.configurations, found.reliability) == (
        "continue",
        {},
        close_to(math.exp(-0.1)),
    )
    assert len(found.best.configurations) == 2 and found.best.reliability == close_to(1 - fails(1e-2) ** 2)
    assert monitor(bench, 0.999).update().advice == "abort"


def test_a_switch_in_flight_can_fail_to_start_a_part(bench):
    block = economical(bench, 1)
    state = Chart(block, ["Dead"]).states["Dead"]
    state.apply("PRA", "FailureState", share=1.0, onStart=0.2)
    found = monitor(bench, 0.5).update(elapsed=1, failed=["computer[1]"])
    assert found.reliability == close_to(0.8 * math.exp(-0.04))


def test_an_alternative_must_be_a_configuration(bench):
    economical(bench, alternative=bench.block("Stranger")), require(bench)
    assert codes(bench.errors()) == ["configuration"]


def test_a_spare_and_the_swap_to_it(bench):
    pumps = bench.part("pump", 1e-2, count=2)
    bench.model.add("packagedElement", "Class", "Pumps").apply(
        "PRA", "Redundancy", members=[pumps], kind="standby", swapFailure=0.1
    )
    bench.fly(phase(bench, "fly", 10, pumps, required=1))
    watching = monitor(bench, 0.9)
    # That a waiting spare is sound says nothing about the swap.
    sound = watching.update(elapsed=2, degraded={"pump[2]": 0})
    assert sound.reliability == close_to(math.exp(-0.08) * (1 + 0.9 * 0.08))
    found = watching.update(elapsed=4, failed=["pump[1]"])
    assert (found.advice, found.reliability) == ("abort", close_to(0.9 * math.exp(-0.06)))
    found = watching.update(degraded={"pump[2]": 0})
    assert (found.advice, found.reliability) == ("continue", close_to(math.exp(-0.06)))
    assert watching.update(failed=["pump[2]"]).reliability == 0


def test_a_latent_backup_may_have_failed_since_its_inspection(bench):
    backup = bench.vehicle.part(
        "backup", bench.block("Backup", 1e-3).apply("Certification", "Latent", flights=20)
    )
    bench.fly(phase(bench, "fly", 10, bench.part("main", 1e-2), backup, required=1))
    watching = monitor(bench, 0.9)
    assert watching.update(elapsed=6).reliability == close_to(1 - fails(1e-2, 4) * fails(1e-3, 200))
    found = watching.update(failed=["main"])
    assert (found.advice, found.reliability) == ("abort", close_to(math.exp(-0.2)))


@pytest.mark.parametrize("never_fails", [False, True])
def test_a_function_without_logic_follows_the_connectors(bench, never_fails):
    supply = (
        bench.block("Supply").apply("Certification", "NeverFails")
        if never_fails
        else bench.block("Supply", 1e-3)
    )
    bench.vehicle.part("supply", supply, 2)
    bench.fly(phase(bench, "fly", 10, bench.part("motor", 1e-4, required=1)))
    bench.vehicle.connect("supply.out", "motor.in")
    watching = monitor(bench, 0.9)
    found = watching.update(elapsed=5, failed=["supply[1]"])
    assert found.reliability == close_to(math.exp(-5 * (1e-4 if never_fails else 1.1e-3)))
    found = watching.update(failed=["supply[2]"])
    assert (found.advice, found.feasible) == ("abort", False)


def test_a_mean_in_flight_over_many_long_tails(bench):
    blocks = [
        bench.block(f"B{at}", 3e-3).apply("Uncertainty", "LognormalValue", errorFactor=30.0)
        for at in range(7)
    ]
    bench.fly(phase(bench, "fly", 10, *(bench.vehicle.part(x.name.lower(), x) for x in blocks), required=1))
    found, truth = monitor(bench, 0.5).update().routes[0], mean_risk(3e-3, 30, 1) ** 7
    assert 0.9 * truth < 1 - found.upper < truth < 1 - found.lower < 1.1 * truth


@pytest.mark.parametrize("shape", [1.0, 2.0])
def test_reliability_against_mission_time(bench, shape):
    first = bench.vehicle.part("a", bench.block("A", 1e-2).apply("Reliability", "WeibullLife", shape=shape))
    bench.fly(phase(bench, "out", 4, first), phase(bench, "back", 5.5, bench.part("b", 3e-2)))
    require(bench, curve=True)
    result = bench.check()["M"]
    assert [point.time for point in result.worst.curve] == close_to(
        sorted([4, *(9.5 * at / 20 for at in range(1, 21))])
    )
    for point in result.worst.curve:
        hazard = (1e-2 * math.gamma(1 + 1 / shape) * min(point.time, 4)) ** shape + 3e-2 * max(
            point.time - 4, 0
        )
        assert [point.lower, point.upper] == close_to([math.exp(-hazard)] * 2, 1e-4)
    assert result.worst.curve[-1].value == close_to(result.value)


def test_the_pictures_of_a_route(bench):
    forked(bench), require(bench)
    project = Project.open(bench.model.save(bench.path))
    gallery, result = (
        Gallery(project, Settings(), prepare(project)[0]),
        mbsa.check(bench.path, write=False)["M"],
    )
    assert not result.worst.curve and gallery.with_curve(result).worst.curve[-1].value == close_to(
        math.exp(-0.1001)
    )
    bars = etree.fromstring(gallery.functions().document()).findall(".//{*}rect[@stroke]")
    assert sorted(bar[0].text for bar in bars) == [
        "calm requires to calm from 1 to 11 h",
        *["climb requires to climb from 0 to 1 h"] * 2,
        "rough requires to rough from 1 to 11 h",
    ]
    widths = sorted(float(bar.get("width")) for bar in bars)
    assert widths[-1] == close_to(10 * widths[0], 0.01)
