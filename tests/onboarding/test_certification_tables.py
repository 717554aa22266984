"""The tables of the Certification profile give its stereotypes, beside a model and in it."""

import pytest

import mbsa
from mbsa.core.settings import Tables
from mbsa.design.project import Project
from mbsa.design.requirements import identity
from mbsa.formats.xmi.definitions import shipped_stereotype
from mbsa.formats.xmi.model import Element
from mbsa.onboarding.annotate import annotate
from mbsa.onboarding.initialise import with_system
from mbsa.onboarding.tables.sheet import tag_value
from mbsa.onboarding.tables.template import workbook
from tests.onboarding.books import book, empty_model

TAXI = {
    "parts": """
        assembly | part    | block   | count
        Taxi     | rotor   | Rotor   | 8
        Taxi     | bearing | Bearing |
        Taxi     | monitor | Monitor |
        Taxi     | chute   | Chute   |
        Taxi     | frame   | Frame   |
        Taxi     | icing   | Icing   |""",
    "mission": "phase|minutes\ntake-off|2\ncruise|40\nlanding|3",
    "aircraft": "category|life\nVTOL basic 2|20000 flights",
    "rates": """
        block   | failure rate | weibull shape | weibull scale (h) | source | never fails | why not
        Rotor   | 2e-5         |               |                   | Test 7 | no
        Bearing |              | 2.5           | 5500
        Monitor | 8e-6
        Chute   | 6e-6
        Frame   |              |               |                   |        | yes         | Safe life
        Icing   | 1e-2""",
    "maintenance": """
        block      | latent | inspection interval | test coverage | replaced every (flights)
        Monitor    |        | 500 FH              | 90 %
        Taxi.chute | yes
        Bearing    |        |                     |               | 3400""",
    "more": """
        block | coverage | rests in | operating condition | DAL
        Rotor | 0.999    | cruise   |                     | b
        Icing |          |          | x""",
    "terms": "term|logic\nlift lost|count(lost(rotor)) >= 2",
    "hazards": """
        ID  | Failure condition | Class        | Logic           | Phases            | Budget | Latency limit | Part
        FC1 | Crash             | Catastrophic | "lift lost"     | take-off, landing |        | 0.001
        FC1 | Crash             |              | failed(bearing)
        FC2 | No monitor        | no effect    |                 |                   | 1e-5   |               | monitor""",
    "single": "no single failure|conditions\nS1|FC2\nS2",
}
EXPECTED = {
    ("Aircraft", "Taxi"): {"category": "vtolBasic2", "lifeFlights": 20000},
    ("RateSource", "Rotor"): {"source": "Test 7"},
    ("WeibullLife", "Bearing"): {"shape": 2.5, "scale": 5500},
    ("NeverFails", "Frame"): {"reason": "Safe life"},
    ("Latent", "Monitor"): {"hours": 500, "testCoverage": 0.9},
    ("Latent", "chute"): {},
    ("Replacement", "Bearing"): {"flights": 3400},
    ("Coverage", "Rotor"): {"value": 0.999},
    ("Resting", "Rotor"): {"phases": ["cruise"]},
    ("Assurance", "Rotor"): {"level": "B"},
    ("OperatingCondition", "Icing"): {},
    ("Term", "lift lost"): {"logic": "count(lost(rotor)) >= 2"},
    ("FailureCondition", "FC1"): {
        "severity": "catastrophic",
        "latencyLimit": 0.001,
        "logic": ['take-off, landing: "lift lost"', "failed(bearing)"],
    },
    ("FailureCondition", "FC2"): {"severity": "noEffect", "budget": 1e-5},
    ("NoSingleFailure", "S1"): {"conditions": ["No monitor"]},
    ("NoSingleFailure", "S2"): {},
}


def stereotypes(path, *tables):
    def plain(value):
        if isinstance(value, list):
            return list(map(plain, value))
        return value.name if isinstance(value, Element) else value

    model = Project.open(path, tables=Tables(tables)).model
    return {
        (each.stereotype, identity(each.base)[0]): {
            tag: plain(tag_value(each, f"{profile}.{each.stereotype}", tag))
            for tag in shipped_stereotype(profile, each.stereotype).tags
            if each.has(tag)
        }
        for profile in ("Certification", "Reliability")
        for each in model.applications(profile)
    }


@pytest.fixture
def taxi(tmp_path):
    annotate(path := empty_model(tmp_path), book(tmp_path / "t.xlsx", **TAXI))
    return path


def test_beside_the_model(tmp_path):
    path, table = empty_model(tmp_path), book(tmp_path / "t.xlsx", **TAXI)
    assert stereotypes(path, table) == EXPECTED
    project = Project.open(path, tables=Tables((table,)))
    condition = project.model.applications("Certification", "FailureCondition")[1].base
    assert [each.name for each in project.related(condition, "Satisfy")] == ["monitor"]


def test_beside_sysml_v2_text(tmp_path):
    pytest.importorskip("sysml")
    (path := tmp_path / "taxi.sysml").write_text("package P { part def Taxi; part def Rotor; }")
    assert stereotypes(path, book(tmp_path / "t.xlsx", **TAXI)) == EXPECTED


def test_in_the_model_and_back_through_init(taxi):
    assert stereotypes(taxi) == EXPECTED
    (again := taxi.with_name("again.xlsx")).write_bytes(workbook(with_system(taxi, None)))
    for table in (taxi.with_name("t.xlsx"), again):
        found = annotate(taxi, table)
        assert (found.changes, found.files, found.diagnostics) == ((), (), ())
        assert stereotypes(taxi, table) == EXPECTED


def test_annotate_replaces_an_interval_and_a_line_but_drops_no_line(taxi):
    lines = "failure condition|logic\nFC1|failed(bearing)"
    table = taxi.with_name("new.xlsx")
    annotate(
        taxi, book(table, one="block|inspected every\nMonitor|240 flights", two=f"{lines}\nFC1|lost(chute)")
    )
    found = stereotypes(taxi)
    assert found["Latent", "Monitor"] == {"flights": 240, "testCoverage": 0.9}
    assert found["FailureCondition", "FC1"]["logic"] == ["failed(bearing)", "lost(chute)"]
    with pytest.raises(mbsa.InputError, match="has 2 lines"):
        annotate(taxi, book(table, two=lines))


def test_what_contradicts_the_model(taxi):
    for text in (
        "block|inspection interval\nMonitor|240 flights",
        "block|latent\nTaxi.monitor|no",
        "block|operating condition\nIcing|no",
        "category\nPart 25",
        "failure condition|severity\nFC1|major",
        "failure condition|logic\nFC1|failed(bearing)",
        "term|logic\nLift lost|lost(rotor)",
    ):
        with pytest.raises(mbsa.InputError) as raised:
            stereotypes(taxi, book(taxi.with_name("new.xlsx"), one=text))
        found = raised.value.diagnostics[0]
        assert found.code == "table-contradiction" and "model.uml:" in found.message, text


@pytest.mark.parametrize(
    ("sheet", "old", "new", "place", "words"),
    [
        ("maintenance", "500 FH", "500", "row 2, column C", "no unit"),
        ("maintenance", "500 FH", "2 years", "row 2, column C", "neither flights nor"),
        ("maintenance", "500 FH", "0.5 flights", "row 2, column C", "whole flights"),
        ("maintenance", "Monitor    |   ", "Monitor | no", "row 2, column B", "«Latent»"),
        ("maintenance", "Taxi.chute | yes", "Taxi.monitor | | 9 h", "row 3, column D", "would hide"),
        ("rates", "| no\n", "| yes\n", "row 2", "never fails"),
        ("more", "0.999", "99.9", "row 2, column B", "no fraction"),
        ("more", "cruise", "crusie", "row 2, column C", "did you mean cruise"),
        ("aircraft", "flights", "flights\nPart 25", "row 3, column A", "vtolBasic2"),
        ("hazards", "FC1 | Crash             |   ", "FCl | Crash |", "row 3, column A", "no 'FCl'"),
        ("hazards", "|              | failed", "| major | failed", "row 3, column C", "catastrophic"),
        ("hazards", '"lift lost"', "", "row 2, column E", "give the logic"),
        ("hazards", "| monitor", "", "row 4, column D", "nothing brings"),
        ("hazards", "failed(bearing)", "| | | | bearing", "row 3, column H", "not read"),
        ("hazards", "1e-5", "0", "row 4, column F", "no budget"),
        ("hazards", "Budget", "Limit", "row 1, column F", "per flight hour"),
    ],
)
def test_a_slip_names_its_cell(tmp_path, sheet, old, new, place, words):
    assert old in TAXI[sheet]
    with pytest.raises(mbsa.InputError) as raised:
        stereotypes(
            empty_model(tmp_path), book(tmp_path / "t.xlsx", **TAXI | {sheet: TAXI[sheet].replace(old, new)})
        )
    found = raised.value.diagnostics[0]
    assert found.location.element.startswith(f"{sheet}, {place}") and words in found.message + found.fix


def test_logic_is_not_dropped_from_a_table_that_reads_as_limits(taxi):
    with pytest.raises(mbsa.InputError, match="failure condition"):
        stereotypes(
            taxi, book(taxi.with_name("new.xlsx"), one="requirement|text|logic\nFC2|Words|lost(rotor)")
        )
