"""The workbook that `init` writes: each kind of table, filled from the model, with help and drop-down lists."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mbsa.formats.workbook import new_workbook, put_row, saved
from mbsa.formats.xmi.model import Element, Model
from mbsa.onboarding.tables.cells import CellReader
from mbsa.onboarding.tables.certification import AIRCRAFT, TERMS
from mbsa.onboarding.tables.failure_data import FAILURE_DATA
from mbsa.onboarding.tables.headers import UNIT
from mbsa.onboarding.tables.merging import SHEETS
from mbsa.onboarding.tables.sheet import ELEMENT_ID, Column, Sheet
from mbsa.onboarding.tables.table import HELP_SHEET, LIST_SHEET

_LAST_ROW = 5000
_LONGEST_PROMPT = 255
"""Excel refuses a file with a longer one."""


def shown_columns(sheet: Sheet, page: str) -> list[Column]:
    """Those of one worksheet that have help, with the unit after the failure rate."""
    columns = [
        each
        for each in sheet.columns
        if each.help and ((each.page or sheet.name) == page or each.required or each is ELEMENT_ID)
    ]
    return [*columns[:2], UNIT, *columns[2:]] if page == FAILURE_DATA.name else columns


def filled_rows(model: Model, sheet: Sheet, reader: CellReader, page: str = "") -> Iterator[list[Any]]:
    """The cells that say what the model says."""

    def cell(column: Column, value: Any) -> Any:
        if isinstance(value, list):
            return ("; " if column.kind == "numbers" else ", ").join(
                str(cell(column, each)) for each in value
            ) or None
        if isinstance(value, Element):
            return reader.names(column).unique(value)
        return ("yes" if value else "no") if isinstance(value, bool) else value

    for values in sheet.rows(model) if sheet.rows else ():
        yield [cell(column, values.get(column.name)) for column in shown_columns(sheet, page or sheet.name)]


def workbook(model: Model) -> bytes:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    book, reader, lists = new_workbook(), CellReader(model), list[tuple[str, ...]]()
    sheets = sorted((each for each in SHEETS if each.rows), key=lambda each: each is not FAILURE_DATA)
    # Whoever needs no certification finds its worksheets last.
    last = [*FAILURE_DATA.pages[1:], AIRCRAFT.name]
    pages = [(sheet, name) for sheet in sheets for name in sheet.pages if name not in last]
    at = pages.index((TERMS, TERMS.name))
    pages[at:at] = [(sheet, name) for sheet in sheets for name in sheet.pages if name in last]
    for sheet, name in pages:
        page, columns = book.create_sheet(name), shown_columns(sheet, name)
        rows = [[f"{each.name} (h)" if each.kind == "time" else each.name for each in columns]]
        _fill(page, [*rows, *filled_rows(model, sheet, reader, name)])
        for at, column in enumerate(columns, 1):
            letter = get_column_letter(at)
            # A list only offers: a cell may hold several names, or one that a row adds.
            rule = DataValidation(
                showInputMessage=True, promptTitle=column.name, prompt=column.help[:_LONGEST_PROMPT]
            )
            if offered := _offered(model, column, reader):
                lists += [] if offered in lists else [offered]
                home = get_column_letter(lists.index(offered) + 1)
                rule.type, rule.formula1 = "list", f"'{LIST_SHEET}'!${home}$1:${home}${len(offered)}"
            rule.add(f"{letter}2:{letter}{max(_LAST_ROW, page.max_row)}")
            page.add_data_validation(rule)
            if column.kind in ("text", "logic", "element", "elements"):  # else 2.10 would become 2.1
                page.column_dimensions[letter].number_format = "@"
    lines: list[list[Any]] = [["table", "column", "meaning"]]
    for sheet, name in pages:
        lines += [
            [name, None, sheet.help if name == sheet.name else f"More columns of {sheet.name}."],
            *([None, each.name, each.help] for each in shown_columns(sheet, name)),
        ]
    _fill(book.create_sheet(HELP_SHEET), lines, widest=120)
    page = book.create_sheet(LIST_SHEET)
    for row in range(max(map(len, lists))):
        put_row(page, row + 1, [each[row] if row < len(each) else None for each in lists])
    page.sheet_state = "hidden"
    return saved(book)


def _offered(model: Model, column: Column, reader: CellReader) -> tuple[str, ...]:
    if column.among:
        return tuple(sorted(map(reader.names(column).unique, column.among(model)), key=str.casefold))
    return ("yes", "no") if column.kind == "boolean" else column.choices


def _fill(page: Any, rows: list[list[Any]], widest: int = 45) -> None:
    from openpyxl.styles import Font

    for down, row in enumerate(rows, 1):
        put_row(page, down, row)
    for at, head in enumerate(page[1]):
        head.font = Font(bold=True)
        longest = max(len(str(row[at] or "")) for row in rows)
        page.column_dimensions[head.column_letter].width = min(widest, max(longest, 10) + 4)
    page.freeze_panes = "A2"
