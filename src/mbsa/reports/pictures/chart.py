"""Axes for curves, densities and trends."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from markupsafe import Markup

from mbsa.reports.pictures import svg
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.plain import number

WIDTH, HEIGHT = 470.0, 240.0
_LEFT, _RIGHT, _TOP, _BOTTOM = 66.0, WIDTH - 22, 14.0, HEIGHT - 42
_LOG_FROM_RATIO = 50


class Axis:
    """Covers the values with round ticks; logarithmic where they span decades and that is allowed."""

    def __init__(self, values: Iterable[float], title: str = "", *, may_be_log: bool = True) -> None:
        finite = [value for value in values if math.isfinite(value)] or [0.0]
        positive = [value for value in finite if value > 1e-300]
        self.title = title
        self.log = may_be_log and bool(positive) and max(positive) > _LOG_FROM_RATIO * min(positive)
        if self.log:
            low, high = math.floor(math.log10(min(positive))), min(math.ceil(math.log10(max(positive))), 308)
            ticks = [10.0**power for power in range(high, low - 1, -math.ceil((high - low) / 6))]
            self._ends = float(low), float(high)
        else:
            ticks = _round_ticks(min(finite), max(finite))
            self._ends = ticks[0], ticks[-1]
        digits = next((n for n in range(5, 17) if len({number(tick, n) for tick in ticks}) == len(ticks)), 17)
        self.ticks = [(tick, number(tick, digits)) for tick in ticks]

    @classmethod
    def of_names(cls, names: Sequence[str], title: str, most: int) -> Axis:
        """Name number n is at n."""
        axis = cls([], title)
        axis._ends = -0.5, len(names) - 0.5
        places = range(0, len(names), math.ceil(len(names) / most))
        axis.ticks = [(at, names[at] if len(names[at]) <= 12 else f"…{names[at][-11:]}") for at in places]
        return axis

    def fraction(self, value: float) -> float:
        """Values off the axis, such as 0 on a logarithmic one, lie at its end."""
        if self.log:
            value = math.log10(value) if value > 0 else -math.inf
        low, high = self._ends
        return min(max((value - low) / (high - low), 0.0), 1.0)


def _round_ticks(low: float, high: float) -> list[float]:
    if high - low <= max(1e-12 * abs(high), 1e-300):
        low, high = min(low, 0.0), high if high > 1e-300 else 1.0
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (unit * factor) <= 5.5)
    return [n * step for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


class Chart:
    def __init__(self, x: Axis, y: Axis) -> None:
        self._x, self._y = x, y
        self.shapes: list[Markup] = [svg.label((_LEFT + _RIGHT) / 2, HEIGHT - 9, x.title, fill=svg.MUTED)]
        turned = f"rotate(-90 9 {(_TOP + _BOTTOM) / 2:.0f})"
        self.shapes.append(svg.label(9, (_TOP + _BOTTOM) / 2, y.title, fill=svg.MUTED, transform=turned))
        for value, text in y.ticks:
            _, height = self.point(0, value)
            self.shapes.append(svg.path([(_LEFT, height), (_RIGHT, height)], svg.FAINT))
            self.shapes.append(svg.label(_LEFT - 5, height, text, "end", svg.MUTED, font_size=10))
        for value, text in x.ticks:
            across, _ = self.point(value, 0)
            self.shapes.append(svg.path([(across, _BOTTOM), (across, _BOTTOM + 4)]))
            self.shapes.append(svg.label(across, _BOTTOM + 12, text, fill=svg.MUTED, font_size=10))
        self.shapes.append(svg.path([(_LEFT, _BOTTOM), (_RIGHT, _BOTTOM)]))

    def point(self, x: float, y: float) -> tuple[float, float]:
        across, up = self._x.fraction(x), self._y.fraction(y)
        return _LEFT + across * (_RIGHT - _LEFT), _BOTTOM - up * (_BOTTOM - _TOP)

    def line(self, points: Sequence[tuple[float, float]], colour: str = svg.BLUE, **more: str) -> None:
        self.shapes.append(svg.path([self.point(*each) for each in points], colour, stroke_width=1.8, **more))

    def area(self, points: Sequence[tuple[float, float]]) -> None:
        self.shapes.append(svg.path([self.point(*each) for each in points], "none", "#1f5fa829"))

    def dot(self, x: float, y: float, tooltip: str, colour: str = svg.BLUE) -> None:
        across, up = self.point(x, y)
        self.shapes.append(svg.tag("circle", svg.tag("title", tooltip), cx=across, cy=up, r=3.2, fill=colour))

    def mark(
        self, text: str, colour: str, *, x: float | None = None, y: float | None = None, row: int = 0
    ) -> None:
        """A labelled dashed line across the chart."""
        across, up = self.point(x or 0, y or 0)
        ends = [(_LEFT, up), (_RIGHT, up)] if x is None else [(across, _TOP), (across, _BOTTOM)]
        self.shapes.append(svg.path(ends, colour, stroke_dasharray="5 3", stroke_width=1.4))
        if x is None:
            self.shapes.append(svg.label(_LEFT + 4, up - 8, text, "start", colour))
        else:
            side = (4, "start") if across < WIDTH / 2 else (-4, "end")
            self.shapes.append(svg.label(across + side[0], _TOP + 6 + 15 * row, text, side[1], colour))

    def picture(self, title: str, caption: str = "") -> Picture:
        return svg.picture(title, WIDTH, HEIGHT, self.shapes, caption)
