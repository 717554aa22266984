"""The table and the last line of `mbsa check`."""

import re

import pytest

from mbsa.core.diagnostics import Location
from mbsa.core.results import Case, CheckResult, Claim, Estimate, RequirementResult, Solution
from mbsa.core.rules import USAGE
from mbsa.gate.config import Config
from mbsa.gate.review import Review
from mbsa.reports.check import bounds_text, check_blocks, headline, limit_text
from mbsa.reports.table import Table, to_text


def result(value, lower, upper, part="voter", limit=1e-3):
    case = Case(part=part, phase="during ascent", estimate=Estimate(value, lower, upper, "exact"))
    claim = Claim(id="R1", name="", metric="false_positive", limit=limit)
    return RequirementResult(claim, Solution(cases=(case,)), "")


@pytest.mark.parametrize("part", ["voter", "導航" * 30, "w" * 200])
@pytest.mark.parametrize("width", [30, 50, 70, 80, 100, 120])
def test_no_terminal_is_so_narrow_that_a_number_is_cut(width, part):
    review = Review(CheckResult("m.uml", (result(3.757e-7, 2.348e-8, 2.119e-5, part, 2e-6),)))
    text = re.sub("\x1b\\[[0-9;]*m", "", to_text(check_blocks(review), width))
    assert all(each in text for each in ("3.757e-7", "2.348e-8", "2.119e-5", "≤ 2e-6", "undecided"))
    assert text.count(part[-1]) >= part.count(part[-1])
    assert "─" not in text or max(map(len, text.split("\n\n")[0].splitlines())) <= width


def test_a_bound_just_past_the_limit_is_not_rounded_onto_it():
    straddling = result(9e-4, 8e-4, 1.00004e-3)
    assert (bounds_text(straddling), limit_text(straddling)) == ("8e-4 to 1.00004e-3", "≤ 1e-3")
    assert bounds_text(result(9e-4, 8e-4, None)) == "8e-4 to unknown"


def test_only_the_saved_model_with_an_open_gate_is_headed_pass():
    met, found = (result(0, 0, 0),), (USAGE.at(Location(), "", ""),)
    reviews = [
        Review(CheckResult("m", met)),
        Review(CheckResult("m", met), overrides=["Gps.failureRate=0"]),
        Review(CheckResult("m", met), stale=found),
        Review(CheckResult("m", met, found), Config(values={"strict": True})),
    ]
    assert [headline(each).split(": ")[1] for each in reviews] == ["PASS", "WHAT-IF PASS", "STALE", "REFUSED"]


def test_a_name_neither_poses_as_a_verdict_nor_reorders_the_next_number(monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    text = to_text([Table(["part", "value"], [["pass", 1e-3], ["מנוע", 1e-3]])], 80)
    assert "\npass " in text and "מנוע\u200e" in text
