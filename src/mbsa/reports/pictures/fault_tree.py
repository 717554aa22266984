"""A fault tree, top event on the left, with the probability of every gate."""

from __future__ import annotations

from markupsafe import Markup

from mbsa.analysis.fault_tree import Gate, HouseEvent
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.graph import Box
from mbsa.reports.pictures.svg import Picture, tag
from mbsa.reports.pictures.tree_view import Branch, TreeView, gate_word
from mbsa.reports.plain import isolated, number

_MOST_LEAVES, _MOST_INPUTS, _DEEPEST = 20, 9, 5
_ONE_LINE = 15
_SYMBOL, _GAP = 40.0, 6.0
# Lying on their side, with the output at the origin.
_OR = "M0,0 Q10,-13 34,-13 Q28,0 34,13 Q10,13 0,0Z"
_AND = "M34,-13 H13 A13,13 0 0 0 13,13 H34Z"


def fault_tree_picture(view: TreeView) -> Picture:
    root = view.branches(_MOST_LEAVES, _MOST_INPUTS, _DEEPEST)
    drawing = _Drawing(root)
    shapes, _ = drawing.subtree(root, 0)
    caption = view.caption
    if any(branch.omitted and not branch.repeated for branch in root.walk()):
        caption += " Only the likeliest branches are drawn; dashed boxes hold more."
    return svg.picture("Fault tree", drawing.width, drawing.bottom, [shapes], caption.strip())


class _Drawing:
    """Leaves are stacked, and a gate faces the middle of its inputs, so that no two gates' wires meet."""

    def __init__(self, root: Branch) -> None:
        self._lefts, level = [_GAP], [root]
        while level:
            widths = [_box(branch).size[0] for branch in level if branch.inputs]
            self._lefts.append(self._lefts[-1] + max(widths, default=0) + _SYMBOL + 4 * _GAP)
            level = [child for branch in level for child in branch.inputs]
        self.width, self.bottom = 0.0, _GAP

    def subtree(self, branch: Branch, depth: int) -> tuple[Markup, float]:
        """Its shapes, and the height at which its output leaves."""
        box, left = _box(branch), self._lefts[depth]
        if not branch.inputs or not branch.gate:
            return self._leaf(box, left)
        inner, (width, height) = self._lefts[depth + 1], box.size
        # A tall gate over few inputs must not reach into the row above.
        self.bottom += max(0.0, height - 27 * len(branch.inputs)) / 2
        inputs = [self.subtree(child, depth + 1) for child in branch.inputs]
        if branch.omitted:
            inputs.append(self._leaf(Box(f"{branch.omitted:,} more, none likelier", dashed=True), inner))
        y = (inputs[0][1] + inputs[-1][1]) / 2
        self.bottom = max(self.bottom, y + height / 2 + _GAP)
        bus = inner - 2 * _GAP
        wires = [
            svg.path([(left + width + _SYMBOL - _GAP, y), (bus, y), (bus, at), (inner, at)])
            for _, at in inputs
        ]
        below = tag("g", *wires, *(shapes for shapes, _ in inputs), class_="inputs")
        head = box.draw(left + width / 2, y), _symbol(branch.gate, left + width, y)
        return tag("g", below, tag("g", *head, class_="gate", tabindex=0, role="button")), y

    def _leaf(self, box: Box, left: float) -> tuple[Markup, float]:
        width, height = box.size
        y = self.bottom + height / 2
        self.width, self.bottom = max(self.width, left + width + _GAP), self.bottom + height + _GAP
        return box.draw(left + width / 2, y), y


def _box(branch: Branch) -> Box:
    event = branch.event
    note = str(event.state).lower() if isinstance(event, HouseEvent) else number(branch.probability, 3)
    tooltip = ": ".join(filter(None, [event.name, event.label]))
    if not (gate := branch.gate):
        if len(event.name) <= _ONE_LINE:
            return Box(f"{isolated(event.name)}: {note}", (), "round", tooltip=tooltip)
        return Box(event.name, [note], "round", tooltip=tooltip)
    if branch.repeated:
        note += " · drawn elsewhere"
    elif not branch.inputs:
        note += f" · {gate_word(gate)}" + ("" if gate.kind == "at_least" else f" of {branch.omitted:,}")
    return Box(event.name, [note], fill=svg.PALE_BLUE, dashed=not branch.inputs, tooltip=tooltip)


def _symbol(gate: Gate, x: float, y: float) -> Markup:
    word = gate_word(gate)
    outline = tag("path", d=_AND if gate.kind in ("and", "not") else _OR, fill=svg.PAPER, stroke=svg.INK)
    text = svg.label(19, -1, word, font_size=9 if len(word) < 6 else 6, font_weight="bold")
    return tag("g", svg.path([(-6, 0), (0, 0)]), outline, text, transform=f"translate({x + 6:.1f} {y:.1f})")
