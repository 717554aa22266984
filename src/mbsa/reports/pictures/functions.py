"""The function-time diagram: which functions each route requires, and when."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

from markupsafe import Markup

from mbsa.formats.xmi.model import Element
from mbsa.readers.reliability.routes import NamedRoute, PhaseFunctions
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.chart import Axis
from mbsa.reports.pictures.svg import Picture

_PLOT, _ROW, _HEAD, _MARGIN = 520.0, 20.0, 38.0, 24.0
_MOST_ROUTES, _MOST_ROWS = 8, 30


def function_time_picture(functions: PhaseFunctions, routes: Sequence[NamedRoute]) -> Picture | None:
    """One panel for each route, over one axis of time."""
    shown, unit = routes[:_MOST_ROUTES], functions.shared.model.time_unit
    rows = {
        x: list(dict.fromkeys(each for phase in x.phases for each in functions.required[phase]))
        for x in shown
    }
    if not any(rows.values()):
        return None
    left = svg.width_of(_short(each.name) for own in rows.values() for each in own[:_MOST_ROWS]) + 20
    axis = Axis([0, *(route.time for route in shown)], may_be_log=False)
    shapes, top = list[Markup](), 4.0
    for route, own in rows.items():
        shapes += _panel(functions, route, own[:_MOST_ROWS], axis, left, top)
        top += _HEAD + _ROW * len(own[:_MOST_ROWS]) + 10
    shapes.append(svg.path([(left, top), (left + _PLOT, top)]))
    for value, text in axis.ticks:
        across = left + _PLOT * axis.fraction(value)
        shapes.append(svg.path([(across, top), (across, top + 4)]))
        shapes.append(svg.label(across, top + 12, text, fill=svg.MUTED, font_size=10))
    shapes.append(svg.label(left + _PLOT / 2, top + 30, f"mission time ({unit})", fill=svg.MUTED))
    caption = "A bar is a phase that requires the function."
    if any(phase in functions.shortest for route in shown for phase in route.phases):
        caption += " Its pale part may be cut short."
    if len(routes) > len(shown) or any(own[_MOST_ROWS:] for own in rows.values()):
        caption += f" At most {_MOST_ROUTES} routes are drawn, with {_MOST_ROWS} functions each."
    return svg.picture("Functions over time", left + _PLOT + _MARGIN, top + 42, shapes, caption)


def _panel(
    functions: PhaseFunctions, route: NamedRoute, rows: list[Element], axis: Axis, left: float, top: float
) -> list[Markup]:
    unit, first = functions.shared.model.time_unit, top + _HEAD
    title = f"{_short(route.name, 60)}: {route.time:g} {unit}"
    shapes = [svg.label(8, top + 8, title, "start", font_weight="bold")]
    shapes += (
        svg.label(left - 8, first + _ROW * (at + 0.5), _short(x.name), "end") for at, x in enumerate(rows)
    )
    for phase, start in zip(
        route.phases, accumulate((each.time for each in route.phases), initial=0.0), strict=False
    ):
        least = min(functions.shortest.get(phase, phase.time), phase.time)
        begin, needed, end = (left + _PLOT * axis.fraction(start + each) for each in (0, least, phase.time))
        shapes += (
            svg.path([(x, first - 14), (x, first + _ROW * len(rows))], svg.FAINT) for x in (begin, end)
        )
        if svg.width_of([phase.name]) * 10 / svg.SIZE < end - begin:
            shapes.append(svg.label((begin + end) / 2, first - 8, phase.name, fill=svg.MUTED, font_size=10))
        for at, function in enumerate(rows):
            if function in functions.required[phase]:
                when = f"from {start:g} to {start + phase.time:g} {unit}"
                tip = svg.tag("title", f"{phase.name} requires {function.name} {when}")
                place = {"x": begin, "y": first + _ROW * at + 3, "height": _ROW - 6}
                shapes.append(
                    svg.tag(
                        "rect", tip, width=max(end - begin, 1.0), fill=svg.PALE_BLUE, stroke=svg.BLUE, **place
                    )
                )
                shapes.append(svg.tag("rect", tip, width=needed - begin, fill=svg.BLUE, **place))
    return shapes


def _short(name: str, columns: int = 32) -> str:
    return "".join(svg.wrapped(name, columns, 1))
