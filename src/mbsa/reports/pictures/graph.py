"""Boxes and arrows. Graphviz places them, and is given only their sizes, never their text."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from markupsafe import Markup

from mbsa.reports.pictures import svg
from mbsa.reports.pictures.svg import Picture, tag

_MARGIN, _PAGE_WIDTH, _POINTS_PER_INCH = 8.0, 980, 72
_IN_A_ROW, _BETWEEN = 6, 5.0
_MARKS = {"start": 14.0, "end": 18.0, "choice": 22.0}


@dataclass(eq=False)
class Frame:
    title: str
    inside: Frame | None = None
    fill: str = svg.PANEL


@dataclass(eq=False)
class Box:
    name: str = ""
    notes: Sequence[str] = ()
    shape: Literal["box", "round", "start", "end", "choice"] = "box"
    fill: str = svg.PAPER
    dashed: bool = False
    inside: Frame | None = None
    tooltip: str = ""
    link: Mapping[str, str] | None = None
    """The attributes of the link that it is, in a report."""
    most_lines: int = 3

    @property
    def size(self) -> tuple[float, float]:
        if self.shape in _MARKS:
            return _MARKS[self.shape], _MARKS[self.shape]
        lines = [*svg.wrapped(self.name, most=self.most_lines), *self.notes]
        return max(svg.width_of(lines) + 22, 44), len(lines) * svg.LEADING + 12.0

    def draw(self, x: float, y: float) -> Markup:
        width, height = self.size
        if self.shape == "choice":
            corners = [(x - 11, y), (x, y - 11), (x + 11, y), (x, y + 11), (x - 11, y)]
            shapes = [svg.path(corners, fill=self.fill)]
        elif self.shape in _MARKS:
            ring = tag("circle", cx=x, cy=y, r=width / 2, fill=svg.PAPER, stroke=svg.INK)
            shapes = [ring, tag("circle", cx=x, cy=y, r=7 if self.shape == "start" else 5, fill=svg.INK)]
        else:
            outline = tag(
                "rect",
                x=x - width / 2,
                y=y - height / 2,
                width=width,
                height=height,
                rx=13 if self.shape == "round" else 3,
                fill=self.fill,
                stroke=svg.LINE,
                stroke_dasharray="4 3" if self.dashed else None,
            )
            shapes = [outline, *svg.paragraph(x, y, svg.wrapped(self.name, most=self.most_lines), self.notes)]
        return tag(
            "a" if self.link else "g", tag("title", self.tooltip or self.name), *shapes, **self.link or {}
        )


@dataclass(frozen=True)
class Arrow:
    source: Box
    target: Box
    text: str = ""
    colour: str = svg.LINE
    dashed: bool = False


@dataclass
class Graph:
    boxes: list[Box] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)

    def draw(self, title: str, caption: str = "") -> Picture:
        """Left to right, unless top to bottom fits a page better."""
        layout = _Layout(self, "LR")
        if layout.width > 1.2 * _PAGE_WIDTH:
            layout = min(layout, _Layout(self, "TB"), key=lambda each: each.width)
        boxes = (box.draw(*layout.places[box]) for box in self.boxes)
        return svg.picture(title, layout.width, layout.height, [*layout.background(), *boxes], caption)


def tiles(title: str, boxes: Sequence[Box]) -> Picture:
    """Boxes without arrows, in rows like words on a page."""
    shapes, x, y, width, height = [], _MARGIN, _MARGIN, 0.0, 0.0
    for box in boxes:
        across, down = box.size
        if x > _MARGIN and x + across > _PAGE_WIDTH:
            x, y, height = _MARGIN, y + height + _BETWEEN, 0.0
        shapes.append(box.draw(x + across / 2, y + down / 2))
        x, width, height = x + across + _BETWEEN, max(width, x + across), max(height, down)
    return svg.picture(title, width + _MARGIN, y + height + _MARGIN, shapes)


class _Layout:
    def __init__(self, graph: Graph, direction: str) -> None:
        import pygraphviz

        self._graph = graph
        self._frames: dict[Frame, str] = {}
        self._names = {box: f"n{number}" for number, box in enumerate(graph.boxes)}
        lines = [f"digraph {{ graph [rankdir={direction}, newrank=true, nodesep=0.2, ranksep=0.4];"]
        lines += ['node [shape=box, fixedsize=true, label=""]; edge [arrowsize=0.7];', *self._nodes()]
        for number, arrow in enumerate(graph.arrows):
            room = f", label={_blank(svg.wrapped(arrow.text))}" if arrow.text else ""
            lines.append(f"{self._names[arrow.source]} -> {self._names[arrow.target]} [id={number}{room}];")
        lines += self._rows_of_loose_boxes()
        drawn = pygraphviz.AGraph(string="\n".join([*lines, "}"])).draw(format="json0", prog="dot")
        self._found = json.loads(drawn)
        *_, width, self._top = map(float, self._found["bb"].split(","))
        self.width, self.height = width + 2 * _MARGIN, self._top + 2 * _MARGIN
        self._objects = {each["name"]: each for each in self._found.get("objects", ())}
        self.places = {box: self._point(self._objects[name]["pos"]) for box, name in self._names.items()}

    def _nodes(self) -> Iterator[str]:
        for box, name in self._names.items():
            opening, frame = [], box.inside
            while frame:
                cluster = self._frames.setdefault(frame, f"cluster{len(self._frames)}")
                opening.append(f"subgraph {cluster} {{ labeljust=l; label={_blank(_heading(frame))};")
                frame = frame.inside
            width, height = (side / _POINTS_PER_INCH for side in box.size)
            node = f"{name} [width={width:.3f}, height={height:.3f}];"
            yield " ".join([*reversed(opening), node, "}" * len(opening)])

    def _rows_of_loose_boxes(self) -> Iterator[str]:
        """Boxes without arrows would all share one rank."""
        wired = {box for arrow in self._graph.arrows for box in (arrow.source, arrow.target)}
        loose: dict[Frame | None, list[str]] = {}
        for box, name in self._names.items():
            if box not in wired:
                loose.setdefault(box.inside, []).append(name)
        for names in loose.values():
            rows = math.ceil(len(names) / _IN_A_ROW)
            yield from (f"{a} -> {b} [style=invis];" for a, b in zip(names, names[rows:], strict=False))

    def _point(self, text: str) -> tuple[float, float]:
        x, y = map(float, text.split(",")[-2:])
        return x + _MARGIN, self._top - y + _MARGIN

    def background(self) -> Iterator[Markup]:
        """Frames, outermost first, then arrows."""
        bounds = {frame: self._objects[name]["bb"].split(",") for frame, name in self._frames.items()}
        for frame, box in sorted(bounds.items(), key=lambda entry: float(entry[1][0])):
            (left, bottom), (right, top) = self._point(",".join(box[:2])), self._point(",".join(box[2:]))
            size = {"width": right - left, "height": bottom - top}
            yield tag("rect", x=left, y=top, **size, rx=6, fill=frame.fill, stroke="#c3cad3")
            yield svg.label(
                left + 8, top + 12, "".join(_heading(frame)), "start", svg.MUTED, font_weight="bold"
            )
        for edge in self._found.get("edges", ()):
            if "pos" in edge and "id" in edge:
                yield from self._arrow(self._graph.arrows[int(edge["id"])], edge)

    def _arrow(self, arrow: Arrow, edge: dict[str, Any]) -> Iterator[Markup]:
        tip, start, *curve = map(self._point, edge["pos"].split())
        course = f"M{start[0]:.1f},{start[1]:.1f} C" + " ".join(f"{x:.1f},{y:.1f}" for x, y in curve)
        dashes = "4 3" if arrow.dashed else None
        yield tag("path", d=course, fill="none", stroke=arrow.colour, stroke_dasharray=dashes)
        angle = math.atan2(tip[1] - curve[-1][1], tip[0] - curve[-1][0])
        barbs = [(tip[0] - 9 * math.cos(angle + a), tip[1] - 9 * math.sin(angle + a)) for a in (-0.33, 0.33)]
        yield svg.path([tip, *barbs], "none", arrow.colour)
        if arrow.text:
            yield from svg.paragraph(*self._point(edge["lp"]), (), svg.wrapped(arrow.text))


def _heading(frame: Frame) -> list[str]:
    return svg.wrapped(frame.title, 48, 1)


def _blank(lines: Sequence[str]) -> str:
    size = f'width="{svg.width_of(lines) * 1.1 + 6:.0f}" height="{max(len(lines), 1) * svg.LEADING}"'
    return f'<<table border="0" fixedsize="true" {size}><tr><td></td></tr></table>>'
