"""Causes and violations from a workbook, and the FMEA as one."""

import pytest
from openpyxl import Workbook, load_workbook

import mbsa
from mbsa.modelling import ModelBuilder
from mbsa.onboarding.annotate import annotate
from tests.models import delivery, fails
from tests.support import DELIVERY, close_to, run, run_json

SHEETS = {
    "violations": [
        ["requirement", "risk limit", "function", "performer", "constraint", "causes"],
        ["P1", 0.05, "Steer", "computer", "Holds course", "{computer = Silent}"],
    ],
    "causes": [["effect", "causes", "at least"], ["{computer = Silent}", "{battery = failed}", 2]],
    "states": [["block", "state"], ["Computer", "Silent"]],
}


def tables(bench, sheets):
    bench.part("computer", 1e-3), bench.part("battery", 1e-2, 2), bench.fly()
    bench.model.requirement("P1")
    return bench.model.save(bench.path), workbook(bench, sheets)


def workbook(bench, sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(table := bench.path.with_suffix(".xlsx"))
    return table


def test_a_risk_model_from_tables_alone(bench):
    path, table = tables(bench, SHEETS)
    annotate(path, table)
    assert mbsa.check(path, write=False)["P1"].value == close_to(
        1 - (1 - fails(1e-3)) * (1 - fails(1e-2) ** 2)
    )
    assert annotate(path, table).files == ()


def test_an_unknown_state_names_its_cell(bench):
    path, table = tables(bench, SHEETS | {"states": [["block", "state"], ["Computer", "Silence"]]})
    with pytest.raises(mbsa.InputError, match="causes, row 2, column A"):
        annotate(path, table)


def with_rows(sheet, *rows):
    return SHEETS | {sheet: [SHEETS[sheet][0], *rows]}


def left_over(bench, sheets):
    found = annotate(bench.path, workbook(bench, sheets)).diagnostics
    return [(each.location.element, each.message) for each in found if each.code == "table-left-over"]


def refusal(bench, sheets):
    before = bench.path.read_bytes()
    with pytest.raises(mbsa.InputError) as raised:
        annotate(bench.path, workbook(bench, sheets))
    assert bench.path.read_bytes() == before
    return raised.value.diagnostics[0].message


@pytest.mark.parametrize(
    ("sheet", "row", "kept"),
    [
        ("causes", ["{computer = Silent}", "{battery[1]}"], "the explanation of Silent by {battery}"),
        (
            "violations",
            ["P1", 0.05, "Steer", "battery", "Holds course", "{computer = Silent}"],
            "computer as a performer of Steer",
        ),
        (
            "violations",
            ["P1", 0.05, "Steer", "computer", "Holds course", "{computer}"],
            "the explanation of Holds course by {computer = Silent}",
        ),
    ],
)
def test_what_an_edited_row_leaves_behind_is_named(bench, sheet, row, kept):
    annotate(*tables(bench, SHEETS))
    assert left_over(bench, SHEETS) == []
    assert left_over(bench, with_rows(sheet, row)) == [
        (f"{sheet}, row 2", f"the model keeps {kept}, which no row gives")
    ]


def test_a_removed_row_and_an_emptied_cell_are_named(bench):
    annotate(*tables(bench, SHEETS | {"states": [["block", "state", "share"], ["Computer", "Silent", 0.5]]}))
    (_, cause), (_, share) = left_over(bench, with_rows("causes"))
    assert "share = 0.5 for the state Silent of Computer" in share and "Silent by {battery}" in cause


def test_the_order_of_causes_does_not_make_another_explanation(bench):
    annotate(*tables(bench, with_rows("causes", ["{computer = Silent}", "{battery[1]} AND {battery[2]}", 1])))
    assert (
        left_over(bench, with_rows("causes", ["{computer = silent}", "{battery[2]} AND {battery[1]}", 2]))
        == []
    )
    assert mbsa.check(bench.path, write=False)["P1"].value == close_to(
        1 - (1 - fails(1e-3)) * (1 - fails(1e-2) ** 2)
    )


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (with_rows("causes", ["{computer = Silent}", "{battery}"]), "2 of these causes suffice"),
        (with_rows("causes", ["{computer = Silent}", "{battery[1]}; {battery[2]}"]), "semicolon"),
        (
            with_rows(
                "causes",
                ["{computer = Silent}", "{battery}", 1],
                ["{computer = Silent}", "{battery = failed}", 2],
            ),
            "another number",
        ),
        (with_rows("states", ["Computer", "Silent"], ["computer", "SILENT"]), "already given"),
        (with_rows("states", ["battery[1]", "Flat"]), "and so to battery[2] too"),
        (with_rows("states", ["Battery", "Failed"]), "could be the state Failed"),
        (
            {
                "v": [
                    ["requirement", "limit", "constraint", "causes"],
                    ["P1", 0.5, "Holds course", "{battery}"],
                ]
            },
            "table of violations",
        ),
        (
            {"s": [["block", "state", "failure rate"], ["Computer", "Silent", 1e-9]]},
            "table of failure states",
        ),
    ],
)
def test_a_row_with_two_readings_writes_nothing(bench, sheets, message):
    annotate(*tables(bench, SHEETS))
    assert message in refusal(bench, sheets)


def test_another_spelling_of_a_function_does_not_split_its_constraints(bench):
    bench.model.requirement("P2")
    other = ["P2", 0.05, "STEER", "COMPUTER", "Has power", "{BATTERY[1]}"]
    annotate(*tables(bench, with_rows("violations", SHEETS["violations"][1], other)))
    assert mbsa.check(bench.path, write=False)["P1"].value == close_to(fails(1e-3 + 1e-2))


def test_a_name_of_two_requirements_is_refused(bench):
    bench.model.requirement("A", "Steering"), bench.model.requirement("B", "Steering")
    tables(bench, {})
    row = ["Steering", *SHEETS["violations"][1][1:]]
    assert "2 elements are called Steering" in refusal(bench, with_rows("violations", row))


def test_a_listed_state_takes_its_share_though_no_explanation_names_it(bench):
    states = [["block", "state", "probability"], ["Computer", "Silent", 0.01], ["Computer", "Slow"]]
    annotate(*tables(bench, {"violations": SHEETS["violations"], "states": states}))
    assert mbsa.check(bench.path, write=False)["P1"].value == close_to(0.01)


def test_the_fmea_knows_single_points_from_redundant_parts():
    modes = {each["block"]: each for each in run_json("fmea", DELIVERY)["failure_modes"]}
    assert (modes["Battery"]["single_point_of"], modes["Imu"]["single_point_of"]) == (["R2", "R3", "R4"], [])
    assert (modes["Imu"]["requirements"], modes["Imu"]["rate"]) == (["R2", "R3", "R4"], 0.005)


def test_a_name_never_becomes_a_formula(tmp_path):
    path = delivery(tmp_path, ('name="Gps"', 'name="=1+1"'))
    assert run("fmea", path, "--output", tmp_path / "fmea.xlsx").returncode == 0
    cells = [
        cell for row in load_workbook(tmp_path / "fmea.xlsx").active for cell in row if cell.value == "=1+1"
    ]
    assert [cell.data_type for cell in cells] == ["s"]
    assert ",'=1+1," in run("fmea", path, "--format", "csv").stdout


def test_data_for_an_inherited_state_does_not_reach_the_general_block(bench):
    annotate(*tables(bench, SHEETS))
    model = ModelBuilder.open(bench.path)
    rugged = model.block("Rugged")
    rugged.add("generalization", "Generalization", general=model.find_block("Computer"))
    model.find_block("Vehicle").part("spare", rugged)
    model.save()
    states = [["block", "state", "probability"], ["Rugged", "Silent", 1e-9]]
    assert "shares the state Silent with computer" in refusal(bench, {"states": states})
