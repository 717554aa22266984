import json
import random
import re
import shutil

import pytest
from lxml import etree

from mbsa.core.results import Case, Claim, Estimate, RequirementResult, Solution
from mbsa.gate.changes import Change, regression_kinds
from tests.gate.drafts import AIRFRAME, CAMERA, GPS, LANDING, R1, R2, SEARCH, by_id, mbsa, mbsa_json
from tests.support import close_to

R2_LIMIT = f'base_Class="{R2}" value="0.01"'
CHEATS = {
    "limit deleted": ("R2", "removed", lambda draft: draft.delete_lines(R2_LIMIT)),
    "limit raised a hair": ("R2", "loosened", lambda draft: draft.replace(R2_LIMIT, R2_LIMIT[:-1] + '0001"')),
    "least MTTF lowered": ("R7", "loosened", lambda draft: draft.replace('"100000.0"', '"90000.0"')),
    "new id": ("R22", "redefined", lambda draft: draft.replace('id="R2"', 'id="R22"')),
    "ids swapped": (
        "R3",
        "redefined",
        lambda draft: (
            draft.replace('id="R3"', 'id="X"').replace('id="R4"', 'id="R3"').replace('id="X"', 'id="R4"')
        ),
    ),
    "other metric": (
        "R2",
        "redefined",
        lambda draft: draft.replace('UdpProbability xmi:id="_3oP', 'UdpNumberOfFailures xmi:id="_3oP'),
    ),
    "other scope": ("R3", "redefined", lambda draft: draft.replace('"0.005" scope="during"', '"0.005"')),
    "other part": (
        "R2",
        "redefined",
        lambda draft: draft.replace(
            f'client="{AIRFRAME}" supplier="{R2}"', f'client="{GPS}" supplier="{R2}"'
        ),
    ),
    "other phase": (
        "R1",
        "redefined",
        lambda draft: draft.replace(
            f'client="{SEARCH}" supplier="{R1}"', f'client="{LANDING}" supplier="{R1}"'
        ),
    ),
    "narrowed to a phase": ("R2", "redefined", lambda draft: draft.link("Refine", SEARCH, R2)),
    "inherits a phase": ("R2", "redefined", lambda draft: draft.link("DeriveReqt", R2, R1)),
    "window cut": (
        "R2",
        "redefined",
        lambda draft: draft.replace(R2_LIMIT, f'{R2_LIMIT} stepRange="0:5:10"'),
    ),
    "other time unit": (
        "R7",
        "redefined",
        lambda draft: draft.replace(' system="', ' timeUnit="min" system="'),
    ),
}


@pytest.fixture(autouse=True)
def shared_cache(private_cache, tmp_path_factory, monkeypatch):
    """The old version is the same in every test, so it is solved once."""
    monkeypatch.setenv("MBSA_CACHE", str(tmp_path_factory.getbasetemp() / "diff-cache"))
    monkeypatch.setenv("MBSA_CACHE_KEY", "tests")


def diff(*flags):
    status, document = mbsa_json("diff", "old.uml", "new.uml", *flags)
    return status, by_id(document), [edit["text"] for edit in document["edits"]]


@pytest.mark.parametrize("cheat", CHEATS)
def test_a_requirement_that_asks_less_is_a_regression(draft, cheat):
    requirement, kind, edit = CHEATS[cheat]
    edit(draft)
    status, found, _ = diff("--tolerance", "1e9")
    assert status == 1
    assert kind in [each["kind"] for each in found[requirement]["regressions"]]


@pytest.mark.parametrize(
    "edit",
    [
        lambda draft: draft.replace(R2_LIMIT, R2_LIMIT.replace("0.01", "0.005")),
        lambda draft: draft.link("Satisfy", GPS, R2),
        lambda draft: draft.replace('name="gps"', 'name="gnss"').replace(
            'name="landing"', 'name="touchdown"'
        ),
        lambda draft: draft.gps_rate(0.001),
    ],
    ids=["tightened", "one more part", "renamed", "improved"],
)
def test_asking_more_or_the_same_is_no_regression(draft, edit):
    edit(draft)
    status, _, edits = diff("--tolerance", "0")
    assert status == 0
    assert edits


def test_dropping_a_part_that_is_not_the_worst_is_a_regression(draft):
    draft.link("Satisfy", CAMERA, R2)
    assert mbsa("diff", "new.uml", "old.uml").exit_code == 1


def test_stored_verdicts_spelling_and_fresh_ids_are_no_edits(draft):
    draft.replace('"2.0E-4"', '"0.0002"')
    mbsa("check", "new.uml")
    text = draft.path.read_text()
    for xmi_id in re.findall(r'xmi:id="([^"]+)"', draft.path.with_name("old.uml").read_text()):
        text = text.replace(xmi_id, f"{xmi_id}x")
    draft.path.write_text(text)
    status, found, edits = diff("--tolerance", "0")
    assert (status, edits) == (0, [])
    assert all(each["changes"] == [] for each in found.values())


def test_tolerance_is_relative(draft):
    draft.gps_rate(0.0105)
    assert [diff("--tolerance", each)[0] for each in ("0.04", "6%")] == [1, 0]


@pytest.mark.parametrize("seed", range(2))
def test_shares_follow_the_rates_of_parts_in_series(draft, seed):
    """Battery and control reach R3 alike, so to first order each share is its part of the added rate."""
    battery, control = (random.Random(seed * 2 + each).uniform(1e-4, 1e-3) for each in range(2))
    draft.replace('"2.0E-4"', f'"{2e-4 + battery}"').replace('"1.0E-4"', f'"{1e-4 + control}"')
    _, found, _ = diff()
    shares = {each["text"].split(".")[0]: each["share"] for each in found["R3"]["edits"]}
    total = battery + control
    assert shares == close_to({"Battery": battery / total, "Control": control / total}, 1e-3)
    assert found["R1"]["edits"] == []


def test_a_structural_edit_gets_its_share_beside_a_rate(draft):
    draft.two_imus().gps_rate(0.02)
    _, found, _ = diff()
    shares = [each["share"] for each in found["R3"]["edits"]]
    assert len(shares) == 2
    assert sum(shares) == close_to(1)
    assert [each["text"] for each in found["R1"]["edits"]] == ["Gps.failureRate 1e-2 → 2e-2"]
    assert found["R1"]["edits"][0]["value_without"] == close_to(3.8880374e-4, 1e-6)


@pytest.mark.parametrize(
    ("terms", "regressed"), [("", True), ("up_to = 1.3e-3", True), ("up_to = 2e-3", False)]
)
def test_a_waiver_hides_no_worsening_beyond_its_bound(draft, terms, regressed):
    shutil.copy(draft.gps_rate(0.03).path, "old.uml")
    draft.gps_rate(0.04).waive("R1", terms)
    assert diff()[1]["R1"]["regression"] is regressed


@pytest.mark.parametrize(
    ("terms", "expires", "status"),
    [
        ("", "2999-01-01", 1),
        ('covers = ["removed"]', "2999-01-01", 0),
        ('covers = ["removed"]', "2001-01-01", 1),
    ],
)
def test_a_removal_needs_a_current_waiver_that_says_so(draft, terms, expires, status):
    draft.delete_lines(R2_LIMIT).waive("R2", terms, expires)
    assert diff()[0] == status


def test_a_change_that_cannot_be_judged_is_undecided(draft):
    draft.gps_rate(0.02)
    assert diff("--no-reduce", "--max-states", "1")[0] == 3


@pytest.mark.parametrize("order", [("old.uml", "new.uml"), ("new.uml", "old.uml")])
def test_a_broken_side_never_passes(draft, order):
    draft.replace("</uml:Model>", "")
    status, document = mbsa_json("diff", *order)
    assert (status, document["diagnostics"][-1]["code"]) == (2, "not-compared")


def test_ci_formats_carry_the_reason(draft):
    draft.gps_rate(0.05)
    reports = {
        form: mbsa("diff", "old.uml", "new.uml", "-f", form)
        for form in ("junit", "sarif", "markdown", "html")
    }
    reason = "100% of the change: Gps.failureRate 1e-2 → 5e-2"
    assert reason in etree.fromstring(reports["junit"].stdout_bytes).xpath("//failure/@message")[0]
    assert reason in json.loads(reports["sarif"].stdout)["runs"][0]["results"][0]["message"]["text"]
    assert f"- {reason}" in reports["markdown"].stdout
    assert reason in reports["html"].stdout


def test_a_bound_that_worsens_under_a_steady_value_is_a_regression():
    def result(upper):
        claim = Claim(id="X", name="x", metric="heat", limit=1.0)
        return RequirementResult(claim, Solution(cases=(Case(estimate=Estimate(0.1, 0.1, upper, "")),)), "")

    change = Change(old=result(0.2), new=result(0.6))
    assert change.factor == close_to(3)
    assert list(regression_kinds(change, 0.01)) == ["worse"]
