"""Failure conditions on small models: their slips, their rules besides the budget, and the gate."""

import json
import math
from itertools import product

import numpy as np
import pytest

import mbsa
from mbsa.modelling import ModelBuilder
from mbsa.studies.certification.assurance import suffices
from tests.support import close_to, run

RATES = {"a": 1e-4, "b": 2e-4, "c": 3e-4}


class Craft:
    """Three parts and one flight of two hours in two phases."""

    def __init__(self, folder, category="part25", life=60, **rates):
        self.path, self.model = folder / "model.uml", ModelBuilder("M")
        self.system = self.model.block("Aircraft")
        self.model.aircraft(self.system, category, life_flights=life)
        self.blocks = {
            name: self.model.block(name.upper(), failure_rate=rate) for name, rate in (RATES | rates).items()
        }
        for name, block in self.blocks.items():
            self.system.part(name, block)
        mission = self.model.mission(system=self.system, time_unit="h")
        self.phases = mission.phase("climb", 0.5), mission.phase("cruise", 1.5)
        mission.sequence(mission.start, *self.phases, mission.end)

    def mark(self, name, stereotype, **tags):
        self.blocks[name].apply("Certification", stereotype, **tags)

    def condition(self, *lines, severity="major", **more):
        return self.model.failure_condition("FC", "Condition", severity, *lines, **more)

    def check(self, **settings):
        return mbsa.check(self.model.save(self.path), write=False, settings=mbsa.Settings(**settings))

    def errors(self):
        with pytest.raises(mbsa.InputError) as refusal:
            self.check()
        return [each for each in refusal.value.diagnostics if each.severity == "error"]


def failed(name, hours):
    return -np.expm1(-RATES[name] * hours)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("lost(aa)", "did you mean a?"),
        ("crusie: lost(a)", "did you mean cruise?"),
        ('"lift lost"', "no term lift lost"),
        ("a and b", "write lost(a)"),
        ("a is stuck", "no failure mode stuck"),
        ("lost(a) or not lost(a)", "though nothing has failed"),
        ("count(lost(a), lost(b)) >= 0", "though nothing has failed"),
        ("count(lost(a), lost(b)) >= 3", "never true"),
        ("failed(a) and not lost(a)", "never true"),
        ("lost(a) or time > 3", "only counts"),
        ("cruise:", "empty"),
    ],
)
def test_a_slip_in_a_line_is_an_error_with_its_place(tmp_path, line, words):
    craft = Craft(tmp_path)
    craft.condition(line)
    (error,) = craft.errors()
    assert words in str(error) and error.location.line and "Condition" in error.location.element


@pytest.mark.parametrize(
    ("stereotype", "tags", "life", "words"),
    [
        ("Latent", {"hours": 1.9}, 60, "below one flight"),
        ("Latent", {"flights": -2}, 60, "below one flight"),
        ("Latent", {"hours": 8.0, "flights": 4}, 60, "given twice"),
        ("Latent", {}, None, "life of the aircraft"),
        ("Latent", {"flights": 5, "testCoverage": 0.9}, None, "life of the aircraft"),
        ("Replacement", {}, 60, "at no age"),
        ("Coverage", {}, 60, "is 0"),
        ("Resting", {}, 60, "in no phase"),
        ("NeverFails", {}, 60, "has failure data"),
    ],
)
def test_a_slip_in_the_failure_data_is_an_error(tmp_path, stereotype, tags, life, words):
    craft = Craft(tmp_path, life=life)
    craft.mark("a", stereotype, **tags), craft.condition("lost(a) and lost(b)")
    assert words in craft.errors()[0].message


def test_a_condition_needs_a_severity_and_a_budget(tmp_path):
    craft = Craft(tmp_path, category=None)
    (
        craft.condition("lost(a)"),
        craft.model.failure_condition("FC2", "Other", "unclassed", "lost(b)", budget=1e-3),
    )
    assert [each.message for each in craft.errors()] == ["FC has no budget", "FC2 has no severity"]


def test_terms_that_name_each_other_are_an_error(tmp_path):
    craft = Craft(tmp_path)
    craft.model.term("one", "lost(a) or other"), craft.model.term("other", "one"), craft.condition("one")
    assert "depends on itself" in craft.errors()[0].message


@pytest.mark.parametrize(("intervals", "life"), [((6, 4), 50), ((6, 4), None), ((7, 7), 60), ((0, 5), 33)])
def test_products_are_averaged_over_the_flights(tmp_path, intervals, life):
    craft = Craft(tmp_path, life=life)
    for name, flights in zip("ab", intervals, strict=True):
        craft.mark(name, "Latent", flights=flights or None)
    craft.condition("climb: lost(a) and lost(b)")
    earlier = np.arange(life or math.lcm(*intervals))
    a, b = (
        failed(name, 2 * (earlier % (flights or life)) + 0.5)
        for name, flights in zip("ab", intervals, strict=True)
    )
    assert craft.check()["FC"].value == close_to((a * b).mean() / 2)


def test_what_an_inspection_misses_stays_for_the_life(tmp_path):
    craft = Craft(tmp_path)
    craft.mark("a", "Latent", hours=11.0, testCoverage=0.8), craft.condition("lost(a) and lost(b)")
    earlier = np.arange(60)
    hours = 2 * (0.8 * (earlier % 5 + 1) + 0.2 * (earlier + 1))
    assert craft.check()["FC"].value == close_to((failed("a", hours) * failed("b", 2)).mean() / 2)


def test_a_replacement_also_clears_a_latent_failure(tmp_path):
    craft = Craft(tmp_path)
    (
        craft.mark("a", "Latent", flights=7),
        craft.mark("a", "Replacement", flights=10),
        craft.condition("lost(a)"),
    )
    since = np.minimum(np.arange(60) % 7, np.arange(60) % 10)
    assert craft.check()["FC"].value == close_to(failed("a", 2 * since + 2).mean() / 2)


def test_counts_and_negation_against_all_states(tmp_path):
    craft = Craft(tmp_path)
    craft.condition("cruise: count(lost(a), lost(b), failed(c)) == 2 or fails(a) and not lost(c)")
    chances = [(1 - failed(x, 2), failed(x, 0.5), failed(x, 2) - failed(x, 0.5)) for x in "abc"]
    states = product(range(3), repeat=3)
    holding = (s for s in states if sum(map(bool, s)) == 2 or (s[0] == 2 and not s[2]))
    expected = sum(math.prod(chances[at][state] for at, state in enumerate(each)) for each in holding)
    assert craft.check()["FC"].value == close_to(expected / 2, 1e-8)


def test_uncertain_rates_are_averaged_over_the_flights_too(tmp_path):
    craft = Craft(tmp_path, life=3000, a=1e-7, b=2e-7)
    craft.mark("a", "Latent", flights=700), craft.mark("b", "Latent", flights=110)
    craft.blocks["a"].apply("Uncertainty", "UniformValue", of="factor", low=0.5, high=5.5)
    craft.condition("lost(a) and lost(b)")
    earlier = np.arange(3000)
    expected = (3e-7 * 2 * (earlier % 700 + 1) * 2e-7 * 2 * (earlier % 110 + 1)).mean() / 2
    assert craft.check()["FC"].value == close_to(expected, 2e-3)


@pytest.mark.parametrize(
    ("line", "marks", "verdict"),
    [
        ("lost(a) and lost(b)", {}, "pass"),
        ("lost(a) and lost(b)", {"b": "OperatingCondition"}, "fail"),
        ("lost(a) and lost(b) or lost(wire)", {}, "fail"),
        ("lost(a) and lost(b) or lost(wire)", {"wire": "NeverFails"}, "pass"),
        ("cruise: fails(a)", {}, "fail"),
    ],
)
def test_no_single_failure_however_unlikely(tmp_path, line, marks, verdict):
    craft = Craft(tmp_path, a=1e-15, wire=None)
    for name, stereotype in marks.items():
        craft.mark(name, stereotype)
    craft.condition(line, severity="catastrophic"), craft.model.no_single_failure("S", "Single")
    result = craft.check()
    assert result["FC"].upper < 1e-9
    assert (result["FC"].verdict, result["S"].verdict, result["S"].value) == (
        verdict,
        verdict,
        verdict == "fail",
    )


def test_a_common_cause_is_one_failure_also_for_another_kind_of_requirement(tmp_path):
    craft = Craft(tmp_path)
    note = craft.model.add("packagedElement", "Class", "Lightning")
    note.apply("PRA", "CommonCause", members=[craft.blocks["a"], craft.blocks["b"]], shockRate=1e-20)
    craft.blocks["c"].port("in", "in", required=1)
    for name in "ab":
        craft.blocks[name].port("out", "out"), craft.system.connect(f"{name}.out", "c.in")
    craft.model.no_single_failure(
        "S", "Single", craft.model.requirement("R", parts=[craft.system["c"]], limit=0.1)
    )
    assert craft.check()["S"].solution.details["single_points"] == ["Lightning (shock)", "c"]


@pytest.mark.parametrize(
    ("levels", "needed", "expected"),
    [
        ("A", "A", True),
        ("B", "A", False),
        ("AC", "A", True),
        ("AD", "A", False),
        ("BB", "A", True),
        ("BC", "A", False),
        ("BBC", "A", True),
        ("CC", "B", True),
        ("BE", "B", False),
        ("CE", "C", True),
        ("DD", "C", True),
        ("DE", "C", False),
    ],
)
def test_the_two_options_for_assurance_levels(levels, needed, expected):
    assert suffices(levels, needed) == expected


@pytest.mark.parametrize(
    ("second", "common", "verdict"), [("B", False, "pass"), ("C", False, "fail"), ("B", True, "fail")]
)
def test_assurance_levels_are_checked_against_the_cut_sets(tmp_path, second, common, verdict):
    craft = Craft(tmp_path, a=1e-6, b=1e-6)
    craft.mark("a", "Assurance", level="B"), craft.mark("b", "Assurance", level=second)
    if common:
        craft.model.add("packagedElement", "Class", "Compiler").apply(
            "PRA", "CommonCause", members=[craft.blocks["a"], craft.blocks["b"]], factors=[0.01]
        )
    craft.condition(
        "lost(a) and lost(b) and lost(c)" if not common else "lost(a) and lost(b)", severity="hazardous"
    )
    craft.model.failure_condition("X", "Other", "major", "lost(a) and lost(b)").apply(
        "Certification", "FailureCondition", level="A"
    )
    result = craft.check()["X"]
    assert (result.verdict, "assurance level A" in result.reason) == (verdict, verdict == "fail")


def test_instances_of_one_design_share_its_errors(tmp_path):
    craft = Craft(tmp_path, a=1e-7)
    craft.system.part("twin", craft.blocks["a"]), craft.mark("a", "Assurance", level="B")
    craft.condition("all(lost(A))", severity="catastrophic")
    assert "development error in A at level B" in craft.check()["FC"].reason


def regressions(tmp_path, old, new):
    paths = []
    for name, (lines, more) in {"old": old, "new": new}.items():
        (tmp_path / name).mkdir()
        craft = Craft(tmp_path / name, a=1e-12, b=1e-12, c=1e-12)
        craft.model.term("bad", lines), craft.condition("bad", **more)
        paths.append(craft.model.save(craft.path))
    done = run("diff", *paths, "--format", "json")
    return done.returncode, {
        each["kind"] for each in json.loads(done.stdout)["requirements"][0]["regressions"]
    }


def test_a_new_single_point_is_a_regression_though_the_condition_failed_already(tmp_path):
    more = {"severity": "catastrophic"}
    status, kinds = regressions(tmp_path, ("lost(a)", more), ("lost(c)", more))
    assert status == 1 and "single-point" in kinds


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"severity": "catastrophic", "budget": 1e-9}, {"severity": "hazardous", "budget": 1e-9}),
        ({"latency_limit": 1e-3}, {}),
        ({"residual_risk_limit": 1e-5}, {"residual_risk_limit": 1e-4}),
    ],
)
def test_a_lowered_class_or_a_dropped_limit_is_loosened(tmp_path, old, new):
    status, kinds = regressions(tmp_path, ("lost(a) and lost(b)", old), ("lost(a) and lost(b)", new))
    assert status == 1 and "loosened" in kinds


def test_a_term_that_counts_less_redefines_its_conditions(tmp_path):
    assert regressions(tmp_path, ("lost(a) or lost(b)", {}), ("lost(a)", {})) == (1, {"redefined"})


@pytest.mark.parametrize(
    ("more", "verdict"), [((), "undecided"), (("a is uncovered and lost(b) and lost(c)",), "pass")]
)
def test_a_pass_survives_uncovered_failures_of_which_it_says_nothing(tmp_path, more, verdict):
    craft = Craft(tmp_path)
    craft.mark("a", "Coverage", value=0.9)
    craft.condition("lost(a) and lost(b) and lost(c)", *more, severity="major", budget=1e-6)
    (result,) = craft.check().requirements
    assert (result.verdict, "uncovered" in result.reason) == (verdict, not more)


@pytest.mark.parametrize(("is_confirmed", "verdict"), [(False, "undecided"), (True, "pass")])
@pytest.mark.parametrize("logic", [None, ["lost(a) and lost(b) and lost(c)"]])
def test_an_uncovered_failure_of_which_nothing_is_said_may_be_a_single_point(
    tmp_path, logic, is_confirmed, verdict
):
    craft = Craft(tmp_path)
    craft.mark("a", "Coverage", value=0.99)
    condition = craft.condition("lost(a) and lost(b) and lost(c)", severity="catastrophic", budget=1e-2)
    single = craft.model.requirement("S", "Single").apply("Certification", "NoSingleFailure", logic=logic)
    for each in [condition, *[single] * bool(logic)] if is_confirmed else ():
        each.apply("PRA", "Simplification", coverage=True)
    results = craft.check().requirements
    assert [each.verdict for each in results] == [verdict] * 2
    assert all(("a (uncovered) is a single point" in each.reason) != is_confirmed for each in results)


def test_a_part_without_a_rate_counts_as_the_partner_of_a_latent_failure(tmp_path):
    craft = Craft(tmp_path, b=None)
    craft.mark("a", "Latent", flights=30)
    craft.condition("lost(a) and lost(b) or lost(c)", budget=1e-3, latency_limit=1e-3)
    (result,) = craft.check().requirements
    assert (result.verdict, result.solution.details["latency"]) == ("fail", close_to(RATES["a"] * 60))


@pytest.mark.parametrize(("more", "warns"), [((), True), (("a is uncovered",), False)])
def test_a_coverage_that_no_logic_reads_gets_a_warning(tmp_path, more, warns):
    craft = Craft(tmp_path)
    craft.mark("a", "Coverage", value=0.99)
    craft.condition("lost(a) and lost(b) and lost(c)", *more)
    assert ("unused-coverage" in [each.code for each in craft.check().diagnostics]) == warns
