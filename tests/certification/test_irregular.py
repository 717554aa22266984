"""Irregular designs on which a shortcut would give a wrong number or a false pass. Expected values are by hand."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import mbsa
from mbsa.checking.prepare import prepare
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.readers.shared import shared_model
from mbsa.solvers.diagram.lasting import LastingFaults
from tests.gate.drafts import mbsa as command
from tests.gate.drafts import mbsa_json
from tests.support import close_to


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    for name in ("XDG_CACHE_HOME", "XDG_STATE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / name))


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
    (change,) = mbsa_json("diff", *paths)[1]["requirements"]
    assert change["new_single_points"] == ["a (uncovered)"]


@pytest.mark.parametrize("solver", ["diagram", "chain", "storm"])
@pytest.mark.parametrize("tested", [1.0, 0.7])
def test_the_modes_of_a_latent_part_share_its_probability(tmp_path, solver, tested):
    design = Design(tmp_path, life=6, a=0.05, b=0.1)
    design.mark("a", "Latent", flights=3, testCoverage=tested), design.mark("a", "Coverage", value=0.9)
    design.condition("a is uncovered or a is covered and lost(b)")
    flights = np.arange(6)
    q = chance(0.1 * (tested * (flights % 3 + 1) + (1 - tested) * (flights + 1)))
    result = mbsa.check(design.model.save(design.path), write=False, settings=mbsa.Settings(solver=solver))[
        "FC"
    ]
    assert (result.lower, result.upper) == close_to((q.mean() * (0.1 + 0.9 * chance(0.2)) / 2,) * 2)


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        ("lost(a) and not lost(b)", "undecided"),
        ("count(lost(a), lost(b)) == 2 and not fails(g)", "fail"),
        ("lost(a) and count(lost(a), lost(b)) == 1", "undecided"),
        ("home: lost(a) and not lost(b)", "pass"),
    ],
)
def test_a_pass_must_survive_a_state_that_comes_and_goes(tmp_path, line, verdict):
    design = Design(tmp_path, a=1e-3, b=10.0, g=1e-9)
    design.condition(line)
    result = design.result()
    assert result.verdict == verdict
    if verdict == "undecided":  # `a` fails first once in 10,000 flights of two hours
        assert "come and go" in result.reason and result.lower < 1e-5 < 0.5e-4 < result.upper


def test_the_residual_risk_must_survive_a_state_that_comes_and_goes(tmp_path):
    design = Design(tmp_path, a=1e-3, b=10.0, g=1e-9)
    design.mark("g", "Latent", flights=10), design.mark("b", "OperatingCondition")
    design.condition("lost(g) and lost(a) and not lost(b)", residual_risk_limit=1e-5)
    result = design.result()
    assert result.verdict == "undecided" and "residual risk" in result.reason


@pytest.mark.parametrize(("level", "verdict"), [("C", "pass"), ("D", "fail")])
@pytest.mark.parametrize("partner", [None, "A"])
def test_software_that_backs_up_hardware_needs_a_level_too(tmp_path, level, verdict, partner):
    design = Design(tmp_path, a=None, b=1e-9, c=1e-9)
    design.mark("a", "NeverFails"), design.mark("a", "Assurance", level=level)
    design.system.part("d", design.blocks["b"]), design.mark("b" * bool(partner), "Assurance", level=partner)
    design.condition("lost(a) and lost(b)", "all(lost(B))", severity="catastrophic")
    result = design.result()
    assert (result.verdict, "level D brings it about with the failure of b" in result.reason) == (
        verdict,
        verdict == "fail",
    )


@pytest.mark.parametrize(
    ("name", "limit", "figure"), [("a", "latency", lambda x: 20 * x), ("b", "residual_risk", lambda x: x)]
)
@pytest.mark.parametrize(("percentile", "factor"), [(None, 5.25), (10.0, 1.45)])
def test_further_limits_are_judged_on_the_statistic(tmp_path, name, limit, figure, percentile, factor):
    design = Design(tmp_path, a=1e-6, b=1e-6)
    design.mark("a", "Latent", flights=10)
    design.mark(name, "UniformValue", "Uncertainty", of="factor", low=0.5, high=10.0)
    condition = design.condition("lost(a) and lost(b)", **{f"{limit}_limit": figure(3e-6)})
    if percentile:
        condition.apply("Uncertainty", "Judgement", statistic="percentile", percentile=percentile)
    result = design.result()
    assert result.solution.details[limit] == close_to(figure(factor * 1e-6), 0.02)
    assert result.verdict == ("pass" if percentile else "fail")


@pytest.mark.parametrize(
    ("line", "points"),
    [
        ("home: fails(icing) and not fails(icing) or lost(icing) and lost(a)", ["a"]),
        ("home: fails(icing) or lost(icing) and lost(a)", ["a"]),
        ("home: fails(a) and not fails(a) or lost(a) and lost(b)", []),
        ("home: count(fails(a), fails(b)) == 1", ["a", "b"]),
        ("out: failed(a) and not fails(a) or lost(a) and lost(b)", []),
        ("alternate: fails(g) or lost(b)", []),
    ],
)
def test_a_fault_cannot_come_both_before_a_phase_and_in_it(tmp_path, line, points):
    design = Design(tmp_path, guard="lost(g)", a=1e-12, b=1e-12, g=1e-12, icing=1e-12)
    design.mark("icing", "OperatingCondition"), design.condition(line)
    assert design.result().solution.details["single_points"] == points


def changed(tmp_path, life=60, levels="a b", flights=None, budget=None):
    (folder := tmp_path / f"{life} {levels} {flights}").mkdir()
    design = Design(folder, life=life, a=1e-6, b=1e-6, c=1e-4)
    design.mark("a", "Latent", flights=flights), design.mark(levels, "Assurance", level="A")
    design.mark("c", "Latent", flights=flights and 2)
    design.condition("lost(a) and lost(b)" + " or lost(c)" * bool(budget), budget=budget, latency_limit=1e-5)
    return design.model.save(design.path)


@pytest.mark.parametrize(
    ("old", "new", "kinds"),
    [
        ({}, {"life": 30}, ["redefined"]),
        ({}, {"levels": "a"}, ["redefined"]),
        ({"levels": "a"}, {}, []),
        ({"flights": 2, "budget": 1e-9}, {"flights": 9, "budget": 1e-9}, ["worse"]),
    ],
)
def test_the_gate_sees_what_the_verdict_does_not(tmp_path, old, new, kinds):
    paths = changed(tmp_path, **old), changed(tmp_path, **new)
    (change,) = mbsa_json("diff", *paths)[1]["requirements"]
    assert [each["kind"] for each in change["regressions"]] == kinds


@pytest.mark.parametrize(("covers", "status"), [(["fail"], 1), (["fail", "violation"], 0)])
def test_a_waiver_of_the_budget_does_not_hide_a_single_point(tmp_path, covers, status):
    design = Design(tmp_path, a=2e-9)
    design.condition("lost(a)", severity="catastrophic")
    waiver = f'[[waivers]]\nrequirement = "FC"\nreason = "r"\nexpires = 2999-01-01\nup_to = 3e-9\ncovers = {covers}'
    (config := tmp_path / "mbsa.toml").write_text(waiver)
    assert command("check", design.model.save(design.path), "--config", config).exit_code == status


def test_the_modes_of_a_failure_on_demand_share_its_probability(tmp_path):
    design = Design(tmp_path, a=None, b=0.1)
    state = design.blocks["a"].add("ownedBehavior", "StateMachine", "states").add("region", "Region")
    state.add("subvertex", "State", "Stuck").apply("PRA", "FailureState", probability=0.5)
    design.mark("a", "Coverage", value=0.9)
    design.condition("a is uncovered or a is covered and lost(b)")
    assert design.result().value == close_to(0.5 * (0.1 + 0.9 * chance(0.2)) / 2)


def test_the_worst_flight_depends_on_the_draw(tmp_path):
    intervals = {"a": 97, "b": 61, "c": 71, "e": 83, "g": 590}
    design = Design(tmp_path, life=1000, **dict.fromkeys(intervals, 1e-6) | {"g": 1e-9})
    sink = design.system.part("sink", design.model.block("Sink", failure_rate=0.0))
    for name, flights in intervals.items():
        design.mark(name, "Latent", flights=flights), design.system.connect(design.parts[name], sink)
    design.mark("g", "UniformValue", "Uncertainty", of="factor", low=0.5, high=2e4)
    design.model.requirement("R", parts=[sink], limit=1)
    rates = dict.fromkeys(intervals, 1e-6) | {"g": 2e-5 * (np.arange(100)[:, None] + 0.5) / 100}
    hazards = sum(2 * (np.arange(1000) % flights + 1) * rates[x] for x, flights in intervals.items())
    assert design.result("R").value == close_to(chance(hazards).max(axis=1).mean(), 3e-3)


def test_a_longer_typed_time_is_not_the_average_flight(tmp_path):
    model = ModelBuilder("M")
    system, block = model.block("Aircraft"), model.block("A", failure_rate=1e-4)
    model.aircraft(system, "part25", flight_hours=0.5), system.part("a", block)
    model.failure_condition("FC", "Condition", "major", "lost(a)")
    project = Project.open(model.save(tmp_path / "model.uml"))
    shared_model(project).stay("the time of another requirement", 100.0)
    assert prepare(project)[0].solve(mbsa.Settings()).cases[0].estimate.value == close_to(chance(5e-5) / 0.5)


@pytest.mark.parametrize("flights", [3, 100])
def test_the_cross_check_finds_a_wrong_average(tmp_path, monkeypatch, flights):
    design = Design(tmp_path, life=100, a=1e-9)
    design.mark("a", "Latent", flights=flights), design.condition("lost(a)")
    path, values, bounds = design.model.save(design.path), LastingFaults.values, LastingFaults._bounds
    settings = mbsa.Settings(cross_check=True)
    assert mbsa.check(path, write=False, settings=settings).verdict == "pass"
    monkeypatch.setattr(LastingFaults, "values", lambda *given: values(*given) / 2)
    monkeypatch.setattr(LastingFaults, "_bounds", lambda *given: tuple(x / 2 for x in bounds(*given)))
    assert "disagree" in mbsa.check(path, write=False, settings=settings)["FC"].reason


def test_what_ifs_reach_intervals_and_logic(tmp_path):
    design = Design(tmp_path, a=1e-6, b=1e-3)
    design.mark("a", "Latent", flights=10, testCoverage=0.5), design.mark("a", "Replacement", flights=1)
    design.condition("lost(b)")
    path, logic = design.model.save(design.path), "FC.logic=out, home: lost(a) and lost(b)"
    assert (
        "A.Latent.flights or A.Replacement.flights" in command("check", path, "--set", "A.flights=2").output
    )
    points = mbsa_json("sweep", path, "A.Replacement.flights=1:2", "--set", logic)[1]["points"]
    assert [x["requirements"][0]["value"] for x in points] == close_to([2e-9, 3e-9], 2e-3)
    assert "failed, missed by the test" in command("fmea", path).output
