"""Irregular designs on which a shortcut would give a wrong number or a false pass. Expected values are by hand."""

import json
import math

import numpy as np
import pytest
from scipy.integrate import quad

import mbsa
from mbsa.checking.prepare import prepare
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from tests.support import close_to, run


class Design:
    """Parts with these rates. The flight is an hour out and an hour home, or three to an alternate on a guard."""

    def __init__(self, folder, life=60, guard=None, is_negated=False, **rates):
        self.path, self.model = folder / "model.uml", ModelBuilder("M")
        self.system = self.model.block("Aircraft")
        self.model.aircraft(self.system, "part25", life_flights=life)
        self.blocks = {x: self.model.block(x.upper(), failure_rate=rate) for x, rate in rates.items()}
        self.parts = {name: self.system.part(name, block) for name, block in self.blocks.items()}
        mission = self.model.mission(system=self.system, time_unit="h")
        self.out, self.home = mission.phase("out", 1.0), mission.phase("home", 1.0)
        fork = mission.decision()
        mission.sequence(mission.start, self.out, fork), mission.flow(self.home, mission.end)
        mission.flow(fork, self.home, guard=guard if is_negated else None, condition="ok")
        if guard:
            mission.flow(alternate := mission.phase("alternate", 3.0), mission.end)
            mission.flow(fork, alternate, guard=None if is_negated else guard)

    def mark(self, names, stereotype, profile="Certification", **tags):
        for name in names.split():
            self.blocks[name].apply(profile, stereotype, **tags)

    def group(self, stereotype, names, **tags):
        members = [self.parts[name] for name in names.split()]
        self.model.add("packagedElement", "Class", "group").apply("PRA", stereotype, members=members, **tags)

    def condition(self, *lines, severity="major", **more):
        return self.model.failure_condition("FC", "Condition", severity, *lines, **more)

    def result(self, name="FC"):
        return mbsa.check(self.model.save(self.path), write=False)[name]

    def intervals(self):
        (task,) = prepare(Project.open(self.model.save(self.path)))
        return {each.name.lower(): each.longest_flights for each in task.intervals(mbsa.Settings())}


def chance(hazard):
    return -np.expm1(-hazard)


@pytest.mark.parametrize("is_negated", [False, True])
def test_the_average_flight_is_the_one_without_faults(tmp_path, is_negated):
    design = Design(tmp_path, guard="lost(g)", is_negated=is_negated, a=1e-4, g=1e-12)
    design.mark("a", "Latent", hours=20.0), design.condition("lost(a)")
    assert design.result().value == close_to(chance(2e-4 * np.arange(1, 11)).mean() / 2, 1e-8)


@pytest.mark.parametrize("shape", [0.5, 3.0])
def test_only_the_first_part_is_used_when_it_is_fitted(tmp_path, shape):
    design = Design(tmp_path, a=None)
    design.mark("a", "WeibullLife", "Reliability", shape=shape, scale=1e4, age=500.0)
    design.mark("a", "Replacement", flights=7), design.condition("lost(a)")
    ages = 2 * (np.arange(60) % 7) + 500 * (np.arange(60) < 7)
    expected = chance(((ages + 2) / 1e4) ** shape - (ages / 1e4) ** shape)
    design.model.requirement("R", parts=[design.parts["a"]], limit=1)
    assert (design.result().value, design.result("R").value) == close_to(
        (expected.mean() / 2, expected.max())
    )


def test_wear_cannot_be_averaged_over_a_life_that_is_not_given(tmp_path):
    design = Design(tmp_path, life=None, a=None)
    design.mark("a", "WeibullLife", "Reliability", shape=3.0, scale=1e3), design.condition("lost(a)")
    result = design.result()
    assert result.verdict == "undecided" and "life" in result.reason


def test_the_worst_flight_may_lie_between_two_inspections(tmp_path):
    design = Design(tmp_path, guard="lost(g)", a=1e-5, g=0.03)
    design.mark("a g", "Latent", flights=60)
    design.model.requirement("R", parts=[design.parts["a"]], phases=[design.home], scope="during", limit=1)
    hours = 2 * np.arange(1, 61)
    assert design.result("R").value == close_to((chance(1e-5 * hours) * np.exp(-0.03 * (hours - 1))).max())


def test_an_uncertain_length_does_not_shrink_the_rate_per_hour(tmp_path):
    design = Design(tmp_path, a=1.2e-5)
    for phase in (design.out, design.home):
        phase.apply("Uncertainty", "UniformValue", of="factor", low=0.1, high=1.1)
    design.condition("lost(a)")
    assert design.result().value == close_to(1.2e-5, 1e-3)


@pytest.mark.parametrize(
    ("line", "points"),
    [
        ("home: failed(a) and not fails(a)", ["a"]),
        ("home: failed(a) and not fails(a) or lost(b) and lost(g)", ["a"]),
        ("home: failed(a) and not fails(a) and fails(b)", []),
        ("lost(a) and not lost(icing) or lost(icing) and not lost(a)", ["a"]),
        ("alternate: lost(icing)", ["g"]),
        ("alternate: lost(g)", ["g"]),
        ("alternate: lost(a)", []),
        ("home: lost(g)", ["g"]),
    ],
)
@pytest.mark.parametrize("is_negated", [False, True])
def test_single_points_follow_the_route_and_the_order(tmp_path, line, points, is_negated):
    design = Design(tmp_path, guard="lost(g)", is_negated=is_negated, a=1e-12, b=1e-12, g=1e-12, icing=1e-12)
    design.mark("icing", "OperatingCondition"), design.condition(line, severity="catastrophic")
    result = design.result()
    assert (result.solution.details["single_points"], result.verdict) == (
        points,
        "fail" if points else "pass",
    )


@pytest.mark.parametrize(
    "line",
    [
        "home: failed(a) and not fails(a) and fails(g)",
        "alternate: lost(a)",
        "alternate: lost(a) and lost(icing)",
    ],
)
def test_latency_follows_the_route_and_the_order(tmp_path, line):
    design = Design(tmp_path, guard="lost(g)", a=1e-4, g=1e-9, icing=0.1)
    design.mark("a", "Latent", flights=30), design.mark("icing", "OperatingCondition")
    design.condition(line, severity="hazardous", latency_limit=1e-3)
    result = design.result()
    assert (result.solution.details["latency"], result.verdict) == (close_to(6e-3), "fail")
    assert [row["name"] for row in result.solution.details["significant_latent"]] == ["a"]


def test_the_residual_risk_has_the_spare_running(tmp_path):
    design = Design(tmp_path, a=1e-8, b=1e-4)
    design.mark("a", "Latent", flights=10), design.group("Redundancy", "a b", kind="standby")
    design.condition("lost(a) and lost(b)", residual_risk_limit=1e-5)
    assert design.result().solution.details["residual_risk"] == close_to(chance(2e-4) / 2)


def test_the_residual_risk_has_the_diversion_flown(tmp_path):
    design = Design(tmp_path, guard="lost(g)", g=1e-8, b=1e-4)
    design.mark("g", "Latent", flights=10)
    design.condition("lost(g) and lost(b)", residual_risk_limit=1e-5)
    assert design.result().solution.details["residual_risk"] == close_to(chance(4e-4) / 2)


def test_the_residual_risk_is_averaged_like_any_other(tmp_path):
    design = Design(tmp_path, a=1e-4, b=None)
    (
        design.mark("a", "Latent", flights=60),
        design.mark("b", "WeibullLife", "Reliability", shape=0.5, scale=1e9),
    )
    design.condition("lost(a) and lost(b)", residual_risk_limit=1e-5)
    expected = chance(np.diff(np.sqrt(2 * np.arange(61) / 1e9))).mean() / 2
    assert design.result().solution.details["residual_risk"] == close_to(expected)


def test_sampling_does_not_overrule_what_is_undecided(tmp_path):
    design = Design(tmp_path, a=1e-5, b=1e-5, c=1e-5)
    design.group("Redundancy", "a b c", kind="standby")
    design.mark("b", "UniformValue", "Uncertainty", of="factor", low=0.5, high=1.5)
    design.condition("lost(b) and lost(c)")
    assert "not been brought in" in design.result().reason


@pytest.mark.parametrize(
    "line",
    ["lost(a)", "lost(a) and not lost(icing)", "lost(a) or lost(icing)", "home: lost(a) and not fails(a)"],
)
@pytest.mark.parametrize("is_software", [False, True])
def test_a_low_level_is_found_wherever_it_suffices(tmp_path, line, is_software):
    design = Design(tmp_path, a=None if is_software else 1e-9, b=1e-9, icing=1e-9)
    design.mark("a", "Assurance", level="E"), design.mark("icing", "OperatingCondition")
    design.mark("a" * is_software, "NeverFails"), design.condition(f"{line} or lost(b)")
    result = design.result()
    assert "development error in A at level E" in result.reason
    assert ("a" in result.solution.details["single_points"]) != is_software


def test_a_shock_on_two_channels_joins_the_items_in_them(tmp_path):
    design = Design(tmp_path, a=None, b=None)
    for name, channel in design.blocks.items():
        inner = design.model.block(f"{name} computer", failure_rate=1e-9)
        channel.part("computer", inner.apply("Certification", "Assurance", level="D"))
    design.group("CommonCause", "a b", shockRate=1e-12), design.condition("failed(a) and failed(b)")
    assert "development error" in design.result().reason


@pytest.mark.parametrize("kind", ["common cause", "test coverage", "latency"])
def test_the_longest_interval_passes_when_it_is_typed(tmp_path, kind):
    def design(flights):
        made = Design(tmp_path, life=600, a=1e-5, b=1e-5, c=1e-3)
        made.mark("a", "Latent", flights=flights, testCoverage=0.99 if kind == "test coverage" else None)
        made.mark("b", "Latent", flights=7)
        if kind == "common cause":
            made.group("CommonCause", "a b", factors=[0.2])
        line = "lost(a) and lost(c)" + " and lost(b)" * (kind == "common cause")
        made.condition(
            line,
            budget=1e-6 if kind != "common cause" else 1e-7,
            latency_limit=1e-3 * (kind == "latency") or None,
        )
        return made

    longest = design(None if kind == "test coverage" else 300).intervals()["a"]
    assert [design(each).result().verdict for each in (longest, longest + 1)] == ["pass", "fail"]


def test_the_interval_that_meets_the_limit_on_latency_counts_wear(tmp_path):
    design = Design(tmp_path, life=1000, a=None, b=1e-9)
    (
        design.mark("a", "WeibullLife", "Reliability", shape=0.5, scale=1e7),
        design.mark("a", "Latent", flights=500),
    )
    design.condition("lost(a) and lost(b)", severity="hazardous")
    (row,) = design.result().solution.details["significant_latent"]
    assert row["flights_within_limit"] == math.floor(1e-6 * 1e7 / 2 + 1e-9)


def test_the_bounds_for_a_spare_that_wears_enclose_the_average(tmp_path):
    design = Design(tmp_path, life=10, a=1e-2, b=None, c=1e-3)
    (
        design.mark("b", "WeibullLife", "Reliability", shape=0.5, scale=100.0),
        design.mark("b", "Replacement", flights=1),
    )
    design.mark("c", "Latent", flights=5), design.group("Redundancy", "a b", kind="standby")
    design.condition("lost(a) and lost(b) and lost(c)")
    both = quad(lambda at: 1e-2 * math.exp(-1e-2 * at) * chance(math.sqrt((2 - at) / 100)), 0, 2, epsabs=0)[0]
    result = design.result()
    assert (
        result.lower < both * chance(2e-3 * np.arange(1, 6)).mean() / 2 < result.upper < 1.01 * result.lower
    )


@pytest.mark.parametrize("statistic", ["mean", "percentile"])
def test_an_uncertain_rate_in_a_cut_set_of_many_latent_failures(tmp_path, statistic):
    intervals = {"a": 701, "b": 113, "c": 997, "e": 59, "f": 1500, "g": 311}
    design = Design(tmp_path, life=3000, **dict.fromkeys(intervals, 1e-5))
    for name, flights in intervals.items():
        design.mark(name, "Latent", flights=flights)
    design.mark("a", "UniformValue", "Uncertainty", of="factor", low=0.5, high=99.5)
    condition = design.condition(
        "lost(a) and lost(c) and lost(f) and lost(g) or lost(b) and lost(e) and lost(g)"
    )
    factors = 0.5 + 99 * (np.arange(200)[:, None] + 0.5) / 200
    if statistic == "percentile":
        condition.apply("Uncertainty", "Judgement", statistic=statistic, percentile=50.0)
        factors = 50
    a, b, c, e, f, g = (
        chance(2e-5 * (np.arange(3000) % flights + 1) * (factors if name == "a" else 1))
        for name, flights in intervals.items()
    )
    result = design.result()
    assert result.value == close_to(((1 - (1 - a * c * f) * (1 - b * e)) * g).mean() / 2, 3e-3)


def test_a_mode_that_gains_a_share_is_a_new_single_point(tmp_path):
    paths = []
    for coverage in (1.0, 0.99):
        (folder := tmp_path / str(coverage)).mkdir()
        design = Design(folder, a=1e-12, b=1e-3)
        design.mark("a", "Coverage", value=coverage)
        design.condition("a is uncovered or lost(b)", severity="catastrophic")
        paths.append(design.model.save(design.path))
    (change,) = json.loads(run("diff", *paths, "--format", "json").stdout)["requirements"]
    assert change["new_single_points"] == ["a (uncovered)"]
