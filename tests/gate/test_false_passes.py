"""Changes that could slip through a diff with status 0."""

import os
import re
import shutil
from pathlib import Path

import pytest

from mbsa.core.diagnostics import Location
from mbsa.core.results import Case, Claim, Estimate, RequirementResult, Solution
from mbsa.core.settings import Settings
from mbsa.gate.changes import Change, judge
from mbsa.gate.selection import versions_on_disk
from mbsa.gate.waivers import Waiver, today
from tests.gate.drafts import CAMERA, R1, by_id, commit, mbsa, mbsa_json
from tests.support import SAMPLES, close_to

BATTERY = "_FoCmnKvY7Sxp_3T736Y7pw"


def result(*figures, **claim):
    """A case for each value or (value, lower, upper)."""
    spans = [each if isinstance(each, tuple) else (each,) * 3 for each in figures]
    cases = tuple(Case(part=f"p{at}", estimate=Estimate(*span, "")) for at, span in enumerate(spans))
    terms = {"id": "X", "name": "x", "metric": "probability", "limit": 0.01, **claim}
    return RequirementResult(Claim(**terms), Solution(cases=cases), os.urandom(8).hex())


def judged(old, new, redefined=(), **terms):
    waivers = [Waiver(requirement="X", reason="r", expires=today(), location=Location(), **terms)]
    return judge(Change(old=old, new=new), redefined, 0.01, waivers if terms else [])


@pytest.mark.parametrize(
    ("metric", "limit", "old", "new", "factor"),
    [
        ("reliability", 1.0, 0.99, 0.9, 10),
        ("end_state_probability", 0.98, 0.999, 0.99, 10),
        ("end_state_probability", 0.001, 0.004, 0.002, 2),
    ],
)
def test_risk_under_a_limit_from_below(metric, limit, old, new, factor):
    change = judged(*(result(each, metric=metric, limit=limit, at_least=True) for each in (old, new)))
    assert change.factor == close_to(factor)
    assert change.regressed


@pytest.mark.parametrize(
    ("before", "after", "kinds"), [(0.001, 0.02, ["fail"]), (0.02, 0.04, ["worse"]), (0.001, 0.002, [])]
)
def test_a_violation_hides_no_other_part(before, after, kinds):
    assert judged(result(0.5, before), result(0.5, after)).kinds == kinds


def test_the_report_names_the_part_behind_the_worst(draft):
    draft.link("Satisfy", CAMERA, R1).replace(f'"{R1}" value="0.001"', f'"{R1}" value="1e-9"')
    shutil.copy(draft.gps_rate(0.001).path, "old.uml")
    draft.gps_rate(0.0011)
    report = mbsa("diff", "old.uml", "new.uml").stdout
    assert "worse, though not the worst case: gps" in report


def test_bounds_that_say_nothing_clear_no_change():
    blurred = (0.0, 0.0, 0.3)
    assert judged(result(blurred), result(blurred)).unknown
    assert judged(result(blurred), result(blurred), covers=("undecided",)).unknown
    bounded = judged(result(blurred), result(blurred), covers=("undecided",), up_to=0.3)
    assert not (bounded.unknown or bounded.regressed)
    narrow = (0.01, 0.00999, 0.01001)
    assert not judged(result(narrow), result(narrow)).unknown


def test_a_waived_redefinition_does_not_clear_a_violation_of_the_new_kind():
    change = judged(result(0.02), result(9.0, metric="downtime"), ["another metric"], covers=("redefined",))
    assert change.unknown


@pytest.mark.parametrize(("up_to", "regressed"), [(None, True), (0.1, True), (0.5, False)])
def test_a_new_violation_is_excused_only_up_to_a_stated_value(up_to, regressed):
    assert judged(result(0.001), result(0.4), up_to=up_to).regressed is regressed


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "requirement"),
    [
        ("psam8/model.uml", "<Dynamics:EndState [^>]*>", "", "R1"),
        ("abort_trigger/launcher.uml", '(AbortCondition [^>]*value=)"20.0"', r'\1"5.0"', "AT2"),
    ],
)
def test_counting_less_as_failure_is_a_redefinition(tmp_path, name, pattern, replacement, requirement):
    old = SAMPLES / name
    new = shutil.copytree(old.parent, tmp_path / "new") / old.name
    new.write_text(re.sub(pattern, replacement, old.read_text(), count=1))
    status, document = mbsa_json("diff", old, new)
    assert (status, by_id(document)[requirement]["changes"][0]) == (1, "redefined")
    assert "redefined" not in by_id(mbsa_json("diff", new, old)[1])[requirement]["changes"]


def decorate(draft, rate):
    namespace = re.search('xmlns:UDP="([^"]+)"', draft.path.read_text())[1]
    Path("rates.decorator.uml").write_text(
        f'<xmi:XMI xmlns:xmi="http://www.omg.org/spec/XMI/20131001" xmlns:U="{namespace}">'
        f'<U:UdpComponent failureRate="{rate}"><base_Class href="new.uml#{BATTERY}"/>'
        "</U:UdpComponent></xmi:XMI>"
    )


def test_a_decorator_file_counts_in_the_cache_in_folders_and_in_git(draft):
    draft.delete_lines(f'base_Class="{BATTERY}" failureRate')
    assert mbsa("batch", "new.uml").exit_code == 0
    commit("without")
    decorate(draft, 0.5)
    assert mbsa("batch", "new.uml").exit_code == 1
    assert [each.label for each in versions_on_disk(["."])] == ["new.uml", "old.uml"]
    commit("with")
    assert mbsa("diff", "HEAD~:new.uml", "HEAD:new.uml").exit_code == 1
    os.remove("rates.decorator.uml")
    assert mbsa("diff", "HEAD~:new.uml", "HEAD:new.uml").exit_code == 1
    assert mbsa("batch", "HEAD:new.uml", "--no-cache").exit_code == 1
    packed = versions_on_disk(["HEAD:new.uml"])[0].packed(Settings())
    assert "rates.decorator.uml" in [each.path.name for each in packed.open().model.documents]


def test_what_if_values_of_a_batch_are_kept_apart_in_the_cache(draft):
    for flags, status in [((), 0), (("--set", "Gps.failureRate=0.03"), 1), ((), 0)]:
        assert mbsa("batch", "old.uml", *flags).exit_code == status


@pytest.mark.parametrize("command", ["check -f junit", "check -f sarif", "check -f markdown", "batch"])
def test_a_what_if_pass_says_so(draft, command):
    done = mbsa(*command.split(), "old.uml", "--set", "Gps.failureRate=1e-3")
    assert (done.exit_code, "Gps.failureRate=1e-3" in done.stdout) == (0, True)
