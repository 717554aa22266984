"""Take tables into a model: all of them, or nothing."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostic, Diagnostics, Location, listed
from mbsa.formats.xmi.loader import load
from mbsa.modelling.builder import ModelBuilder
from mbsa.modelling.handles import Handle
from mbsa.onboarding.tables import failure_data, risk, rules, signal_modes
from mbsa.onboarding.tables.cells import CellReader
from mbsa.onboarding.tables.grids import Cell, read_grids
from mbsa.onboarding.tables.headers import UNIT, Header, find_header
from mbsa.onboarding.tables.quantities import Unclear, decimal_mark
from mbsa.onboarding.tables.sheet import Row, RowError, Sheet


@dataclass(frozen=True)
class Change:
    location: Location
    text: str


@dataclass(frozen=True)
class Annotation:
    changes: tuple[Change, ...]
    files: tuple[Path, ...]
    diagnostics: tuple[Diagnostic, ...]


def all_sheets() -> list[Sheet]:
    return [*failure_data.SHEETS, *risk.SHEETS, *signal_modes.SHEETS]


def annotate(
    path: Path, table: Path, dry_run: bool = False, before_saving: Callable[[], None] = lambda: None
) -> Annotation:
    found = Diagnostics()
    model = load(path, Diagnostics())
    run = _Run(ModelBuilder._on(model), table, found)
    sheets, worksheets = all_sheets(), read_grids(table, found)
    headers = [(grids[0], find_header(grids, sheets)) for grids in worksheets]
    # In the order of the sheets, since later ones name what earlier ones create.
    for header in sorted(
        filter(None, (header for _, header in headers)), key=lambda each: sheets.index(each.sheet)
    ):
        run.take(header)
    fix = "head the columns, for example, block and failure rate, or requirement, metric and limit"
    for grid, known in headers:
        if known is None and any(header for _, header in headers) and any(map(any, grid.rows)):
            found.add(rules.SKIPPED, Location(str(table), element=grid.name), "no header here is known", fix)
    if not any(header for _, header in headers):
        found.add(rules.TABLE, Location(str(table), 1), "no row is a known header", fix)
    found.raise_errors()
    for sheet in dict.fromkeys(header.sheet for _, header in headers if header):
        run.note_left_overs(sheet)
    files = tuple(run.builder.changes())
    if not dry_run:
        before_saving()
        run.builder.save()
    return Annotation(tuple(run.changes), files, tuple(found))


def _is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class _Run:
    def __init__(self, builder: ModelBuilder, table: Path, diagnostics: Diagnostics) -> None:
        self.builder = builder
        self.changes: list[Change] = []
        self._model = builder._space.model
        self._table = table
        self._diagnostics = diagnostics
        self._made: dict[Any, Handle] = {}
        self._seen: dict[tuple[Any, ...], Location] = {}
        self._stated: dict[Sheet, dict[Hashable, Location]] = defaultdict(dict)

    def _place(self, header: Header, row: int, column: int | None = None) -> Location:
        words = [header.grid.name, f"row {row + 1}"]
        if column is not None:
            heading = header.headings.get(column)
            words.append(f"column {_letters(column)}" + (f" ({heading.text.strip()})" if heading else ""))
        return Location(str(self._table), row + 1, ", ".join(filter(None, words)))

    def take(self, header: Header) -> None:
        rows = {
            at: row
            for at, row in enumerate(header.grid.rows)
            if at > header.row and not all(map(_is_empty, row))
        }
        if not self._header_is_clear(header, list(rows.values())):
            return
        numeric = [at for at, heading in header.headings.items() if heading.column.kind in ("rate", "number")]
        typed = (
            cell
            for row in rows.values()
            for at in numeric
            if at < len(row) and isinstance(cell := row[at], str)
        )
        reader = CellReader(self._model, decimal_mark(typed, header.grid.delimiter))
        for number, row in rows.items():
            if row != header.grid.rows[header.row] and (values := self._values(header, reader, number, row)):
                self._take_row(header, number, values)

    def note_left_overs(self, sheet: Sheet) -> None:
        """One by one where a row has the same subject, since that row may be the edited one."""
        stated, others = self._stated[sheet], []
        fix = "annotate deletes nothing: remove from the model what no longer holds, or add it to the table"
        for fact in (fact for fact in sheet.facts(self._model) if fact.key not in stated):
            if where := stated.get(fact.subject):
                message = f"the model keeps {fact.text}, which no row gives"
                self._diagnostics.add(rules.LEFT_OVER, where, message, fix)
            else:
                others.append(fact.text)
        if others:
            message = f"beyond this table of {sheet.name}, the model keeps {listed(others)}"
            self._diagnostics.add(rules.LEFT_OVER, Location(str(self._table)), message, fix)

    def _header_is_clear(self, header: Header, rows: list[list[Cell]]) -> bool:
        before, names = self._diagnostics.error_count, set()
        if finer := header.finer(all_sheets()):
            at = next(at for at, each in finer.headings.items() if each.column.name == finer.sheet.key[1])
            message = f"this looks like a table of {finer.sheet.name}, not of {header.sheet.name}"
            missing = " and ".join(finer.missing())
            remedy = f"add the column {missing}" if missing else "give each a table of its own"
            where = self._place(finer, finer.row, at)
            self._diagnostics.add(rules.HEADER, where, message, f"{remedy}, or rename this column")
        for at, cell in enumerate(header.grid.rows[header.row]):
            where, heading = self._place(header, header.row, at), header.headings.get(at)
            if heading and heading.column.name in names and heading.column.kind != "rate":
                message = f"a second column gives the {heading.column.name}"
                self._diagnostics.add(rules.HEADER, where, message, "keep one, and rename the other")
            elif heading:
                names.add(heading.column.name)
            elif meant := header.misspelt(str(cell)):
                self._diagnostics.add(
                    rules.HEADER, where, f"{cell!r} is no known column", f"did you mean {meant}?"
                )
            elif any(at < len(row) and re.fullmatch(r"[-+\d.,e ]*\d", str(row[at]), re.I) for row in rows):
                fix = f"the columns are {', '.join(column.name for column in header.sheet.columns)}"
                self._diagnostics.add(rules.SKIPPED, where, f"the numbers under {cell!r} are not read", fix)
        return self._diagnostics.error_count == before

    def _values(self, header: Header, reader: CellReader, number: int, row: Sequence[Cell]) -> dict[str, Any]:
        before, values = self._diagnostics.error_count, dict[str, Any]()
        filled = {at: cell for at, cell in enumerate(row) if not _is_empty(cell)}
        headed = [at for at, cell in enumerate(header.grid.rows[header.row]) if not _is_empty(cell)]
        if header.grid.delimiter and (
            len(row) > len(header.grid.rows[header.row])
            and (header.grid.delimiter == "," or max(filled) > max(headed))
        ):
            fix = "quote a cell that holds the delimiter, such as a decimal comma"
            self._diagnostics.add(
                rules.CELL, self._place(header, number, len(row) - 1), "more cells than headings", fix
            )
            return {}
        unit = next(
            (str(filled.get(at, "")) for at, each in header.headings.items() if each.column is UNIT), ""
        )
        for at, heading in header.headings.items():
            if at not in filled or heading.column is UNIT:
                continue
            try:
                value = reader.value(filled[at], heading, unit)
                earlier = values.setdefault(heading.column.name, value)
                if heading.column.kind == "rate" and not math.isclose(earlier, value, rel_tol=1e-3):
                    raise Unclear(
                        f"this is {value:g} per hour, but another column gives {earlier:g}", "keep one"
                    )
            except Unclear as problem:
                self._diagnostics.add(rules.CELL, self._place(header, number, at), str(problem), problem.fix)
        return values if self._diagnostics.error_count == before else {}

    def _take_row(self, header: Header, number: int, values: dict[str, Any]) -> None:
        sheet, where = header.sheet, self._place(header, number)
        try:
            for column in sheet.columns:
                if column.required and column.name not in values:
                    raise RowError(column.name, "the cell is empty", "fill it in, or empty the row")
            key = sheet.name, *(values.get(name) for name in sheet.key)
            if (first := self._seen.setdefault(key, where)) != where:
                raise RowError(sheet.key[0], f"this was already given in {first.element}", "keep one row")
            if text := sheet.take(
                Row(values, where, self._model, self.builder, self._made, self._stated[sheet])
            ):
                self.changes.append(Change(where, text))
        except RowError as problem:
            at = next(
                (at for at, each in header.headings.items() if each.column.name == problem.column), None
            )
            self._diagnostics.add(rules.CELL, self._place(header, number, at), problem.message, problem.fix)
        except ValueError as problem:  # the model's definition of a profile lacks what the row needs
            self._diagnostics.add(rules.CELL, where, str(problem), "apply today's profile in Papyrus")
