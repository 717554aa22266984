import csv
import os
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

from tests.gate.drafts import R2, by_id, commit, git, mbsa, mbsa_json
from tests.support import ROOT, close_to


@pytest.fixture
def history(draft):
    os.remove("old.uml")
    commits = {"first": commit("first")}
    edits = {
        "rate": lambda: draft.gps_rate(0.05),
        "redundancy": draft.two_imus,
        "rename": lambda: draft.replace('name="Gps"', 'name="Gnss"').replace('name="gps"', 'name="gnss"'),
        "limit": lambda: draft.replace(f'{R2}" value="0.01"', f'{R2}" value="0.1"'),
        "broken": lambda: draft.replace("</uml:Model>", "\n<<<<<<< HEAD\n"),
    }
    for subject, edit in edits.items():
        edit()
        commits[subject] = commit(subject)
    return commits


def step(revision):
    status, document = mbsa_json("diff", f"{revision}~:new.uml", f"{revision}:new.uml")
    return status, document


def test_each_commit_is_reported_for_what_it_is(history):
    status, document = step(history["rate"])
    first = by_id(document)["R1"]
    assert (status, first["old"]["verdict"], first["new"]["verdict"]) == (1, "pass", "fail")
    assert first["factor"] == close_to(5, 1e-2)
    assert [(each["text"], each["share"]) for each in first["edits"]] == [("Gps.failureRate 1e-2 → 5e-2", 1)]

    status, document = step(history["redundancy"])
    control = by_id(document)["R3"]
    assert (status, control["new_single_points"]) == (1, ["imu[1]", "imu[2]"])
    assert control["edits"][0]["text"].endswith("imu multiplicity 3 → 2")

    status, document = step(history["rename"])
    assert (status, [each["text"] for each in document["edits"]]) == (
        0,
        ["Gps renamed to Gnss", "gps renamed to gnss"],
    )
    assert not any(each["changes"] or each["new_single_points"] for each in document["requirements"])

    status, document = step(history["limit"])
    assert (status, by_id(document)["R2"]["changes"]) == (1, ["loosened"])

    status, document = step(history["broken"])
    assert status == 2
    assert "conflict" in document["diagnostics"][0]["message"]
    assert git("status", "--porcelain") == ""


def test_a_batch_finds_the_first_break_and_a_rerun_solves_nothing(history, monkeypatch):
    status, document = mbsa_json("batch", "--git", "HEAD", "--jobs", "1")
    assert status == 2
    assert [each["verdict"] for each in document["versions"]] == ["pass", *["fail"] * 4, "error"]
    assert document["first_broken"][0] == {
        "requirement": "R1",
        "label": f"{history['rate']}:new.uml",
        "how": "fail",
        "last_met": f"{history['first']}:new.uml",
    }
    monkeypatch.delattr("mbsa.core.workers._Process")
    assert mbsa_json("batch", "--git", "HEAD") == (status, document)
    table = mbsa("batch", "new.uml", "--git", f"{history['first']}..{history['limit']}", "-f", "csv")
    rows = list(csv.DictReader(table.stdout.splitlines()))
    assert (table.exit_code, len(rows), rows[0]["R1 verdict"]) == (1, 4, "fail")
    assert float(rows[0]["R1"]) == by_id(document["versions"][1])["R1"]["value"]


def test_linked_files_come_from_the_same_revision(draft, monkeypatch):
    os.mkdir("models")
    for name in ("new.uml", "UDP.profile.uml"):
        shutil.move(name, "models")
    commit("first")
    monkeypatch.chdir("models")
    Path("UDP.profile.uml").write_text("not a profile")
    status, document = mbsa_json("diff", "HEAD:models/new.uml", "HEAD:new.uml")
    assert (status, document["diagnostics"]) == (0, [])


def test_a_change_cannot_raise_its_own_tolerance(draft):
    commit("first")
    draft.gps_rate(0.012).settings("tolerance = 10")
    assert mbsa("diff", "HEAD:new.uml", "new.uml").exit_code == 1
    assert mbsa("diff", "old.uml", "new.uml").exit_code == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ("diff", "nowhere:new.uml", "new.uml"),
        ("diff", "HEAD:missing.uml", "new.uml"),
        ("batch", "--git", "HEAD..HEAD"),
        ("batch", "--git=--output=stray"),
        ("batch", "missing.uml", "--git", "HEAD"),
    ],
)
def test_what_git_does_not_have_is_bad_input(draft, arguments):
    commit("first")
    assert mbsa(*arguments).exit_code == 2
    assert git("status", "--porcelain") == ""


def test_the_commands_of_the_ci_examples_and_hooks_run(draft):
    mbsa("check", "new.uml")
    base = commit("first")
    github = yaml.safe_load((ROOT / "docs/ci/github-actions.yml").read_text())["jobs"]["gate"]["steps"]
    gitlab = yaml.safe_load((ROOT / "docs/ci/gitlab-ci.yml").read_text())
    lines = [each["run"] for each in github if each.get("run", "").startswith("mbsa")]
    lines += [line for job in gitlab.values() for line in job.get("script", [])]
    lines += [
        f"{hook['entry']} new.uml" for hook in yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    ]
    for line in lines:
        line = (
            line.replace("$MODEL", "new.uml")
            .replace("$BASE", base)
            .replace("$CI_MERGE_REQUEST_DIFF_BASE_SHA", base)
        )
        assert mbsa(*shlex.split(line)[1:]).exit_code == 0
    assert {"mbsa.sarif", "mbsa.md", "check.xml", "diff.xml"} <= set(os.listdir())
