"""A table as an xlsx workbook."""

from __future__ import annotations

import io
import re
import zipfile

from mbsa.reports.plain import one_line
from mbsa.reports.table import Table, cell_text

_WIDEST = 60
_LONGEST_CELL = 32_767


def to_xlsx(table: Table) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = table.title
    wrapped = Alignment(wrap_text=True, vertical="top")
    for down, row in enumerate((table.columns, *table.rows), 1):
        for across, value in enumerate(row, 1):
            cell = sheet.cell(down, across, _storable(value) if isinstance(value, str) else value)
            cell.alignment = wrapped
            if isinstance(value, str):
                cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
            else:
                cell.number_format = "0.00E+00"
    for at, head in enumerate(sheet[1]):
        head.font = Font(bold=True)
        longest = max(len(cell_text(row[at])) for row in (table.columns, *table.rows))
        sheet.column_dimensions[get_column_letter(at + 1)].width = min(_WIDEST, longest + 4)
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    saved = io.BytesIO()
    book.save(saved)
    return _undated(saved)


def _storable(text: str) -> str:
    text = one_line(text)
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"


def _undated(workbook: io.BytesIO) -> bytes:
    """So that the same model gives the same bytes."""
    out = io.BytesIO()
    with zipfile.ZipFile(workbook) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            data = source.read(name)
            if name == "docProps/core.xml":
                data = re.sub(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>", b"", data)
            target.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return out.getvalue()
