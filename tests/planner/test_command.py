import json

import pytest
from typer.testing import CliRunner

from mbsa.cli.app import create_app
from mbsa.core.diagnostics import InputError
from mbsa.design.project import Project
from mbsa.studies.planner.plan_file import read_plan
from tests.planner.plans import make_plan
from tests.support import DELIVERY, SAMPLES, run

LANDER = SAMPLES / "lander" / "model.uml"


def scenarios(*arguments, model=LANDER):
    return CliRunner().invoke(create_app(), ["scenarios", str(model), *map(str, arguments)])


def test_the_plan_file_reads_back(tmp_path):
    path = tmp_path / "plan.json"
    assert scenarios("--revisits", 1, "-f", "json", "-o", path).exit_code == 0
    assert read_plan(path) == make_plan(Project.open(LANDER), revisits=1)
    assert run("scenarios", LANDER, "--revisits", 1, "-f", "json").stdout == path.read_text()


@pytest.mark.parametrize("output_format", ["text", "dot", "svg"])
def test_a_cut_off_list_says_so(output_format):
    assert "Cut off after 2" in scenarios("--revisits", 1, "--top", 2, "-f", output_format).stdout
    assert "Cut off" not in scenarios("-f", output_format).stdout


def test_the_diagram_as_json_ends_where_asked():
    found = json.loads(scenarios("--revisits", 1, "--to", "Landed", "-f", "esd-json").stdout)
    leaves = [branch for branch in found["branches"] if branch["scenarios"]]
    assert [leaf["symbols"][-1] for leaf in leaves] == [{"kind": "end", "text": "Landed"}] * found["count"]
    kinds = {symbol["kind"] for branch in found["branches"] for symbol in branch["symbols"]}
    assert kinds == {"state", "event", "condition", "end"}


def test_running_out_of_time_is_undecided():
    assert scenarios("--time-limit", 1e-9).exit_code == 3


@pytest.mark.parametrize(
    ("model", "arguments", "status", "code"),
    [
        (LANDER, ["--to", "Lnaded"], 2, "unknown-end-state"),
        (LANDER, ["--to", "Landed"], 0, "no-scenario"),
        (DELIVERY, [], 2, "no-end-state"),
    ],
)
def test_findings(model, arguments, status, code):
    result = scenarios(*arguments, "-f", "json", model=model)
    assert (result.exit_code, [each["code"] for each in json.loads(result.stdout)["diagnostics"]]) == (
        status,
        [code],
    )


def plan_with(**step):
    step = {"kind": "transition", "part": "a", "id": "t"} | step
    return json.dumps({"plan": 1, "scenarios": [{"end_state": "Lost", "steps": [step]}]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not JSON"),
        ("[]", "`plan` is missing"),
        ('{"plan": 2}', "version is 2"),
        ("[" * 100_000, "not a plan"),
        (plan_with(id=None), "scenario 1, `id` is missing"),
        (plan_with(importance=0), "above 0"),
        (plan_with(importance=float("nan")), "above 0"),
        (plan_with(importance="3"), "wrong type"),
        (plan_with(works=[1]), "must list names"),
    ],
    ids=range(9),
)
def test_bad_plan_files(tmp_path, text, message):
    (path := tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_plan(path)
