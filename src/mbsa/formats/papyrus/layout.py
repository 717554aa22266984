"""Place the shapes of a diagram with Graphviz, the innermost first, since their sizes decide the outer ones."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from mbsa.formats.papyrus.views import PORT_SIZE, DiagramView, Line, Point, Shape

_MARGIN, _PORT_PITCH, _LETTER_WIDTH, _POINTS_PER_INCH = 40, 36, 7, 72
_LONGEST_LABEL = 30


def text_width(text: str) -> int:
    return _LETTER_WIDTH * len(text)


def lay_out(diagram: DiagramView) -> None:
    layout = _ViewLayout(diagram)
    layout.run()
    layout.spread_twins()


class _ViewLayout:
    def __init__(self, diagram: DiagramView) -> None:
        self._diagram = diagram
        self._holders: dict[Line, Shape | None] = {}
        """For each line that has bends, the shape from whose compartment they are measured at first."""

    def run(self) -> None:
        shapes = [each for top in self._diagram.shapes for each in top.walk()]
        sides = {shape: self._sides(shape) for shape in shapes if shape.ports}
        for shape, both in sides.items():
            shape.height = max(shape.height, shape.title_height + _PORT_PITCH * max(map(len, both)))
        for shape in reversed(shapes):
            self._fit(shape)
        self._arrange(self._diagram.shapes, None)
        for shape, (left, right) in sides.items():
            self._place_ports(shape, left, 0)
            self._place_ports(shape, right, shape.width)
        for line, holder in self._holders.items():
            if holder:
                left_edge, top = holder.corner
                line.bends = [(left_edge + x, top + holder.title_height + y) for x, y in line.bends]

    def spread_twins(self) -> None:
        """Lines run from centre to centre, so several that take the same way would look like one."""
        taken: Counter[frozenset[object]] = Counter()
        for line in self._diagram.lines:
            way = frozenset((line.source, line.target, *line.bends))
            (x, y), (u, v) = line.source.centre, line.target.centre
            if aside := _PORT_PITCH * taken[way]:
                across, down = (0, aside) if abs(u - x) > abs(v - y) else (aside, 0)
                line.bends = [(a + across, b + down) for a, b in line.bends or [((x + u) // 2, (y + v) // 2)]]
            taken[way] += 1

    def _fit(self, shape: Shape) -> None:
        """Arrange what is in it, and make it large enough. Regions are stacked, and fill their owner."""
        if not shape.inner:
            return
        is_stack = shape.inner[0].type == "Region_Shape"
        if is_stack:
            width, height = max(each.width for each in shape.inner), 0
        else:
            width, height = self._arrange(shape.inner, shape)
        shape.width = max(shape.width, width)
        for region in shape.inner if is_stack else ():
            region.y, region.width = height, shape.width
            height += region.height
        shape.height = max(shape.height, height + shape.title_height)

    def _arrange(self, shapes: Sequence[Shape], holder: Shape | None) -> Point:
        """Give the shapes their places, and return the size of the room that they take."""
        import pygraphviz

        is_downwards = self._diagram.kind == "activity"
        gap = 1.8 if self._diagram.kind in ("internalblock", "blockdefinition") else 0.7
        graph = pygraphviz.AGraph(
            directed=True,
            strict=False,
            rankdir="TB" if is_downwards else "LR",
            splines="polyline",
            nodesep=0.5,
            ranksep=gap,
        )
        names = {shape: f"n{number}" for number, shape in enumerate(shapes)}
        for shape, name in names.items():
            width, height = shape.width / _POINTS_PER_INCH, shape.height / _POINTS_PER_INCH
            graph.add_node(name, shape="box", fixedsize=True, label="", width=width, height=height)
        for number, line in enumerate(self._diagram.lines):
            first, last = (_around(each, names) for each in _in_order(line))
            if first and last and (first is not last or line.source is line.target is first):
                graph.add_edge(names[first], names[last], id=number, label=_room_for(line.text), dir="none")
        drawn = json.loads(graph.draw(format="json0", prog="dot"))
        *_, right, top = map(float, drawn["bb"].split(","))

        def point(text: str) -> Point:
            x, y = map(float, text.split(","))
            return round(x) + _MARGIN, round(top - y) + _MARGIN

        centres = {each["name"]: point(each["pos"]) for each in drawn.get("objects", ())}
        for shape, name in names.items():
            shape.x, shape.y = centres[name][0] - shape.width // 2, centres[name][1] - shape.height // 2
        for edge in drawn.get("edges", ()):
            line = self._diagram.lines[int(edge["id"])]
            # Graphviz writes a line as curves, which meet at every third point.
            corners = edge.get("pos", "").split()[::3]
            bends = list(dict.fromkeys(map(point, corners if line.source is line.target else corners[1:-1])))
            line.bends, self._holders[line] = bends[::-1] if line.is_backwards else bends, holder
        return round(right) + 2 * _MARGIN, round(top) + 2 * _MARGIN

    def _sides(self, shape: Shape) -> tuple[list[Shape], list[Shape]]:
        """The ports on its left, where lines come in from outside, and those on its right."""
        inside, left = set(shape.walk()), set()
        for first, last in map(_in_order, self._diagram.lines):
            if first not in inside:
                left.add(last)
            elif last in inside:
                left.add(first)
        left |= {each for each in shape.ports if each.element.get("isConjugated") == "true"}
        return [each for each in shape.ports if each in left], [
            each for each in shape.ports if each not in left
        ]

    def _place_ports(self, shape: Shape, ports: Sequence[Shape], border: int) -> None:
        """Along one border, in the order of what they are connected to, so that few lines cross."""

        def level(port: Shape) -> float:
            ends = [(line.source, line.target) for line in self._diagram.lines]
            others = [other for pair in ends if port in pair for other in pair if other is not port]
            return fmean(
                [(each.parent if each.is_port and each.parent else each).centre[1] for each in others] or [0]
            )

        room = shape.height - shape.title_height
        for number, port in enumerate(sorted(ports, key=level)):
            port.x = border - PORT_SIZE // 2
            port.y = shape.title_height + room * (2 * number + 1) // (2 * len(ports)) - PORT_SIZE // 2


def _room_for(text: str) -> str:
    """An empty label of the text's size, so that Graphviz needs no font and never sees what a user wrote."""
    size = f'fixedsize="true" width="{text_width(text[:_LONGEST_LABEL])}" height="20"'
    return (
        f'<<table border="0" cellborder="0" cellspacing="0" cellpadding="0" {size}><tr><td></td></tr></table>>'
        if text
        else ""
    )


def _in_order(line: Line) -> tuple[Shape, Shape]:
    return (line.target, line.source) if line.is_backwards else (line.source, line.target)


def _around(shape: Shape | None, among: dict[Shape, str]) -> Shape | None:
    """The one among these shapes that is this one, or holds it."""
    while shape and shape not in among:
        shape = shape.parent
    return shape
