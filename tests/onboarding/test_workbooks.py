"""What spreadsheets hold besides plain cells: merged cells, formulas and hidden worksheets."""

import zipfile

import pytest
from openpyxl import load_workbook

import mbsa
from mbsa.core.settings import Tables
from mbsa.design.project import Project
from tests.models import codes
from tests.onboarding.books import book, empty_model
from tests.support import close_to

PARTS = "assembly|part|block\nDrone|frame|Frame\nDrone|battery|Battery"


def opened(folder, rates, edit=lambda _: None, rewrite=(), **more):
    """`rewrite` replaces bytes in the saved XML, for what openpyxl cannot write."""
    workbook = load_workbook(path := book(folder / "t.xlsx", parts=PARTS, rates=rates, **more))
    edit(workbook)
    workbook.save(path)
    with zipfile.ZipFile(path) as source:
        entries = {
            name: source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for name in source.namelist()
        }
    for old, new in rewrite:
        assert any(old in data for data in entries.values())
        entries = {name: data.replace(old, new) for name, data in entries.items()}
    with zipfile.ZipFile(path, "w") as target:
        for name, data in entries.items():
            target.writestr(name, data)
    return Project.open(empty_model(folder), tables=Tables((path,)))


def battery(project):
    return project.named("battery")[0]


@pytest.mark.parametrize(
    ("rates", "area"),
    [
        ("block|failure rate|unit\nFrame|1e-9|1/s\nBattery|1e-4", "C2:C3"),
        ("block|failure rate\nFrame|0.36\nBattery", "B2:B3"),
    ],
)
def test_a_merged_cell_holds_for_all_its_rows(tmp_path, rates, area):
    project = opened(tmp_path, rates, lambda workbook: workbook["rates"].merge_cells(area))
    assert battery(project).failure_rate == close_to(0.36)


def test_a_cell_merged_across_columns_is_refused(tmp_path):
    rates = "block|failure rate|recovery rate\nFrame|1\nBattery|2"
    with pytest.raises(mbsa.InputError, match="merged across"):
        opened(tmp_path, rates, lambda workbook: workbook["rates"].merge_cells("B3:C3"))


def test_a_stored_result_counts_only_if_it_was_calculated(tmp_path):
    rates = "block|failure rate\nFrame|1\nBattery|=0.05*10"
    calculated = [(b"<v></v>", b"<v>0.5</v>"), (b'fullCalcOnLoad="1"', b"")]
    assert battery(opened(tmp_path, rates, rewrite=calculated)).failure_rate == 0.5
    with pytest.raises(mbsa.InputError, match="never calculated"):
        opened(tmp_path, rates, rewrite=[(b"<v></v>", b"<v>0</v>")])


def test_a_formula_that_gives_empty_text_is_an_empty_cell(tmp_path):
    rates = 'block|failure rate|recovery rate\nFrame|1\nBattery|2|=IF(D3="","",1/D3)'
    part = battery(opened(tmp_path, rates, rewrite=[(b'<c r="C3">', b'<c r="C3" t="str">')]))
    assert (part.failure_rate, part.recovery_rate) == (2, 0)


def test_a_hidden_worksheet_is_skipped_and_named(tmp_path):
    def hide(workbook):
        workbook["old"].sheet_state = "hidden"

    project = opened(tmp_path, "block|rate\nFrame|1\nBattery|2", hide, old="block|rate\nBattery|9")
    assert (battery(project).failure_rate, codes(project)) == (2, ["table-skipped"])
    assert next(iter(project.diagnostics)).location.element == "old"
