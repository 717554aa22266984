"""Guards in logic from tables and from SysML v2, and the slips of a first model."""

import json

import pytest
from typer.testing import CliRunner

import mbsa
from mbsa.cli.app import create_app
from mbsa.onboarding.annotate import annotate
from tests.models import codes, fails
from tests.onboarding.books import book, empty_model
from tests.support import SAMPLES, close_to

CRAFT = {
    "parts": "assembly|part|block|count\nCraft|gps|Gps|2\nCraft|motor|Motor|1",
    "rates": "block|failure rate\nGps|0.2\nMotor|1e-3",
    "terms": "term|logic\nblind|all(lost(gps))",
    "mission": "phase|hours|branch to|if\nout|1|end|blind\nsurvey|4",
    "hazards": "id|failure condition|severity|budget|logic\nFC1|Crash|major|0.1|lost(motor)",
}
TEXT = """package P {
    private import Mbsa::*;
    part def Gps { @FailureData { failureRate = 0.2; } }
    part def Motor { @FailureData { failureRate = 1e-3; } }
    part def Craft {
        part gps : Gps[2];
        part motor : Motor;
        perform action mission {
            @Mission { timeUnit = TimeUnit::hours; }
            first start;
            then action away { @Phase { time = 1; } }
            then decide health;
            succession first health then done { @Guard { condition = "blind"; } }
            succession first health then survey;
            action survey { @Phase { time = 4; } }
            then done;
        }
    }
    metadata blind : Term { logic = "all(lost(gps))"; }
    requirement <FC1> crash { @FailureCondition { severity = Severity::major; budget = 0.1; logic = "lost(motor)"; } }
}"""


def run(command, *arguments):
    return CliRunner().invoke(create_app(command), [command, *map(str, arguments)])


def per_flight_hour(heeded=1.0):
    diverted = heeded * fails(0.2, 1) ** 2
    return close_to((diverted * fails(1e-3, 1) + (1 - diverted) * fails(1e-3, 5)) / 5)


def from_tables(folder, **sheets):
    return mbsa.check(empty_model(folder), write=False, data=[book(folder / "t.xlsx", **CRAFT | sheets)])


def from_text(folder, old="", new=""):
    (path := folder / "craft.sysml").write_text(TEXT.replace(old, new))
    return mbsa.check(path, write=False)


@pytest.mark.parametrize("guard", ["blind", "lost(gps[1]) and lost(gps[2])"])
def test_a_guard_in_logic_from_tables_and_from_text(tmp_path, guard):
    mission = CRAFT["mission"].replace("blind", guard)
    for result in (from_tables(tmp_path, mission=mission), from_text(tmp_path, '"blind"', f'"{guard}"')):
        assert (result["FC1"].value, codes(result)) == (per_flight_hour(), [])


def test_a_guard_with_a_probability(tmp_path):
    mission = "phase|hours|branch to|if|probability\nout|1|end|blind|0.5\nsurvey|4"
    assert from_tables(tmp_path, mission=mission)["FC1"].value == per_flight_hour(0.5)
    text = from_text(tmp_path, "@Guard", "@Branch { probability = 0.5; } @Guard")
    assert text["FC1"].value == per_flight_hour(0.5)


def test_an_annotated_guard_is_shown_and_held_against_a_table(tmp_path):
    path = empty_model(tmp_path)
    annotate(path, table := book(tmp_path / "t.xlsx", **CRAFT))
    assert mbsa.check(path, write=False, data=[table])["FC1"].value == per_flight_hour()
    assert "blind" in run("inspect", path).stdout
    run("draw", path, "--picture", "mission", "--output", tmp_path / "m.svg")
    assert "blind" in (tmp_path / "m.svg").read_text()
    other = book(tmp_path / "o.xlsx", mission=CRAFT["mission"].replace("blind", "any(lost(gps))"))
    with pytest.raises(mbsa.InputError, match="a way to end with 1 if blind"):
        mbsa.check(path, write=False, data=[other])


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"mission": CRAFT["mission"].replace("blind", "blnid")}, "there is no term blnid"),
        ({"mission": "phase|hours|branch to|if lost\nout|1|end|all(lost(gps))"}, "this column takes a name"),
        ({"more": "supplier's name|inspection interval\nGps|9 flights"}, "without the column block"),
        ({"more": "cause of it|members\nJamming|Gps"}, "without the column common cause"),
        ({"more": "assembly|part|block|count|latent\nCraft|gps|Gps|2|yes"}, "'latent' is failure data"),
        ({"flows": "from|to|port|required\ngps|motor|fix|3"}, "requires 3 sources but has 2"),
    ],
)
def test_a_slip_in_a_table_is_refused(tmp_path, sheets, words):
    with pytest.raises(mbsa.InputError) as raised:
        from_tables(tmp_path, **sheets)
    assert any(words in each.message for each in raised.value.diagnostics)


def test_a_guard_beside_a_causative_element_is_refused(tmp_path):
    branch = "@Branch { condition = Condition::ok; causativeElement = motor meta SysML::PartUsage; } @Guard"
    with pytest.raises(mbsa.InputError, match="both logic and a causativeElement"):
        from_text(tmp_path, "@Guard", branch)


def test_slips_that_lower_a_risk_get_warnings(tmp_path):
    assert codes(from_tables(tmp_path, cover="drawing|model|mass\nA-1|Mark II|3")) == ["table-skipped"]
    (found,) = from_tables(tmp_path, mission="phase|hours\nout|1").diagnostics
    assert found.message.startswith("no requirement counts gps[1]")
    assert codes(from_text(tmp_path, "{ timeUnit = TimeUnit::hours; }", ";")) == ["flight-short"]


def test_the_report_states_the_logic_and_its_terms(tmp_path):
    (path := tmp_path / "craft.sysml").write_text(TEXT.replace('"lost(motor)"', '"blind or lost(motor)"'))
    page = run("check", path, "--format", "html").stdout
    assert "<dt>Occurs if</dt><dd>blind or lost(motor)</dd>" in page
    assert "is all(lost(gps))</dd>" in page


def test_a_fault_in_an_at_risk_window_has_no_risk_achievement():
    parts = json.loads(run("explain", SAMPLES / "wheel_brake" / "model.uml", "FC2", "-f", "json").stdout)[
        "parts"
    ]
    assert {each["name"] for each in parts if each["achievement"] is None} == {"badCommand"}
