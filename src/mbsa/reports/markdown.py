"""Tables and paragraphs as Markdown, for a comment on a pull request."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from mbsa.core.diagnostics import Diagnostic
from mbsa.reports.plain import one_line
from mbsa.reports.table import Cell, Table, cell_text

_ALARMS = {"fail", "undecided", "error", "regression", "expired", "exceeded"}


def to_markdown(headline: str, blocks: Iterable[Table | str], diagnostics: Sequence[Diagnostic]) -> str:
    pieces = [f"### {_escaped(headline)}", *(_block(block) for block in blocks)]
    if diagnostics:
        rows = [[each.severity, str(each.location), each.message, each.fix] for each in diagnostics]
        pieces.append(_block(Table(["severity", "where", "finding", "fix"], rows, "Findings in the input")))
    return "\n\n".join(pieces) + "\n"


def _block(block: Table | str) -> str:
    if isinstance(block, str):
        head, *items = (_escaped(line.strip()) for line in block.split("\n"))
        return "\n".join([f"**{head}**", "", *(f"- {item}" for item in items)]) if items else head
    numeric = map(block.is_numeric, range(len(block.columns)))
    rows = [
        [_escaped(column) for column in block.columns],
        ["---:" if right else "---" for right in numeric],
        *([_cell(cell) for cell in row] for row in block.rows),
    ]
    title = [f"**{_escaped(block.title)}**", ""] if block.title else []
    return "\n".join([*title, *(f"| {' | '.join(row)} |" for row in rows)])


def _cell(cell: Cell) -> str:
    return f"**{cell}**" if cell in _ALARMS else _escaped(cell_text(cell))


def _escaped(text: str) -> str:
    """A name in a model must not become markup, a link, a mention or a GitLab quick action."""
    text = re.sub(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])|^/|^[-+](?= )", r"\\\g<0>", one_line(text))
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return text.replace("@", "@&#8203;").replace("://", ":&#8203;//")
