import json
import os
from datetime import timedelta

import pytest
from lxml import etree

from mbsa.gate.waivers import today
from tests.gate.drafts import R1, by_id, mbsa, mbsa_json
from tests.support import close_to, run


def test_the_table_has_a_row_for_each_requirement(draft):
    done = run("check", "new.uml", "--no-write")
    rows = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.returncode == 0
    assert rows[0] == "requirement metric part phase value limit margin verdict"
    assert rows[3] == "R2 probability airframe 2.873e-3 ≤ 0.01 3.48× pass"
    assert rows[-1] == "new.uml: PASS: 7 pass"


def test_a_check_adds_only_the_verdict_profile_to_the_folder(draft):
    before = set(os.listdir())
    assert mbsa("check", "new.uml").exit_code == 0
    assert set(os.listdir()) - before == {"Verdict.profile.uml"}


def test_a_what_if_is_never_stored(draft):
    before = draft.path.read_bytes()
    status, document = mbsa_json("check", "new.uml", "--set", "Gps.failureRate=5e-2")
    assert (status, by_id(document)["R1"]["verdict"]) == (1, "fail")
    assert draft.path.read_bytes() == before


def test_a_near_miss_is_not_rounded_onto_its_limit(draft):
    row = mbsa("check", "new.uml", "--set", "R1.value=0.0003888").stdout.split("\nR1")[1].split("\n")[0]
    assert row.split()[-5:] == ["3.88804e-4", "≤", "3.888e-4", "0.99999×", "fail"]


def test_a_curve_is_shown_up_to_its_end(draft):
    lines = mbsa("check", "new.uml", "--set", "R2.stepRange=0:1:100").stdout.splitlines()
    assert any(line.startswith("R2 over mission time") for line in lines)
    assert lines[-3].split()[0] == "100"


def test_verify_finds_missing_and_outdated_verdicts_and_writes_nothing(draft):
    assert mbsa("check", "new.uml", "--verify").exit_code == 1
    mbsa("check", "new.uml")
    assert mbsa("check", "new.uml", "--verify").exit_code == 0
    before = draft.gps_rate(0.011).path.read_bytes()
    status, document = mbsa_json("check", "new.uml", "--verify")
    assert (status, document["stale"], document["verdict"]) == (1, True, "pass")
    assert draft.path.read_bytes() == before


@pytest.mark.parametrize(
    ("terms", "days", "status", "state"),
    [
        ("", 1, 0, "applied"),
        ("", -1, 1, "expired"),
        ("up_to = 1.2e-3", 1, 0, "applied"),
        ("up_to = 1.1e-3", 1, 1, "exceeded"),
        ('covers = ["undecided"]', 1, 1, "unused"),
    ],
)
def test_a_waiver_changes_the_status_but_not_the_verdict(draft, terms, days, status, state):
    draft.gps_rate(0.03).replace('value="100000.0"', 'value="1.0"').waive(
        "R1", terms, today() + timedelta(days)
    )
    found, document = mbsa_json("check", "new.uml", "--no-write")
    assert (found, document["verdict"], document["waivers"][0]["state"]) == (status, "fail", state)
    assert by_id(document)["R1"]["value"] == close_to(3 * 3.888e-4, 1e-3)


@pytest.mark.parametrize("form", ["text", "junit", "sarif", "markdown", "html"])
@pytest.mark.parametrize("rate", [0.01, 0.03])
def test_every_format_shows_a_waiver_needed_or_not(draft, form, rate):
    draft.gps_rate(rate).waive("R1")
    assert "New receiver on order" in mbsa("check", "new.uml", "--no-write", "--format", form).stdout


def test_a_waiver_for_another_model_does_not_apply(draft):
    draft.gps_rate(0.03).waive("R1", 'model = "old.uml"')
    assert not by_id(mbsa_json("check", "new.uml", "--no-write")[1])["R1"]["waived"]


def test_strict_refuses_warnings_and_leaves_the_model(draft):
    before = draft.waive("R99").path.read_bytes()
    assert mbsa("check", "new.uml", "--strict").exit_code == 2
    assert draft.path.read_bytes() == before


def test_a_flag_wins_over_the_settings_file_even_at_its_default(draft):
    draft.settings("seed = 7\ntime-limit = 5")
    settings = mbsa_json("check", "new.uml", "--no-write", "--seed", "0")[1]["settings"]
    assert (settings["seed"], settings["time_limit"]) == (0, 5)


def test_junit_counts_failures(draft):
    report = etree.fromstring(mbsa("check", "new.uml", "--set", "R1.value=1e-9", "-f", "junit").stdout_bytes)
    assert [report.get(name) for name in ("tests", "failures", "errors")] == ["7", "1", "0"]
    assert report.xpath("//testcase[failure]/@name")[0].startswith("R1 ")


def test_sarif_points_at_the_line_of_the_requirement(draft):
    report = json.loads(mbsa("check", draft.path, "--set", "R1.value=1e-9", "-f", "sarif").stdout)
    (result,) = report["runs"][0]["results"]
    place = result["locations"][0]["physicalLocation"]
    assert place["artifactLocation"]["uri"] == "new.uml"
    assert f'xmi:id="{R1}"' in draft.path.read_text().splitlines()[place["region"]["startLine"] - 1]


@pytest.mark.parametrize("form", ["text", "junit", "sarif", "markdown", "html"])
def test_bad_input_replaces_an_old_report(draft, form):
    report = draft.gps_rate(-1).path.with_name("report")
    report.write_text("all is well")
    assert mbsa("check", "new.uml", "--format", form, "--output", report).exit_code == 2
    assert "failureRate" in report.read_text()


def test_names_stay_text_in_markdown(draft):
    draft.replace('name="gps"', 'name="a|b &lt;img&gt; [x](y) @all"')
    text = mbsa("check", "new.uml", "--no-write", "-f", "markdown").stdout
    assert r"a\|b &lt;img&gt; \[x\](y) @&#8203;all" in text


@pytest.mark.parametrize("command", [["check"], ["batch", "--git", "HEAD"], ["diff", "old.uml"]])
def test_json_has_the_status_of_bad_input(draft, command):
    status, document = mbsa_json(*command, "absent.uml")
    assert status == document["status"] == 2


def test_a_run_that_stops_leaves_no_earlier_report(draft, monkeypatch):
    monkeypatch.delenv("MBSA_TRACEBACK", raising=False)
    command = ("check", "new.uml", "--no-write", "-f", "junit", "-o", "report.xml")
    assert mbsa(*command).exit_code == 0
    monkeypatch.setattr("mbsa.gate.review.solve_tasks", None)
    assert mbsa(*command).exit_code == 3
    assert etree.parse("report.xml").getroot().get("errors") == "1"
