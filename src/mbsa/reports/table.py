"""A table as data, and its renderings as text and CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mbsa.reports.plain import number, one_line

Cell = str | int | float | None
_COLOURS = {"pass": "green", "fail": "bold red", "undecided": "yellow", "error": "bold red"}
_UNWRAPPED = 100_000


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""


def cell_text(cell: Cell) -> str:
    return number(cell) if cell is None or isinstance(cell, float) else one_line(str(cell))


def to_text(blocks: Iterable[Table | str], terminal_width: int | None = None) -> str:
    """Tables and paragraphs. Only a terminal gets colour and wrapping, so that logs keep a row on a line."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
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
        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        texts = [[cell_text(cell) for cell in row] for row in block.rows]
        for at, column in enumerate(block.columns):
            numeric = any(isinstance(row[at], int | float) for row in block.rows)
            short = all(len(row[at]) <= 14 for row in texts)
            table.add_column(
                Text(one_line(column)), justify="right" if numeric else "left", overflow="fold", no_wrap=short
            )
        for row in texts:
            table.add_row(*(Text(text, style=_COLOURS.get(text, "")) for text in row))
        console.print(table)
    return "".join(line.rstrip() + "\n" for line in out.getvalue().splitlines())


def to_csv(table: Table) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [_inert(cell) for cell in row] for row in (table.columns, *table.rows)
    )
    return out.getvalue()


def _inert(cell: Cell) -> Cell:
    """Spreadsheets run a cell that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
