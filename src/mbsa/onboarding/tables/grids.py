"""CSV and xlsx files, as people save them, to rows of cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.formats.xmi.parser import MAX_BYTES
from mbsa.onboarding.tables import rules

MAX_ROWS, MAX_COLUMNS = 200_000, 200
_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([^"']+)""")
# A program that cannot calculate stores 0 for each formula, and asks the spreadsheet to work them out.
_STALE = re.compile(
    rb"""fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false)[^>]*manual|manual[^>]*calcOnSave=["'](0|false)"""
)


@dataclass(frozen=True)
class Unusable:
    """A spreadsheet cell that holds neither text nor a number."""

    what: str
    fix: str = "type the value in"

    def __str__(self) -> str:
        return self.what


Cell = str | float | bool | Unusable


@dataclass(frozen=True)
class Grid:
    rows: list[list[Cell]]
    name: str = ""
    delimiter: str = ""
    is_hidden: bool = False


def read_grids(path: Path, data: bytes, diagnostics: Diagnostics) -> list[list[Grid]]:
    """For each worksheet, the ways to read it: a CSV file has one for each delimiter that fits."""
    if data.startswith(b"PK\3\4"):
        return [[grid] for grid in _worksheets(path, data)]
    text = _decoded(path, data, diagnostics)
    declared = re.match(r'"?sep=(.)"?\r?\n', text)
    grids = []
    for delimiter in declared[1] if declared else ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            grids.append(Grid([list[Cell](row) for row in reader], delimiter=delimiter))
        except csv.Error as problem:
            refusal = rules.TABLE.error(
                Location(str(path), reader.line_num), f"not CSV: {problem}", "close the quotes"
            )
    if not grids:
        raise refusal
    return [grids]


def _decoded(path: Path, data: bytes, diagnostics: Diagnostics) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:4]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" in text:
            continue
        if encoding == "cp1252" and (word := re.search(r"\w{0,20}[^\0-\x7f]+\w{0,20}", text)):
            where = Location(str(path), text.count("\n", 0, word.start()) + 1)
            message = f"the table is not UTF-8; as Windows-1252 it has {word[0][:60]!r}"
            diagnostics.add(
                rules.ENCODING, where, message, "if that is garbled, save it as CSV UTF-8 or xlsx"
            )
        return text
    raise rules.TABLE.error(
        Location(str(path)), "neither text nor an xlsx workbook", "save it as CSV UTF-8 or xlsx"
    )


def _worksheets(path: Path, data: bytes) -> list[Grid]:
    from openpyxl import load_workbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_BYTES >> 20} MB")
        books = (name for name in archive.namelist() if name.lower().endswith("workbook.xml"))
        is_stale = any(_STALE.search(archive.read(name)) for name in books)
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            grids = []
            for sheet in list[Any](values.worksheets):
                # Reading row by row is the only safe way at any size, and it does not show merged cells.
                xml = archive.read(sheet._worksheet_path)
                rows = _rows(sheet, formulas[sheet.title] if _FORMULA.search(xml) else None, is_stale)
                for area in _MERGED.findall(xml):
                    _spread(rows, area.decode())
                grids.append(Grid(rows, sheet.title, is_hidden=sheet.sheet_state != "visible"))
            return grids
    except Exception as problem:  # openpyxl passes on whatever its parsers raise
        message = f"cannot read the workbook: {problem}"
        raise rules.TABLE.error(Location(str(path)), message, "save it again as xlsx or CSV") from problem


def _rows(values: Any, formulas: Any, is_stale: bool) -> list[list[Cell]]:
    rows = []
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some writers understate them, which would drop rows
    written = formulas.iter_rows() if formulas else None
    for shown in values.iter_rows():
        computed = (
            {at for at, cell in enumerate(next(written)) if cell.data_type == "f"} if written else set()
        )
        if any(cell.value is not None for cell in shown[MAX_COLUMNS:]):
            raise ValueError(f"it has more than {MAX_COLUMNS} columns")
        rows.append([_cell(cell, at in computed, is_stale) for at, cell in enumerate(shown[:MAX_COLUMNS])])
        if len(rows) > MAX_ROWS and any(rows[-1]):
            raise ValueError(f"it has more than {MAX_ROWS:,} rows")
    return rows


def _cell(cell: Any, is_formula: bool, is_stale: bool) -> Cell:
    value = cell.value
    is_empty_text = not value and cell.data_type in ("s", "str")
    if is_formula and not is_empty_text and (is_stale or value is None):
        return Unusable("a formula that was never calculated", "save the workbook in Excel or LibreOffice")
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unusable(f"the error {value}")
    if isinstance(value, str | bool):
        return value
    return float(value) if isinstance(value, int | float) else Unusable("a date or time")


def _spread(rows: list[list[Cell]], area: str) -> None:
    """A merged cell holds for all its rows. Which of several columns it is meant for cannot be told."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = (each or 1 for each in range_boundaries(area))
    if top > len(rows) or left > len(rows[top - 1]) or (value := rows[top - 1][left - 1]) == "":
        return
    cells = [
        value,
        *[Unusable("a value merged across columns", "unmerge it")] * (min(right, MAX_COLUMNS) - left),
    ]
    for row in rows[top - 1 : bottom]:
        row += [""] * (left - 1 - len(row))
        row[left - 1 : left - 1 + len(cells)] = cells
