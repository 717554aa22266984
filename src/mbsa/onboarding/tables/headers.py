"""Find a table's header, and tell from it which sheet it is."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from mbsa.onboarding.tables.grids import Cell, Grid
from mbsa.onboarding.tables.quantities import interval_unit, plain, rate_unit, time_unit
from mbsa.onboarding.tables.sheet import ELEMENT_ID, NUMERIC, Column, Sheet

_TITLE_ROWS = 50
UNIT = Column(
    "unit",
    aliases=("units", "rate unit", "failure rate unit"),
    choices=("1/h", "FIT", "per million hours", "MTTF h"),
    help="Of the failure rate.",
)
_SYNONYMS = {
    "failure rate": ({"rate", "lambda", "λ", "fit", "fits", "fpmh"}, {"mttf", "mtbf"}),
    "recovery rate": ({"repair rate"}, {"mttr"}),
}


@dataclass(frozen=True)
class Heading:
    column: Column
    text: str
    unit: str = ""
    is_mean_time: bool = False


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    grid: Grid
    row: int
    headings: dict[int, Heading]

    def missing(self, names: Sequence[str] = ()) -> list[str]:
        """Of these columns, or else of the required ones."""
        present = {heading.column.name for heading in self.headings.values()}
        if ELEMENT_ID.name in present and self.sheet.columns[0].kind == "element":
            present.add(self.sheet.columns[0].name)
        wanted = names or [column.name for column in self.sheet.columns if column.required]
        return [name for name in wanted if name not in present]

    def data_columns(self) -> list[int]:
        """The places of the known columns that have a number, a choice or logic in some row."""
        rows = self.grid.rows[self.row + 1 :]
        return [
            at
            for at, heading in self.headings.items()
            if any(_is_datum(row[at], heading.column) for row in rows if at < len(row))
        ]

    def data_above(self) -> list[int]:
        """The rows above it that look like data, as when a sheet is sorted together with its header."""
        return [
            number
            for number, row in enumerate(self.grid.rows[: self.row])
            if len(filled := [at for at in self.headings if at < len(row) and str(row[at]).strip()]) > 1
            and any(_is_datum(row[at], self.headings[at].column) for at in filled)
        ]

    def finer(self, sheets: Sequence[Sheet]) -> Header | None:
        """A reading in which a row is about less, such as one mode: its rate must not become the block's."""
        for sheet in sheets:
            if set(self.sheet.key) < set(sheet.key):
                other = Header(sheet, self.grid, self.row, _headings(self.grid.rows[self.row], sheet))
                if not other.missing(sheet.key):
                    return other
        return None

    def misspelt(self, text: str) -> str | None:
        """The column that an unknown heading was probably meant to be."""
        known = {
            _squeezed(name): name for column in self.sheet.columns for name in (column.name, *column.aliases)
        }
        nearest = difflib.get_close_matches(_squeezed(re.split(r"[(\[]", text)[0]), known, n=1, cutoff=0.85)
        return known[nearest[0]] if nearest else None


@lru_cache(maxsize=4096)
def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", plain(text))


def find_header(grids: Sequence[Grid], sheets: Sequence[Sheet]) -> Header | None:
    """The first row that has a sheet's required columns and one more; of several readings, the fullest."""
    found = []
    for grid in grids:
        for number, row in enumerate(grid.rows[:_TITLE_ROWS]):
            headers = [Header(sheet, grid, number, _headings(row, sheet)) for sheet in sheets]
            if complete := list(filter(_is_complete, headers)):
                found += complete
                break
    return max(found or _lone_headers(grids[0], sheets), key=_fit, default=None)


def stray_data(grid: Grid, sheets: Sequence[Sheet]) -> Header | None:
    """In a worksheet that is no table, the fullest reading in which a known column holds data for the analysis."""
    headers = (
        Header(sheet, grid, number, _headings(row, sheet))
        for number, row in enumerate(grid.rows[:_TITLE_ROWS])
        for sheet in sheets
    )
    return max((each for each in headers if each.missing() and each.data_columns()), key=_fit, default=None)


def failure_data_in(header: Header, sheets: Sequence[Sheet]) -> list[int]:
    """The columns that another kind of table does not read, though they hold a part's failure data."""
    sheet = next(
        (each for each in sheets if any(x.name == "failure rate" for x in each.columns)), header.sheet
    )
    other = Header(sheet, header.grid, header.row, _headings(header.grid.rows[header.row], sheet))
    return [at for at in other.data_columns() if at not in header.headings]


def _is_datum(cell: Cell, column: Column) -> bool:
    """Names and words are not, since a cover sheet or a bill of materials has those too."""
    text = str(cell).strip()
    if column.kind == "choice":
        return _squeezed(text) in map(_squeezed, column.choices)
    if column.kind in (*NUMERIC, "numbers"):
        return bool(re.match(r"[-+.,]?\d", text))
    is_group = column.kind == "elements" and column.required
    return bool(text) and (is_group or column.kind in ("boolean", "logic"))


def _fit(header: Header) -> tuple[int, bool]:
    """Any table may cite its sources, so that column does not tell which kind it is."""
    telling = [each for each in header.headings.values() if each.column.name != "source"]
    return len(telling), plain(header.grid.name) in header.sheet.pages


def _lone_headers(grid: Grid, sheets: Sequence[Sheet]) -> list[Header]:
    """A table such as `system` may have one column. Where there is more, that word is a title."""
    filled = [number for number, row in enumerate(grid.rows) if any(row)]
    if not filled or any(sum(map(bool, row)) > 1 for row in grid.rows):
        return []
    headers = (Header(sheet, grid, filled[0], _headings(grid.rows[filled[0]], sheet)) for sheet in sheets)
    return [each for each in headers if each.headings and each.sheet.columns[0].tag and not each.missing()]


def _is_complete(header: Header) -> bool:
    columns = {heading.column.name for heading in header.headings.values()}
    return len(columns) > 1 and not header.missing()


def _headings(row: Sequence[Cell], sheet: Sheet) -> dict[int, Heading]:
    columns = [
        *sheet.columns,
        *[UNIT] * any(column.name in ("rate", "failure rate") for column in sheet.columns),
    ]
    found = {}
    for at, cell in enumerate(row):
        matches = (
            (_heading(cell, column) for column in columns) if isinstance(cell, str) and cell.strip() else ()
        )
        if heading := min(filter(None, matches), key=lambda each: len(each.unit), default=None):
            found[at] = heading
    return found


def _is_unit(text: str, column: Column) -> bool:
    is_interval = column.kind == "interval" and interval_unit(text)
    return bool(rate_unit(text) or is_interval or text in ("hz", "in hz", "%"))


def _heading(text: str, column: Column) -> Heading | None:
    rates, mean_times = _SYNONYMS.get(
        column.name, _SYNONYMS["failure rate"] if column.name == "rate" else ((), ())
    )
    names = {_squeezed(name) for name in (column.name, *column.aliases, *rates, *mean_times)}
    words = plain(text).replace("_", " ")
    for split in [len(words), *reversed([gap.start() for gap in re.finditer(r"[\s(\[/,]", words)])]:
        name, rest = _squeezed(words[:split]), words[split:].strip(" ,")
        unit = rest.strip("()[] ")
        fits = not rest or (column.kind in NUMERIC and (rest[0] in "([/" or _is_unit(unit, column)))
        if name in names and fits and not re.search(r"[(\[/]", words[:split]):
            is_unit = name in ("fit", "fits", "fpmh") or (column.kind == "time" and time_unit(name))
            return Heading(column, text, unit or (name if is_unit else ""), name in mean_times)
    return None
