"""The event sequence diagram at the size of a page: a run of steps without a fork is one box."""

from __future__ import annotations

from collections.abc import Sequence

from mbsa.reports.pictures import svg
from mbsa.reports.pictures.graph import Arrow, Box, Graph
from mbsa.reports.pictures.svg import Picture
from mbsa.studies.planner.sequence_tree import SequenceBranch, Symbol

_MOST_STEPS, _COLUMNS = 5, 36
_PREFIXES = {"condition": "if ", "state": "→ "}


def sequence_picture(branches: Sequence[SequenceBranch], caption: str) -> Picture:
    graph = Graph()
    last: list[Box] = []
    for branch in branches:
        before = None if branch.parent is None else last[branch.parent]
        steps = [symbol for symbol in branch.symbols if symbol.kind != "end"]
        boxes = [_run(steps)] if steps else []
        boxes += [Box(end.text, (), "round", "#f9dedc") for end in branch.symbols if end.kind == "end"]
        for box in boxes:
            graph.boxes.append(box)
            graph.arrows += [Arrow(before, box)] if before else []
            before = box
        assert before
        last.append(before)
    legend = (
        "A box lists conditions, events and the states they lead to, in order; round boxes end a scenario."
    )
    return graph.draw("Event sequence diagram", f"{caption} {legend}")


def _run(steps: list[Symbol]) -> Box:
    texts = [_PREFIXES.get(step.kind, "") + step.text for step in steps]
    shown = texts
    if len(texts) > _MOST_STEPS:
        shown = [*texts[:2], f"({len(texts) - 4} more steps)", *texts[-2:]]
    lines = [line for text in shown for line in svg.wrapped(text, _COLUMNS, 2)]
    return Box("", lines, dashed=shown is not texts, tooltip="; ".join(texts))
