"""Every output leads with the worse bound, and shows both."""

import json
import re
from dataclasses import replace

import pytest

import mbsa
from mbsa.checking.sweep import Sweep
from mbsa.checking.verdicts import stale_verdicts, write_verdicts
from mbsa.core.diagnostics import Location
from mbsa.core.results import Case, CheckResult, Claim, Estimate, RequirementResult, Solution, Unchecked
from mbsa.design.project import Project
from mbsa.gate.changes import Change, Diff, judge
from mbsa.gate.config import Config
from mbsa.gate.diff import compare
from mbsa.gate.review import Review
from mbsa.gate.versions import parse_version
from mbsa.reports.check import check_blocks, check_findings
from mbsa.reports.diff import diff_blocks
from mbsa.reports.explanation import sweep_grid, sweep_table
from mbsa.reports.table import to_text
from tests.models import Bench, fails
from tests.support import close_to, run


def result(value, lower, upper, metric="probability", limit=0.5, **details):
    claim = Claim(id="R", name="", metric=metric, limit=limit, at_least=metric in ("mttf", "reliability"))
    solution = Solution(cases=(Case(estimate=Estimate(value, lower, upper, "a method")),), details=details)
    return RequirementResult(claim, solution, json.dumps([lower, upper]))


def words(blocks):
    return " ".join(to_text(blocks).split())


def diff_text(old, new):
    change = judge(Change(old=old, new=new), [], 0.01, [])
    about = {"old": "a", "new": "b", "model": "b", "old_digests": {}, "new_digests": {}, "config": Config()}
    return words(diff_blocks(Diff(changes=[change], edits=[], offered=[], diagnostics=[], **about)))


@pytest.mark.parametrize(("metric", "worse"), [("probability", 0.3), ("mttf", 0.1)])
def test_an_estimate_does_not_lead(metric, worse):
    sampled = result(0.2, 0.1, 0.3, metric)
    checked, said = CheckResult("m", (sampled,)), f"{worse} (0.1 to 0.3; estimate 0.2)"
    assert f"{metric} {worse} 0.1 to 0.3 0.2" in words(check_blocks(Review(checked)))
    assert said in check_findings(Review(checked))[0].text
    assert said in diff_text(None, sampled) and said in words([sweep_grid(Sweep("x", (("1", checked),)))])
    assert sweep_table(Sweep("x", (("1", checked),))).rows[0][2:5] == [worse, 0.1, 0.3]
    assert sampled.to_dict()["worse_bound"] == worse


def test_only_a_confidence_interval_may_be_noise():
    assert "noise" in diff_text(result(0.2, 0.1, 0.3, seed=0), result(0.3, 0.2, 0.4, seed=0))
    exact = diff_text(result(0.3, 0.1, 0.3), result(0.4, 0.2, 0.4))
    assert "noise" not in exact and "at most 4× what it was" in exact


def test_a_reliability_near_one_has_its_probability_of_failure():
    nines = result(1.0, 1.0, 1.0, "reliability", 0.999, failure_probability=2.5e-18)
    review = Review(CheckResult("m", (nines,)))
    assert "probability of failure" in words(check_blocks(review)) and "2.5e-18" in words(
        check_blocks(review)
    )
    assert "fails with 2.5e-18" in check_findings(review)[0].text


def test_a_long_list_of_unchecked_requirements_is_counted():
    unchecked = tuple(Unchecked(f"U{n}", "", "", Location()) for n in range(300))
    text = to_text(check_blocks(Review(CheckResult("m", (result(0, 0, 0),), unchecked=unchecked))))
    assert "limit: 300" in text and len(text.splitlines()) < 20


def test_a_cross_check_shows_both_results(bench):
    bench.part("a", 1e-3), bench.check("a")
    checked = mbsa.check(bench.path, write=False, settings=mbsa.Settings(cross_check=True))
    (table,) = (x for x in check_blocks(Review(checked)) if x.title == "Cross-check")
    ((_, _, first, one, second, other, agree),) = table.rows
    assert (first, second, agree) == ("9.95e-3", "9.95e-3", "yes") and one != other


def test_a_stored_verdict_has_the_worse_bound_and_both(bench):
    bench.part("a", 1e-3)
    (exact,) = bench.check("a").requirements
    bounded = replace(exact, solution=result(0.2, 0.0, 0.3).solution)
    for each, value, bounds in ((bounded, 0.3, "0.0 to 0.3"), (exact, fails(1e-3), "")):
        assert write_verdicts(Project.open(bench.path).model, [each]) == []
        model = Project.open(bench.path).model
        (stored,) = model.applications("Verdict", "Verdict")
        assert (float(stored.text("value")), stored.text("bounds")) == (close_to(value, 1e-8), bounds)
        assert stale_verdicts(model, [each]) == []


def test_a_batch_has_both_bounds(bench):
    bench.part("a", 1e-3), bench.check("a")
    head, row = run("batch", bench.path, "-f", "csv", "--no-cache").stdout.splitlines()
    cells = dict(zip(head.split(","), row.split(","), strict=True))
    assert [float(cells[x]) for x in ("a", "a lower", "a upper")] == close_to([fails(1e-3)] * 3)


def test_the_shares_of_edits_that_only_act_together_add_up(tmp_path):
    """Three channels get 100 times worse, which adds about as much risk as the fourth edit does."""

    def version(name, channel, voter):
        (folder := tmp_path / name).mkdir()
        bench = Bench(folder)
        bench.part("voter", voter, required=1)
        for each in "xyz":
            bench.part(each, channel), bench.vehicle.connect(f"{each}.out", "voter.in")
        bench.check("voter")
        return parse_version(str(bench.path))

    (change,) = compare(version("old", 1e-6, 1e-12), version("new", 1e-4, 1.01e-10), Config()).changes
    assert [each.share for each in change.effects] == close_to([1 / 2, 1 / 6, 1 / 6, 1 / 6], 2e-3)


def test_moving_the_end_of_a_connector_is_one_edit_with_the_whole_share(bench):
    good, poor = bench.part("good", 1e-6), bench.part("poor", 1e-3)
    bench.part("user", 1e-5), bench.vehicle.connect("good.out", "user.in")
    bench.check("user")
    lines = (text := bench.path.read_text()).splitlines(keepends=True)
    for old, new in [(good.id, poor.id), re.findall(r'xmi:id="([^"]+)" name="out"', text)[:2]]:
        lines = [line.replace(old, new) if "ConnectorEnd" in line else line for line in lines]
    (rewired := bench.path.with_name("rewired.uml")).write_text("".join(lines))
    (change,) = compare(*(parse_version(str(each)) for each in (bench.path, rewired)), Config()).changes
    assert change.factor == close_to(fails(1.01e-3) / fails(1.1e-5))
    ((edit, share),) = ((each.edit.text, each.share) for each in change.effects)
    assert (edit, share) == ("the connector good.out – user.in now joins poor.out – user.in", 1)
