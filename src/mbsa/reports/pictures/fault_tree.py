"""A fault tree in the symbols of IEC 61025, top event first, on as many sheets as it takes to stay legible."""

from __future__ import annotations

import re
from dataclasses import replace

from markupsafe import Markup

from mbsa.analysis.fault_tree import Event, Gate, HouseEvent
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.svg import Picture, tag
from mbsa.reports.pictures.tree_view import TreeBranch, TreeView
from mbsa.reports.plain import isolated
from mbsa.solvers.queries.trees import BY_THE_END, ON_ROUTE

_MOST_LEAVES, _MOST_INPUTS, _DEEPEST = 30, 5, 12
_COLUMNS, _LEVELS = 8, 4
"""Of one sheet."""
_WIDTH, _GAP, _SYMBOL, _FONT, _LEADING = 118.0, 8.0, 30.0, 11, 13.0
_LETTERS, _LINES = 20, 5
# Each symbol hangs from the origin.
_OR = "M0,0 Q15,7 15,30 Q0,19 -15,30 Q-15,7 0,0Z"
_SYMBOLS = {
    "or": _OR,
    "at_least": _OR,
    "xor": f"{_OR} M-15,30 L0,0 L15,30",
    "and": "M-15,30 V15 A15,15 0 0 1 15,15 V30Z",
    "not": "M0,0 A4,4 0 0 0 0,8 A4,4 0 0 0 0,0 M0,8 L14,30 H-14Z",
    "basic": "M0,0 A12,12 0 0 0 0,24 A12,12 0 0 0 0,0Z",
    "undeveloped": "M0,0 L18,12 L0,24 L-18,12Z",
    "house": "M0,0 L12,10 V24 H-12 V10Z",
    "transfer": "M0,0 L16,26 H-16Z",
}
_KEY = {
    "or": "OR",
    "and": "AND",
    "at_least": "at least so many inputs",
    "not": "NOT",
    "basic": "basic event",
    "house": "house event",
    "undeveloped": "not developed here",
    "transfer": "transfer to that sheet",
}


def fault_tree_sheets(view: TreeView) -> list[Picture]:
    """The last has the caption."""
    root = view.branches(_MOST_LEAVES, _MOST_INPUTS, _DEEPEST)
    sheets = _Sheets(root)
    pictures = [_Drawing(view, sheets, top).picture() for top in sheets.tops]
    caption = view.caption
    if root.gate and root.gate.is_disjoint:
        caption += " The routes exclude each other, so their probabilities add."
    if any(branch.omitted and not branch.repeated for branch in root.walk()):
        caption += (
            " The branches that matter most are drawn, and every probability counts all that lies under it."
        )
    return [*pictures[:-1], replace(pictures[-1], caption=caption.strip())]


def fault_tree_picture(view: TreeView) -> Picture:
    sheets = fault_tree_sheets(view)
    return svg.stacked("Fault tree", sheets, sheets[-1].caption) if sheets[1:] else sheets[0]


def key_picture() -> Picture:
    shapes, x = [], 24.0
    for kind, meaning in _KEY.items():
        shapes += [_symbol(kind, x, 4, "2" * (kind == "at_least")), svg.label(x + 22, 19, meaning, "start")]
        x += svg.width_of([meaning]) + 58
    return svg.picture("Symbols of the fault trees", x - 24, 38, shapes)


class _Sheets:
    """Which gates are opened on which sheet. A gate that does not fit starts a later one."""

    def __init__(self, root: TreeBranch) -> None:
        self.tops, self.opened = [root], set[TreeBranch]()
        self.number_of: dict[Event | None, int] = {}
        for sheet, top in enumerate(self.tops, 1):
            columns, pending = 1, [(top, 1)]
            for branch, level in (each for each in pending if each[0].inputs):
                more = len(branch.inputs) + bool(branch.omitted) - 1
                if branch is top or (columns + more <= _COLUMNS and level < _LEVELS):
                    columns += more
                    self.opened.add(branch)
                    self.number_of[branch.gate] = sheet
                    pending += [(child, level + 1) for child in branch.inputs]
                else:
                    self.tops.append(branch)


class _Drawing:
    """Leaves stand side by side, and a gate above the middle of its inputs."""

    def __init__(self, view: TreeView, sheets: _Sheets, top: TreeBranch) -> None:
        self._view, self._sheets, self._top, self._columns = view, sheets, top, 0
        self._heights: list[float] = []
        self._names, level = {top: top.name}, [top]
        while level:
            self._heights.append((max(2, *(len(_lines(self._names[x])) for x in level)) + 1) * _LEADING + 9)
            self._names |= {child: _under(branch, child) for branch in level for child in branch.inputs}
            level = [child for branch in level if self._is_open(branch) for child in branch.inputs]

    def _is_open(self, branch: TreeBranch) -> bool:
        return bool(branch.inputs) and (branch is self._top or branch not in self._sheets.tops)

    def _y(self, level: int) -> float:
        return _GAP / 2 + sum(self._heights[:level]) + level * (_SYMBOL + 3 * _GAP)

    def picture(self) -> Picture:
        tops, (shapes, _) = self._sheets.tops, self._subtree(self._top, 0)
        title = f"Fault tree, sheet {tops.index(self._top) + 1} of {len(tops)}" if tops[1:] else "Fault tree"
        size = self._columns * (_WIDTH + _GAP) + _GAP, self._y(len(self._heights)) - 2 * _GAP
        return svg.picture(title, *size, [tag("g", shapes, font_size=_FONT)])

    def _subtree(self, branch: TreeBranch, level: int) -> tuple[Markup, float]:
        """Its shapes, and where across the sheet its output leaves."""
        event, gate = branch.event, branch.gate
        note = self._view.figure(branch)
        if not (gate and self._is_open(branch)):
            sheet = self._sheets.number_of.get(gate) if branch.inputs or branch.repeated else None
            kind = "house" if isinstance(event, HouseEvent) else "undeveloped" if gate else "basic"
            return self._leaf(
                self._names[branch], note, level, "transfer" if sheet else kind, str(sheet or ""), event.label
            )
        inputs = [self._subtree(child, level + 1) for child in branch.inputs]
        if branch.omitted:
            inputs.append(
                self._leaf(
                    f"{branch.omitted:,} more inputs",
                    self._view.figure_of_omitted(branch),
                    level + 1,
                    "undeveloped",
                )
            )
        x, below = (inputs[0][1] + inputs[-1][1]) / 2, self._y(level + 1)
        bus = below - _GAP
        wires = [svg.path([(at, bus), (at, below)], svg.INK) for _, at in inputs]
        wires += [
            svg.path([(x, below - 3.3 * _GAP), (x, bus)], svg.INK),
            svg.path([(inputs[0][1], bus), (inputs[-1][1], bus)], svg.INK),
        ]
        head = self._event(self._names[branch], note, x, level, gate.kind, _mark(gate), event.label)
        inner = tag("g", *wires, *(shapes for shapes, _ in inputs), class_="inputs")
        return tag("g", inner, tag("g", head, class_="gate", tabindex=0, role="button")), x

    def _leaf(
        self, name: str, note: str, level: int, kind: str, mark: str = "", label: str = ""
    ) -> tuple[Markup, float]:
        x = _GAP + _WIDTH / 2 + self._columns * (_WIDTH + _GAP)
        self._columns += 1
        return self._event(name, note, x, level, kind, mark, label), x

    def _event(self, name: str, note: str, x: float, level: int, kind: str, mark: str, label: str) -> Markup:
        """A description with its probability, and the symbol under it."""
        y, height, lines = self._y(level), self._heights[level], _lines(name)
        fill = svg.PAPER if kind in ("basic", "house") else svg.PALE_BLUE
        first = y + (height - len(lines) * _LEADING) / 2 - 1
        return tag(
            "g",
            tag("title", ": ".join(filter(None, [name, label]))),
            tag("rect", x=x - _WIDTH / 2, y=y, width=_WIDTH, height=height, fill=fill, stroke=svg.INK),
            *(_fitted(x, first + at * _LEADING, line) for at, line in enumerate(lines)),
            svg.label(x, y + height - 10, note, font_weight="bold"),
            svg.path([(x, y + height), (x, y + height + _GAP)], svg.INK),
            _symbol(kind, x, y + height + _GAP, mark),
        )


def _under(gate: TreeBranch, child: TreeBranch) -> str:
    """The child's name without its route, and without its phase if that is the gate's too."""
    (_, above), (name, own) = (
        re.split(f"{BY_THE_END}|$", each.name.partition(ON_ROUTE)[0], maxsplit=1) for each in (gate, child)
    )
    return name if own in ("", above) else f"{name}{BY_THE_END}{own}"


def _lines(name: str) -> list[str]:
    return svg.wrapped(name, _LETTERS, _LINES)


def _fitted(x: float, y: float, line: str) -> Markup:
    """A line of wide letters is squeezed into its box."""
    is_wide = svg.width_of([line]) * _FONT / svg.SIZE > _WIDTH - 2
    squeeze = {"textLength": _WIDTH - 6, "lengthAdjust": "spacingAndGlyphs"} if is_wide else {}
    return svg.label(x, y, isolated(line), "middle", svg.INK, **squeeze)


def _mark(gate: Gate) -> str:
    return f"{gate.minimum}/{len(gate.inputs)}" if gate.kind == "at_least" else ""


def _symbol(kind: str, x: float, y: float, mark: str) -> Markup:
    outline = tag("path", d=_SYMBOLS[kind], fill=svg.PAPER, stroke=svg.INK)
    size = 10 if len(mark) < 4 else 7
    text = [svg.label(0, 17 if kind == "transfer" else 15, mark, font_size=size)] if mark else []
    return tag("g", outline, *text, transform=f"translate({x:.1f} {y:.1f})")
