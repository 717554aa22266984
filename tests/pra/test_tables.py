"""Causes and violations from a workbook, and the FMEA as one."""

import pytest
from openpyxl import Workbook, load_workbook

import mbsa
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
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(table := bench.path.with_suffix(".xlsx"))
    return bench.model.save(bench.path), table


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
