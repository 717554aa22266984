import json
import math

import pytest

from mbsa.core.results import Case, CheckResult, Claim, Estimate, RequirementResult, Solution
from mbsa.reports.plain import to_json


def result(*estimates, at_least=False):
    claim = Claim(id="R", name="", metric="mttf" if at_least else "probability", limit=0.5, at_least=at_least)
    cases = tuple(Case(part=f"p{at}", estimate=each) for at, each in enumerate(estimates))
    return RequirementResult(claim, Solution(cases=cases), "")


@pytest.mark.parametrize(
    ("lower", "upper", "at_most", "at_least"),
    [
        (0.1, 0.2, "pass", "fail"),
        (0.5, 0.5, "pass", "pass"),
        (0.4, 0.6, "undecided", "undecided"),
        (0.6, math.inf, "fail", "pass"),
        (math.nan, 0.1, "undecided", "undecided"),
        (0.9, math.nan, "undecided", "undecided"),
        (0.9, 0.1, "undecided", "undecided"),
        (None, None, "undecided", "undecided"),
    ],
)
def test_only_bounds_on_one_side_of_the_limit_decide(lower, upper, at_most, at_least):
    estimate = Estimate(lower, lower, upper, "test")
    assert (result(estimate).verdict, result(estimate, at_least=True).verdict) == (at_most, at_least)


def test_one_unknown_case_spoils_a_pass_but_not_a_violation():
    unknown = Estimate.unknown("too large")
    doubtful = result(Estimate.exact(0.1, "test"), unknown)
    assert (doubtful.verdict, doubtful.reason, doubtful.lower, doubtful.upper) == (
        "undecided",
        "too large",
        0.1,
        None,
    )
    assert result(unknown, Estimate.exact(0.7, "test")).verdict == "fail"


def test_nothing_checked_is_not_a_pass():
    assert CheckResult("m", ()).verdict == "undecided"


def test_json_stays_strict():
    text = to_json(CheckResult("m", (result(Estimate.exact(math.inf, "test"), at_least=True),)).to_dict())
    assert json.loads(text, parse_constant=pytest.fail)["requirements"][0]["value"] == "inf"
