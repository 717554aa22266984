"""One CSV file or worksheet whose kind is known: its rows as values, with each problem's cell."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.onboarding.tables import rules
from mbsa.onboarding.tables.cells import CellReader, cell_text
from mbsa.onboarding.tables.grids import Cell, Grid, read_grids
from mbsa.onboarding.tables.headers import UNIT, Header, failure_data_in, find_header, stray_data
from mbsa.onboarding.tables.quantities import Unclear, decimal_mark, interval_unit, is_unit, plain
from mbsa.onboarding.tables.sheet import ELEMENT_ID, NUMERIC, Sheet, Values

HELP_SHEET, LIST_SHEET = "mbsa help", "mbsa lists"
"""The worksheets that `init` adds for the user's eyes and for the drop-down lists."""
_REMARKS = re.compile(r"(note|comment|remark|description|rationale|reference|source)s?")


def read_tables(
    path: Path, data: bytes, sheets: Sequence[Sheet], diagnostics: Diagnostics
) -> list[InputTable]:
    fix = "head the columns, for example, block and failure rate, or requirement, metric and limit"
    tables, skipped, before = [], [], diagnostics.error_count
    for grids in read_grids(path, data, diagnostics):
        grid = grids[0]
        where = Location(str(path), element=grid.name)
        if grid.name in (HELP_SHEET, LIST_SHEET) or all(_is_empty(cell) for row in grid.rows for cell in row):
            continue
        if grid.is_hidden:
            diagnostics.add(
                rules.SKIPPED, where, "this worksheet is hidden, so it is not read", "unhide or delete it"
            )
        elif header := find_header(grids, sheets):
            tables.append(InputTable(str(path), header, diagnostics))
        elif meant := next((each for each in sheets if plain(grid.name) in each.pages), None):
            needed = " and ".join(column.name for column in meant.columns if column.required) or "a heading"
            message = f"no row is a header of a table of {meant.name}"
            diagnostics.add(rules.HEADER, where, message, f"it needs {needed} and a value, or another name")
        elif stray := stray_data(grid, sheets):
            heading = stray.headings[stray.data_columns()[0]].text.strip()
            message = f"the data under {heading!r} cannot be read without the column {' and '.join(stray.missing())}"
            remedy = f"add it for a table of {stray.sheet.name}; if these are no input, rename {heading!r}"
            diagnostics.add(rules.HEADER, Location(str(path), stray.row + 1, grid.name), message, remedy)
        else:
            skipped.append(rules.SKIPPED.at(where, "no header here is known", fix))
    if tables:
        diagnostics.extend(skipped)
    elif diagnostics.error_count == before:
        diagnostics.add(rules.TABLE, Location(str(path), 1), "no row is a known header", fix)
    return [table for table in tables if table.header_is_clear(sheets)]


def _is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class InputTable:
    def __init__(self, file: str, header: Header, diagnostics: Diagnostics) -> None:
        self.sheet = header.sheet
        self.units = {each.column.name: each.unit for each in header.headings.values()}
        self._file, self._header, self._diagnostics = file, header, diagnostics
        grid: Grid = header.grid
        self._titles = grid.rows[header.row]
        self.rows = {
            at: row
            for at, row in enumerate(grid.rows)
            if at > header.row and row != self._titles and not all(map(_is_empty, row))
        }
        numeric = [at for at, each in header.headings.items() if each.column.kind in NUMERIC]
        cells = (row[at] for row in self.rows.values() for at in numeric if at < len(row))
        self._mark = decimal_mark((cell for cell in cells if isinstance(cell, str)), grid.delimiter)

    def place(self, row: int, column: int | str | None = None) -> Location:
        if not self._file:  # the table stands for a flag
            return Location(element=self._header.grid.name)
        headings = self._header.headings
        if isinstance(column, str):
            column = next((at for at, each in headings.items() if each.column.name == column), None)
        words = [self._header.grid.name, f"row {row + 1}"]
        if column is not None:
            heading = headings.get(column)
            words.append(f"column {_letters(column)}" + (f" ({heading.text.strip()})" if heading else ""))
        return Location(self._file, row + 1, ", ".join(filter(None, words)))

    def header_is_clear(self, sheets: Sequence[Sheet]) -> bool:
        header, add = self._header, self._diagnostics.add
        before, names = self._diagnostics.error_count, set()
        if finer := header.finer(sheets):
            at = next(at for at, each in finer.headings.items() if each.column.name == finer.sheet.key[1])
            message = f"this looks like a table of {finer.sheet.name}, not of {header.sheet.name}"
            missing = " and ".join(finer.missing())
            remedy = f"add the column {missing}" if missing else "give each a table of its own"
            add(rules.HEADER, self.place(finer.row, at), message, f"{remedy}, or rename this column")
        misplaced = [] if finer else failure_data_in(header, sheets)
        for at, cell in enumerate(self._titles):
            where, heading = self.place(header.row, at), header.headings.get(at)
            if heading and heading.column.name in names and heading.column.kind != "rate":
                message = f"a second column gives the {heading.column.name}"
                add(rules.HEADER, where, message, "keep one, and rename the other")
            elif heading:
                names.add(heading.column.name)
            elif advice := header.sheet.refuses.get(plain(str(cell))):
                add(rules.HEADER, where, f"a table of {header.sheet.name} has no {str(cell)!r}", advice)
            elif meant := header.misspelt(str(cell)):
                add(rules.HEADER, where, f"{str(cell)!r} is no known column", f"did you mean {meant}?")
            elif at in misplaced:
                message = f"{str(cell)!r} is failure data, which a table of {header.sheet.name} does not read"
                add(rules.HEADER, where, message, "move it to a table with the column block, or rename it")
            elif (what := self._unread(at)) == "units":
                fix = "put the unit in the cell or heading of its number, or convert it; then remove this column"
                add(rules.HEADER, where, f"the units under {str(cell)!r} are not read", fix)
            elif what:
                fix = f"the columns are {', '.join(column.name for column in header.sheet.columns)}"
                add(rules.SKIPPED, where, f"the {what} under {str(cell)!r} are not read", fix)
        for number in header.data_above():
            message = "this row looks like data, but rows above the header are not read"
            add(rules.SKIPPED, self.place(number), message, "move it below the header")
        self._check_titles()
        return self._diagnostics.error_count == before

    def _check_titles(self) -> None:
        """A unit above the header, as in "all rates per minute", is not read."""
        header = self._header
        numeric = (each for each in header.headings.values() if each.column.kind in NUMERIC)
        if all(each.unit for each in numeric) or UNIT.name in self.units:
            return
        for number, row in enumerate(header.grid.rows[: header.row]):
            for text in (plain(cell) for cell in row if isinstance(cell, str)):
                units = [text.strip("()[]"), *re.findall(r"(?:\bper |\bin |1/|[(\[])([a-z]+|%)", text)]
                if unit := next(
                    (e for e in units if len(e) != 1 and is_unit(e) and not interval_unit(e)), ""
                ):
                    message = f"the unit {unit!r} above the header is not read"
                    self._diagnostics.add(
                        rules.SKIPPED, self.place(number), message, "put it in the heading of its column"
                    )

    def _unread(self, at: int) -> str:
        cells = [str(row[at]) for row in self.rows.values() if at < len(row) and not _is_empty(row[at])]
        units = [cell for cell in cells if is_unit(cell)]
        # Under another heading, single letters such as H or Y are more likely grades or answers.
        is_named = re.search(r"\b(units?|uom)\b", plain(str(self._titles[at])))
        if units and (is_named or (units == cells and max(map(len, units)) > 1)):
            return "units"
        amounts = filter(None, (re.fullmatch(r"[-+\d.,e ]*\d ?(.*)", plain(cell)) for cell in cells))
        if any(each[1] in ("", "x") or is_unit(each[1]) for each in amounts):
            return "numbers"
        if any(re.fullmatch(r">=?|≥|at least", plain(cell)) for cell in cells):
            return "comparisons"
        is_remark = self.sheet.ignores_text or _REMARKS.fullmatch(plain(str(self._titles[at])))
        return "cells" if cells and not is_remark else ""

    def values(self, reader: CellReader) -> Iterator[tuple[int, Values]]:
        """Of the rows that have no problem."""
        seen: dict[tuple[object, ...], int] = {}
        for number, row in self.rows.items():
            if (values := self._values(reader, number, row)) is None:
                continue
            if empty := [
                each.name for each in self.sheet.columns if each.required and each.name not in values
            ]:
                self._refuse(number, empty[0], "the cell is empty", "fill it in, or empty the row")
            elif (first := seen.setdefault(self._key(values), number)) != number:
                message = f"this was already given in {self.place(first).element}"
                self._refuse(number, self.sheet.key[0], message, "keep one row")
            else:
                yield number, values

    def _key(self, values: Values) -> tuple[object, ...]:
        cells = map(values.get, self.sheet.key)
        return tuple(frozenset(each) if isinstance(each, list) else each for each in cells)

    def _refuse(self, row: int, column: int | str, message: str, fix: str) -> None:
        self._diagnostics.add(rules.CELL, self.place(row, column), message, fix)

    def _values(self, reader: CellReader, number: int, row: Sequence[Cell]) -> Values | None:
        headings, delimiter = self._header.headings, self._header.grid.delimiter
        filled = {at: cell for at, cell in enumerate(row) if not _is_empty(cell)}
        last = max(at for at, cell in enumerate(self._titles) if not _is_empty(cell))
        if delimiter and len(row) > len(self._titles) and (delimiter == "," or max(filled) > last):
            fix = "quote a cell that holds the delimiter, such as a decimal comma"
            self._refuse(number, len(row) - 1, "more cells than headings", fix)
            return None
        for at in (at for at in headings if delimiter == "," and headings[at].column.kind == "rate"):
            if re.fullmatch(r"0,0\d+", ",".join(map(str, row[at : at + 2]))):
                self._refuse(
                    number, at, "a decimal comma seems to split this number", "quote it, or use a point"
                )
                return None
        cells = {headings[at].column: cell for at, cell in filled.items() if at in headings}
        subject = self.sheet.columns[0]
        by_id = subject.kind == "element" and subject.required and ELEMENT_ID in cells
        values, is_sound = Values(), True
        for at, heading in headings.items():
            column = heading.column
            if at not in filled or column is UNIT or (by_id and column is subject):
                continue
            try:
                if by_id and column is ELEMENT_ID:
                    name = cell_text(cells.get(subject, ""))
                    values[subject.name] = reader.names(subject).identified(cell_text(filled[at]), name)
                    continue
                value = reader.value(filled[at], heading, self._mark, cell_text(cells.get(UNIT, "")))
                earlier: Any = values.setdefault(column.name, value)
                if column.kind == "rate" and not math.isclose(earlier, value, rel_tol=1e-3):
                    raise Unclear(
                        f"this is {value:g} per hour, but another column gives {earlier:g}", "keep one"
                    )
            except Unclear as problem:
                is_sound = False
                self._refuse(number, at, str(problem), problem.fix)
        return values if is_sound else None
