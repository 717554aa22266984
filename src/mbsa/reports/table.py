"""A table as data, and its renderings as text and CSV."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import TYPE_CHECKING

from mbsa.formats.workbook import csv_text
from mbsa.reports.plain import isolated, number, one_line

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

Cell = str | int | float | None
_COLOURS = {"pass": "green", "fail": "bold red", "undecided": "yellow", "error": "bold red"}
_UNWRAPPED, _SHORT = 100_000, 14
_NUMBER = re.compile(r"\W*\d[\d.,e+-]*\W*")
_NAME_COLUMNS = (
    "requirement",
    "part",
    "phase",
    "version",
    "name",
    "end state",
    "fault",
    "cut set",
    "failure mode",
    "block",
)


class Formatted(float):
    """A number with its own text. A spreadsheet gets the number, and a report sorts by it."""

    text: str

    def __new__(cls, value: float, text: str) -> Formatted:
        made = super().__new__(cls, value)
        made.text = text
        return made


class PartNames(str):
    """Names that stand for parts, each with the paths of these. A report makes links of them."""

    members: Sequence[tuple[str, Sequence[str]]]
    separator: str

    def __new__(cls, members: Sequence[tuple[str, Sequence[str]]], separator: str = ", ") -> PartNames:
        made = super().__new__(cls, separator.join(name for name, _ in members))
        made.members, made.separator = members, separator
        return made

    @classmethod
    def of(cls, paths: Iterable[str]) -> PartNames:
        return cls([(path, [path]) for path in paths])


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    note: str = ""
    """What a reader needs to know of the rows. Where there are none, it stands in their place."""

    def may_hold_verdicts(self, column: int) -> bool:
        """A part that is named "pass" must not look like a verdict."""
        return self.columns[column] not in _NAME_COLUMNS

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], int | float) for row in self.rows)

    def without_empty_columns(self) -> Table:
        empty = (x for at, x in enumerate(self.columns) if all(row[at] in ("", None) for row in self.rows))
        return self.without(*empty) if self.rows else self

    def without(self, *columns: str) -> Table:
        used = [at for at, name in enumerate(self.columns) if name not in columns]
        rows = [[row[at] for at in used] for row in self.rows]
        return replace(self, columns=[self.columns[at] for at in used], rows=rows)


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Formatted):
        return cell.text
    return number(cell) if cell is None or isinstance(cell, float) else isolated(str(cell))


def to_text(blocks: Iterable[Table | str], terminal_width: int | None = None) -> str:
    """Tables and paragraphs. Only a terminal gets colour and wrapping, so that logs keep a row on a line."""
    from rich.console import Console
    from rich.text import Text

    out = io.StringIO()
    console = Console(file=out, width=terminal_width or _UNWRAPPED, force_terminal=terminal_width is not None)
    for index, block in enumerate(blocks):
        if index:
            console.print()
        if isinstance(block, str):
            console.print(Text("\n".join(map(one_line, block.split("\n")))), soft_wrap=True)
            continue
        if block.title:
            console.print(Text(one_line(block.title), style="bold"))
        for line in _lines(block, console):
            console.print(line, soft_wrap=True)
        if block.note:
            console.print(Text(one_line(block.note)), soft_wrap=True)
    return "".join(line.rstrip() + "\n" for line in out.getvalue().splitlines())


def _lines(table: Table, console: Console) -> Iterator[Text]:
    """Rich's own tables crop what does not fit, which turns 3.888e-4 into 3.888."""
    from rich.text import Text

    def styled(at: int, text: str) -> Text:
        colour = _COLOURS.get(text) if table.may_hold_verdicts(at) else None
        return Text.styled(text, colour) if colour else Text(text)

    texts = [[cell_text(cell) for cell in row] for row in (table.columns, *table.rows)]
    head = [Text.styled(text, "bold") for text in texts[0]]
    rows = [[styled(at, text) for at, text in enumerate(row)] for row in texts[1:]]
    if not (layout := _layout(texts, console.width)):
        for row in rows:
            fields = (Text.assemble(name, ": ", cell) for name, cell in zip(head, row, strict=True) if cell)
            yield Text("\n  ").join(fields)
        return
    widths, gap = layout
    numeric = [table.is_numeric(at) for at in range(len(head))]
    for row in (head, *rows):
        cells = [
            [cell] if cell.cell_len <= width else list(cell.wrap(console, width, overflow="fold"))
            for cell, width in zip(row, widths, strict=True)
        ]
        for line in zip_longest(*cells):
            pieces = [piece or Text() for piece in line]
            for piece, width, right in zip(pieces, widths, numeric, strict=True):
                (piece.pad_left if right else piece.pad_right)(max(width - piece.cell_len, 0))
            yield Text(" " * gap).join(pieces)
        if row is head:
            yield Text("─" * (sum(widths) + gap * (len(widths) - 1)))


def _layout(texts: list[list[str]], room: int) -> tuple[list[int], int] | None:
    """Column widths and the gap between them. None if only cutting a number or a short word would make it fit."""
    from rich.cells import cell_len

    def least(text: str) -> int:
        words = text.split()
        if len(text) <= _SHORT and any(map(_NUMBER.fullmatch, words)):
            return cell_len(text)
        return max(
            (cell_len(word if _NUMBER.fullmatch(word) else word[:_SHORT]) for word in words), default=0
        )

    columns = list(zip(*texts, strict=True))
    full = [max(1, *map(cell_len, column)) for column in columns]
    if sum(full) + 2 * (len(full) - 1) <= room:
        return full, 2
    floors = [max(1, *map(least, column)) for column in columns]
    for gap in (2, 1):
        widths = list(floors)
        if (spare := room - sum(widths) - gap * (len(widths) - 1)) >= 0:
            while spare and (wrapped := [at for at, width in enumerate(widths) if width < full[at]]):
                widths[min(wrapped, key=widths.__getitem__)] += 1
                spare -= 1
            return widths, gap
    return None


def to_csv(table: Table) -> str:
    return csv_text((table.columns, *table.rows))
