"""Diagrams as shapes and lines, each of which shows one element of the model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from mbsa.formats.xmi.element import Element

Point = tuple[int, int]
DiagramKind = Literal["blockdefinition", "requirement", "internalblock", "activity", "stateMachine"]
TITLE_HEIGHT = 24
PORT_SIZE = 20


@dataclass(eq=False)
class Shape:
    type: str
    """Papyrus' name for this kind of view, such as `State_Shape`."""
    element: Element
    width: int = 20
    height: int = 20
    x: int = 0
    y: int = 0
    """From the corner of the compartment that holds it or, for a port, of the shape that it sits on."""
    parent: Shape | None = None
    inner: list[Shape] = field(default_factory=list)
    ports: list[Shape] = field(default_factory=list)
    rows: list[Element] = field(default_factory=list)
    """The attributes that a block lists."""

    def add(self, shape: Shape) -> Shape:
        shape.parent = self
        (self.ports if shape.is_port else self.inner).append(shape)
        return shape

    @property
    def is_port(self) -> bool:
        return self.type == "Port_Shape"

    @property
    def title_height(self) -> int:
        return 0 if self.type == "Region_Shape" else TITLE_HEIGHT

    @property
    def corner(self) -> Point:
        """Its top left corner in the diagram."""
        if self.parent is None:
            return self.x, self.y
        x, y = self.parent.corner
        return x + self.x, y + self.y + (0 if self.is_port else self.parent.title_height)

    @property
    def centre(self) -> Point:
        x, y = self.corner
        return x + self.width // 2, y + self.height // 2

    def walk(self) -> Iterator[Shape]:
        yield self
        for each in (*self.inner, *self.ports):
            yield from each.walk()


@dataclass(eq=False)
class Line:
    type: str
    element: Element
    source: Shape
    target: Shape
    text: str = ""
    """What Papyrus will write beside it, for which the layout leaves room."""
    is_backwards: bool = False
    """Whether the layout puts the target before the source."""
    bends: list[Point] = field(default_factory=list)
    """In the diagram, from the source to the target, without those two."""


@dataclass
class DiagramView:
    kind: DiagramKind
    name: str
    element: Element
    shapes: list[Shape] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
