"""Writing SVG. Users' text reaches a picture only through `tag`, which escapes it."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from markupsafe import Markup, escape

from mbsa.reports.plain import one_line

INK, MUTED, LINE, FAINT = "#1d2733", "#5b6776", "#7c8896", "#e2e6eb"
PAPER, PANEL, BLUE, PALE_BLUE, RED = "#ffffff", "#f5f7f9", "#1f5fa8", "#e6effa", "#b3261e"
SIZE, LEADING = 12, 15
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Picture:
    title: str
    svg: Markup
    width: float
    height: float
    caption: str = ""
    shapes: Sequence[Markup] = ()
    """What is inside the SVG element."""

    def noted(self, note: str) -> Picture:
        return replace(self, caption=f"{self.caption} {note}".strip())

    def document(self) -> str:
        """For a file of its own, with the title and caption that a page would put around it."""
        width = max(self.width, 420.0)
        lines = textwrap.wrap(self.caption, int(width / (0.55 * SIZE)))
        top = self.height + 40
        shapes = [
            label(
                8, 14, "".join(wrapped(self.title, int(width / (0.6 * SIZE)), 1)), "start", font_weight="bold"
            ),
            tag("g", self.svg, transform="translate(0 28)"),
            *(label(8, top + at * LEADING, line, "start", MUTED) for at, line in enumerate(lines)),
        ]
        return f"{picture(self.title, width, top + len(lines) * LEADING, shapes).svg}\n"


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """Children that are not `Markup` are text. An underscore in an attribute's name is a hyphen."""
    written = "".join(
        f' {key.strip("_").replace("_", "-")}="{_text(f"{value:.1f}" if isinstance(value, float) else value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{''.join(map(_text, children))}</{name}>")


def _text(value: object) -> str:
    return value if isinstance(value, Markup) else escape(_NOT_IN_XML.sub("?", one_line(str(value))))


def picture(title: str, width: float, height: float, shapes: Iterable[Markup], caption: str = "") -> Picture:
    shapes = list(shapes)
    svg = tag(
        "svg",
        tag("rect", width=round(width), height=round(height), fill=PAPER),
        *shapes,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=round(width),
        height=round(height),
        role="img",
        aria_label=title,
        font_family="Helvetica, Arial, sans-serif",
        font_size=SIZE,
    )
    return Picture(title, svg, width, height, caption, shapes)


def label(x: float, y: float, text: str, anchor: str = "middle", fill: str = INK, **more: object) -> Markup:
    """`y` is the middle of the line."""
    return tag("text", text, x=float(x), y=y + SIZE * 0.35, text_anchor=anchor, fill=fill, **more)


def paragraph(x: float, y: float, lines: Sequence[str], notes: Sequence[str] = ()) -> list[Markup]:
    """Centred on the point; the notes follow the lines, in grey."""
    top = y - (len(lines) + len(notes) - 1) * LEADING / 2
    return [
        label(x, top + at * LEADING, line, fill=INK if at < len(lines) else "#45505d")
        for at, line in enumerate((*lines, *notes))
    ]


def path(
    points: Iterable[tuple[float, float]], stroke: str = LINE, fill: str = "none", **more: object
) -> Markup:
    return tag(
        "path", d="M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points), stroke=stroke, fill=fill, **more
    )


def width_of(lines: Iterable[str]) -> float:
    """An estimate that needs no font, so that a picture is the same on every machine."""

    def advance(letter: str) -> float:
        if letter in "MWmw%@…—" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.3 if letter in " .,:;'|!ijlft[]()" else 0.7 if letter.isupper() else 0.57

    return SIZE * max((sum(map(advance, line)) for line in lines), default=0.0)


def wrapped(text: str, columns: int = 26, most: int = 3) -> list[str]:
    """Part paths break after a dot."""
    marked = re.sub(r"\.(?=[^\W\d])", ".\0 ", one_line(text[: 1000 + columns * most]))
    lines = [line.replace("\0 ", "").replace("\0", "") for line in textwrap.wrap(marked, columns)]
    return lines if len(lines) <= most else [*lines[: most - 1], lines[most - 1][: columns - 1] + "…"]


def heat(share: float) -> str:
    """White for none, through amber, to a red on which dark text is still legible."""
    stops = [(255, 255, 255), (254, 232, 178), (251, 181, 110), (240, 120, 98)]
    place = min(max(share, 0.0), 1.0) ** 0.5 * (len(stops) - 1)
    at = min(int(place), len(stops) - 2)
    mixed = (a + (b - a) * (place - at) for a, b in zip(stops[at], stops[at + 1], strict=True))
    return "#" + "".join(f"{round(channel):02x}" for channel in mixed)


def stacked(title: str, pictures: Sequence[Picture], caption: str = "") -> Picture:
    """One below the other, each under its own title if it has one."""
    shapes, y = [], 0.0
    for each in pictures:
        if each.title:
            shapes.append(label(8, y + 14, each.title, "start", MUTED, font_weight="bold"))
            y += 24
        shapes.append(tag("g", *each.shapes, transform=f"translate(0 {y:.0f})"))
        y += each.height + 4
    width = max(max(each.width, width_of([each.title]) * 1.1 + 16) for each in pictures)
    return picture(title, width, y, shapes, caption)
