"""Curves over mission time, densities, and trends over versions, each against the limit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mbsa.core.results import RequirementResult
from mbsa.reports.check import bounds_text, curve_caveat, figure_text, limit_text, result_text, value_text
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.chart import Axis, Chart
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.plain import isolated

if TYPE_CHECKING:
    from mbsa.gate.batch import Batch

_COLOURS = {"pass": "#1b7a3d", "fail": svg.RED, "undecided": "#a86400"}
_MOST_DOTS, _MOST_LABELS = 40, 6


def _metric(result: RequirementResult) -> str:
    return result.metric.replace("_", " ") + (f" ({result.claim.unit})" if result.claim.unit else "")


def _judged(result: RequirementResult) -> str:
    """A line can lie under the limit, or too close to tell, though the requirement is not met."""
    return f"{'no value' if result.value is None else result_text(result)}, {result.verdict}"


def curve_picture(result: RequirementResult, time_unit: str) -> Picture | None:
    case = result.worst
    points = [point for point in case.curve if not math.isnan(point.value + point.lower + point.upper)]
    if not points:
        return None
    time = Axis([0, *(p.time for p in points)], f"mission time ({time_unit})", may_be_log=False)
    chart = Chart(
        time, Axis([result.limit, *(v for p in points for v in (p.lower, p.upper))], _metric(result))
    )
    chart.area([*((p.time, p.upper) for p in points), *((p.time, p.lower) for p in reversed(points))])
    chart.line([(point.time, point.value) for point in points])
    for point in points if len(points) <= _MOST_DOTS else ():
        chart.dot(point.time, point.value, f"{point.time:g} {time_unit}: {figure_text(result, point.value)}")
    chart.mark(f"limit {limit_text(result)}", svg.RED, y=result.limit)
    subject = " ".join(filter(None, [case.part, case.phase])) or "The mission"
    caption = ", ".join(filter(None, [subject, curve_caveat(result)]))
    return chart.picture("Over mission time", f"{caption}. Result: {_judged(result)}.")


def density_picture(result: RequirementResult) -> Picture | None:
    if not (density := result.solution.details.get("density")):
        return None
    judged = [each for each in [result.worse_bound] if each is not None and math.isfinite(each)]
    chart = _density_chart(density, _metric(result), [result.limit, *judged])
    chart.mark(f"limit {limit_text(result)}", svg.RED, x=result.limit)
    for value in judged:
        chart.mark(f"judged on {value_text(result)}", svg.INK, x=value, row=1)
    return chart.picture(
        "Uncertainty", f"The density of the value over the uncertain inputs. Result: {_judged(result)}."
    )


def input_density_pictures(result: RequirementResult) -> list[Picture]:
    return [
        _density_chart(each, each.get("unit", ""), []).picture(f"Uncertain input: {each['name']}")
        for each in result.solution.details.get("input_densities", ())
    ]


def _density_chart(density: Mapping[str, Any], title: str, also: list[float]) -> Chart:
    across = Axis([*density["x"], *also], title)
    # On a logarithmic axis, area is probability only for the density of the logarithm.
    points = [(x, y * x if across.log else y) for x, y in zip(density["x"], density["y"], strict=True)]
    up = Axis([0, *(1.25 * y for _, y in points)], "density", may_be_log=False)
    up.ticks = []
    chart = Chart(across, up)
    chart.area([(points[0][0], 0), *points, (points[-1][0], 0)])
    chart.line(points)
    return chart


def trend_picture(history: Sequence[tuple[str, RequirementResult | None]]) -> Picture | None:
    """One requirement in each labelled version. A version without a value breaks the line."""
    known = {at: result for at, (_, result) in enumerate(history) if result and result.value is not None}
    if not known:
        return None
    last = known[max(known)]
    known = {at: each for at, each in known.items() if _metric(each) == _metric(last)}
    values = {at: _span(each)[not each.claim.at_least] for at, each in known.items()}
    versions = Axis.of_names([name for name, _ in history], "version", _MOST_LABELS)
    spans = {at: _span(each) for at, each in known.items()}
    heights = [height for at, each in known.items() for height in (values[at], each.limit, *spans[at])]
    chart = Chart(versions, Axis(heights, _metric(last)))
    steps = [(at + side, each.limit) for at, each in known.items() for side in (-0.5, 0.5)]
    chart.line(steps, svg.RED, stroke_dasharray="5 3")
    for at, value in values.items():
        if at + 1 in values:
            chart.line([(at, value), (at + 1, values[at + 1])])
    for at, each in known.items():
        colour = _COLOURS[each.verdict]
        if bounds_text(each):
            chart.line([(at, end) for end in spans[at]], colour)
        chart.dot(at, values[at], f"{isolated(history[at][0])}: {_judged(each)}", colour)
    name, latest = history[-1]
    caption = f"The dashed line is the limit, last {limit_text(last)}."
    caption += " Bars are bounds." if any(map(bounds_text, known.values())) else ""
    caption += f" Last version, {isolated(name)}: {_judged(latest) if latest else 'not checked'}."
    return chart.picture(f"{last.id} {last.name}", caption)


def _span(result: RequirementResult) -> tuple[float, float]:
    """An unknown bound reaches the end of the axis."""
    return (
        -math.inf if result.lower is None else result.lower,
        math.inf if result.upper is None else result.upper,
    )


def batch_trend(batch: Batch, requirement: str) -> Picture | None:
    names = [row.version.commit.short if row.version.commit else row.version.label for row in batch.rows]
    # Files differ in the part of their path that is not common to all.
    parts = [name.removesuffix(".uml").split("/") for name in names]
    names = ["/".join(p for p in own if not all(p in other for other in parts)) or own[-1] for own in parts]
    return trend_picture(
        [(name, row.results.get(requirement)) for name, row in zip(names, batch.rows, strict=True)]
    )
