"""The generalised event sequence diagram as DOT, SVG and JSON."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

from mbsa.reports.plain import one_line
from mbsa.studies.planner.sequence_tree import SequenceBranch, Symbol

_LOOKS = {
    "event": 'shape=box, fillcolor="#ffffff"',
    "condition": 'shape=diamond, fillcolor="#fdf3d0"',
    "state": 'shape=ellipse, fillcolor="#e3eefa"',
    "end": 'shape=ellipse, peripheries=2, fillcolor="#dfe3e8"',
}
_WIDTHS, _MOST_LINES = {"condition": 20}, 40


def to_dict(branches: Sequence[SequenceBranch]) -> list[dict[str, Any]]:
    return [
        {
            "id": number,
            "parent": branch.parent,
            "symbols": [symbol._asdict() for symbol in branch.symbols],
            "scenarios": branch.scenarios,
        }
        for number, branch in enumerate(branches)
    ]


def to_dot(branches: Sequence[SequenceBranch], caption: str) -> str:
    lines = [
        "digraph scenarios {",
        f"  graph [rankdir=LR, ordering=out, ranksep=0.3, label={_label(caption, 200)}];",
        '  graph [fontname="Helvetica", labelloc=t, labeljust=l];',
        '  node [fontname="Helvetica", fontsize=10, style=filled, color="#44505c"];',
        '  edge [color="#44505c", arrowsize=0.6];',
    ]
    last: list[str] = []
    for number, branch in enumerate(branches):
        before = None if branch.parent is None else last[branch.parent]
        for at, symbol in enumerate(branch.symbols):
            name = f"n{number}_{at}"
            if at == len(branch.symbols) - 1 and branch.scenarios:
                symbol = Symbol(symbol.kind, f"{symbol.text}\n#{', #'.join(map(str, branch.scenarios))}")
            lines.append(
                f"  {name} [label={_label(symbol.text, _WIDTHS.get(symbol.kind, 34))}, {_LOOKS[symbol.kind]}];"
            )
            lines += [f"  {before} -> {name};"] if before else []
            before = name
        last.append(name)
    return "\n".join([*lines, "}"]) + "\n"


def to_svg(branches: Sequence[SequenceBranch], caption: str) -> str:
    import pygraphviz

    return str(pygraphviz.AGraph(string=to_dot(branches, caption)).draw(format="svg", prog="dot"), "utf-8")


def _label(text: str, width: int) -> str:
    """Graphviz would expand backslash escapes and character entities in users' names."""
    lines = [part for line in text.split("\n") for part in textwrap.wrap(one_line(line), width)]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"... and {len(lines) - _MOST_LINES} more lines"]
    escaped = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'
