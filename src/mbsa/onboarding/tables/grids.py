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
from mbsa.formats.xmi.parser import MAX_BYTES, read_file, unreadable
from mbsa.onboarding.tables import rules

MAX_ROWS, MAX_COLUMNS = 200_000, 200


@dataclass(frozen=True)
class Unusable:
    """A spreadsheet cell that holds neither text nor a number."""

    what: str


Cell = str | float | bool | Unusable


@dataclass(frozen=True)
class Grid:
    rows: list[list[Cell]]
    name: str = ""
    delimiter: str = ""


def read_grids(path: Path, diagnostics: Diagnostics) -> list[list[Grid]]:
    """For each worksheet, the ways to read it: a CSV file has one for each delimiter that fits."""
    try:
        data = read_file(path)
    except OSError as problem:
        raise unreadable(path, problem) from problem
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
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            return [Grid(_rows(sheet, formulas[sheet.title]), sheet.title) for sheet in values.worksheets]
    except Exception as problem:  # openpyxl passes on whatever its parsers raise
        message = f"cannot read the workbook: {problem}"
        raise rules.TABLE.error(Location(str(path)), message, "save it again as xlsx or CSV") from problem


def _rows(values: Any, formulas: Any) -> list[list[Cell]]:
    rows = []
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some writers understate them, which would drop rows
    for shown, written in zip(
        values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True
    ):
        rows.append([_cell(*pair) for pair in zip(shown[:MAX_COLUMNS], written, strict=False)])
        if len(rows) > MAX_ROWS and any(rows[-1]):
            raise ValueError(f"it has more than {MAX_ROWS:,} rows")
    return rows


def _cell(shown: object, written: object) -> Cell:
    if shown is None:
        return "" if written is None else Unusable("a formula that was never calculated")
    if isinstance(shown, str | bool):
        return shown
    return float(shown) if isinstance(shown, int | float) else Unusable("a date or time")
