"""Tables as an xlsx workbook."""

from __future__ import annotations

import math
from typing import Any

from mbsa.formats.workbook import new_workbook, put_row, saved
from mbsa.reports.check import nines_digits
from mbsa.reports.plain import number, one_line
from mbsa.reports.table import Cell, Formatted, Table, cell_text

_WIDEST = 60


def to_xlsx(*tables: Table) -> bytes:
    """A sheet for each, named by its title."""
    book = new_workbook()
    for table in tables:
        _fill(book.create_sheet(table.title), table)
    return saved(book)


def _fill(sheet: Any, table: Table) -> None:
    from openpyxl.styles import Alignment, Font

    wrapped = Alignment(wrap_text=True, vertical="top")
    for down, row in enumerate((table.columns, *table.rows), 1):
        put_row(sheet, down, map(_stored, row))
        for across, value in enumerate(row, 1):
            cell = sheet.cell(down, across)
            cell.alignment = wrapped
            if isinstance(value, float) and math.isfinite(value):
                cell.number_format = _format(value)
    for at, head in enumerate(sheet[1]):
        head.font = Font(bold=True)
        longest = max(len(cell_text(row[at])) for row in (table.columns, *table.rows))
        sheet.column_dimensions[head.column_letter].width = min(_WIDEST, max(longest + 4, 11))
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    sheet.print_title_rows, sheet.page_setup.orientation = "1:1", "landscape"
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0


def _stored(cell: Cell) -> Cell:
    """A workbook has no infinity, and would be left with an empty cell."""
    if isinstance(cell, float):
        return float(cell) if math.isfinite(cell) else number(cell)
    return one_line(cell) if isinstance(cell, str) else cell


def _format(value: float) -> str:
    """With enough digits that a reliability does not look like 1."""
    if isinstance(value, Formatted) and "%" in value.text:
        return "0.0%"
    return "0." + "0" * nines_digits(value) if 0.99 < value < 1 else "0.000E+00"
