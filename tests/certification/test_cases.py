"""The lift-and-cruise aircraft and the wheel brakes give the values that were computed for them in closed form."""

from functools import cache

import pytest

import mbsa
from mbsa.checking.prepare import find_task, prepare
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from tests.support import ROOT, close_to, run, run_json

EVTOL, BRAKES, HERON = (
    ROOT / "sample_models" / name / "model.uml" for name in ("evtol", "wheel_brake", "heron")
)


@cache
def checked(path, *overrides):
    return mbsa.check(path, write=False, overrides=overrides)


@pytest.mark.parametrize(
    ("name", "flights", "worst", "number", "per_flight", "per_hour", "orders", "singles"),
    [
        (
            "FC1",
            (1.144593e-9, 4.227680e-9, 8.391752e-9),
            1.216313e-8,
            13500,
            5.543007e-9,
            6.928758e-9,
            [1, 82, 27],
            1,
        ),
        (
            "FC2",
            (8.544741e-7, 8.566665e-7, 8.749210e-7),
            8.819366e-7,
            3400,
            8.627093e-7,
            1.078387e-6,
            [5, 121],
            5,
        ),
        (
            "FC3",
            (7.911394e-7, 8.220854e-7, 9.372813e-7),
            1.287949e-6,
            3360,
            9.282001e-7,
            1.160250e-6,
            [1, 34, 4],
            1,
        ),
    ],
)
def test_the_aircraft(name, flights, worst, number, per_flight, per_hour, orders, singles):
    result = checked(EVTOL)[name]
    details = result.solution.details
    assert (result.value, details["per_flight"]) == close_to((per_hour, per_flight), 1e-6)
    assert [details["by_flight"][each] for each in ("1", "1000", "20000")] == close_to(list(flights), 1e-6)
    assert (details["worst_flight"], details["worst_flight_probability"]) == (number, close_to(worst, 1e-6))
    assert (list(details["cut_sets_by_order"].values()), len(details["single_points"])) == (orders, singles)


def test_a_catastrophic_condition_fails_on_a_single_point_though_it_meets_its_budget():
    result = checked(EVTOL)
    assert [each.verdict for each in result.requirements] == ["fail", "fail", "pass"]
    assert result["FC1"].upper < result["FC1"].limit == 1e-8
    assert result["FC1"].reason == "voter is a single point of failure"
    assert result.diagnostics == ()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (["Computer.value=1"], (6.559407e-9, 1.078387e-6, 1.160250e-6)),
        (["commonCause.factors=0"], (4.764467e-9, 5.237282e-7, 1.160250e-6)),
        (["switch.swapFailure=0"], (6.887768e-9, 1.078387e-6, 6.541797e-7)),
        (["Monitor.flights=1", "Parachute.flights=1"], (4.391219e-9, 1.078387e-6, 9.896863e-7)),
        (["Bearing.flights=1000"], (4.262652e-9, 1.069112e-6, 1.084048e-6)),
        (["Monitor.failureRate=1e6"], (3.862276e-7, 1.078387e-6, 1.780787e-4)),
        (["Parachute.failureRate=1e6"], (4.911747e-7, 1.078387e-6, 1.160250e-6)),
    ],
)
def test_one_change_at_a_time(changes, expected):
    assert tuple(each.value for each in checked(EVTOL, *changes).requirements) == close_to(expected, 1e-6)


def test_significant_latent_failures_and_the_intervals_that_their_limit_allows():
    rows = checked(EVTOL)["FC1"].solution.details["significant_latent"]
    assert [(row["name"], row["exposure"], row["flights_within_limit"]) for row in rows] == [
        ("parachute", close_to(9.1125e-3), 164),
        ("monitor", close_to(1.944e-3), 123),
    ]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (EVTOL, {"Monitor": (2310, 9.999494e-9), "Parachute": (3735, 9.999467e-9)}),
        (BRAKES, {"SelectorStuck": (1094, 9.991169e-8)}),
    ],
)
def test_the_longest_intervals(path, expected):
    project = Project.open(path)
    found = {
        each.name: each
        for each in find_task(project, prepare(project), "FC1").innermost.intervals(mbsa.Settings())
    }
    for name, (flights, value) in expected.items():
        assert (found[name].longest_flights, found[name].value) == (flights, close_to(value, 1e-6))


def test_explain_shows_the_longest_interval():
    assert "1,094" in run("explain", BRAKES, "FC1").stdout


def test_the_wheel_brakes():
    loss, braking = checked(BRAKES).requirements
    for result, values, orders in [
        (loss, (2.287788e-8, 9.055373e-7, 4.635783e-7, 9.271565e-8), {"2": 6, "3": 12}),
        (braking, (8.680555e-17, 8.250152e-11, 4.138829e-11, 8.277658e-12), {"2": 1}),
    ]:
        details = result.solution.details
        found = (
            details["by_flight"]["1"],
            details["worst_flight_probability"],
            details["per_flight"],
            result.value,
        )
        assert found == close_to(values, 1e-6)
        assert (details["worst_flight"], details["cut_sets_by_order"], details["single_points"]) == (
            20000,
            orders,
            [],
        )
    rows = [row for each in (loss, braking) for row in each.solution.details["significant_latent"]]
    assert [row["exposure"] for row in rows] == close_to([1.475e-2, 5e-3, 2e-2])
    assert braking.solution.details["residual_risk"] == close_to(8.333332e-10, 1e-6)
    assert (loss.verdict, braking.verdict, "latency" in braking.reason) == ("pass", "fail", True)


def test_an_inspection_that_meets_the_limit_on_latency_with_equality():
    braking = checked(BRAKES, "MonitorStuck.flights=1000")["FC2"]
    assert (braking.verdict, braking.value) == ("pass", close_to(4.161287e-13, 1e-6))


def test_latent_failures_hold_for_other_requirements_at_the_worst_flight(tmp_path):
    for each in BRAKES.parent.iterdir():
        (tmp_path / each.name).write_bytes(each.read_bytes())
    model = ModelBuilder.open(tmp_path / "model.uml")
    model.requirement("R", parts=[model.find("wheels", "Property")], limit=5e-7)
    result = mbsa.check(model.save(), write=False)["R"]
    assert (result.verdict, result.value) == ("fail", close_to(9.055373e-7, 1e-6))
    assert result.solution.details["worst_flight"] == 20000


def test_heron_without_its_tricks_keeps_its_values():
    """Exclusive modes of the computers and their share in the common cause move these by about 1e-4."""
    result = checked(HERON)
    assert result["CAT1"].solution.details["worst_flight"] == 10
    expected = {"HAZ1": 9.9792590e-7, "HAZ2": 2.7331053e-7, "SORA1": 1.2423e-9, "MIN1": 3.49534e-3}
    assert {name: result[name].value for name in expected} == close_to(expected, 1e-3)
    assert (result["CAT2"].verdict, result.diagnostics) == ("pass", ())


def test_the_fmea_has_the_worst_class_and_latency():
    rows = {(*row["parts"], row["mode"]): row for row in run_json("fmea", EVTOL)["failure_modes"]}
    assert (rows["monitor", "failed"]["severity"], rows["monitor", "failed"]["latent"]) == (
        "catastrophic",
        True,
    )
    assert rows["voter", "failed"]["single_point_of"] == ["FC1"]
    assert rows["computer1", "uncovered"]["further_failures"]["FC1"] == ["monitor"]
