"""Write workbooks and CSV files in which text stays text, and the same content gives the same bytes."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections.abc import Iterable
from typing import Any

from mbsa.formats.xmi.fragment import legal

_LONGEST_CELL = 32_767


def new_workbook() -> Any:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    return book


def put_row(sheet: Any, row: int, values: Iterable[Any]) -> None:
    for column, value in enumerate(values, 1):
        if isinstance(value, str):
            text = legal(value if len(value) <= _LONGEST_CELL else value[: _LONGEST_CELL - 1] + "…")
            cell = sheet.cell(row, column, text)
            # openpyxl takes text that starts with = for a formula, and so would Excel once it is edited.
            cell.data_type, cell.number_format = "s", "@"
        elif value is not None:
            sheet.cell(row, column, value)


def saved(book: Any) -> bytes:
    dated, out = io.BytesIO(), io.BytesIO()
    book.save(dated)
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            data = source.read(name)
            if name == "docProps/core.xml":
                data = re.sub(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>", b"", data)
            target.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def csv_text(rows: Iterable[Iterable[Any]], for_excel: bool = False) -> str:
    """Excel needs a byte-order mark to see that a file is UTF-8."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    text = out.getvalue()
    return f"\ufeff{text}" if for_excel and not text.isascii() else text


def _inert(cell: Any) -> Any:
    """Spreadsheets run a cell that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
