"""A table as an xlsx workbook."""

from __future__ import annotations

from mbsa.formats.workbook import new_workbook, put_row, saved
from mbsa.reports.plain import one_line
from mbsa.reports.table import Table, cell_text

_WIDEST = 60


def to_xlsx(table: Table) -> bytes:
    from openpyxl.styles import Alignment, Font

    book = new_workbook()
    sheet = book.create_sheet(table.title)
    wrapped = Alignment(wrap_text=True, vertical="top")
    for down, row in enumerate((table.columns, *table.rows), 1):
        put_row(sheet, down, (one_line(value) if isinstance(value, str) else value for value in row))
    for cell in (cell for row in sheet for cell in row):
        cell.alignment = wrapped
        if cell.data_type != "s":
            cell.number_format = "0.00E+00"
    for at, head in enumerate(sheet[1]):
        head.font = Font(bold=True)
        longest = max(len(cell_text(row[at])) for row in (table.columns, *table.rows))
        sheet.column_dimensions[head.column_letter].width = min(_WIDEST, longest + 4)
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    return saved(book)
