"""`mission` as text."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import ROUND_DOWN, Context
from typing import TYPE_CHECKING

from mbsa.reports.table import Cell, Table

if TYPE_CHECKING:
    from mbsa.studies.monitor.assessment import FlightAssessment


def _figure(value: float) -> str:
    """With enough digits to tell it from 1."""
    return f"{value:.6f}" if value < 0.999 or value == 1 else f"1 - {1 - value:.3e}"


def assessment_blocks(found: FlightAssessment, unit: str) -> Iterator[Table | str]:
    place = f"in {found.phase}" if found.phase else "at the end"
    yield f"{found.advice.upper()} on {found.route}: {found.reason} ({found.elapsed:g} {unit}, {place})"
    best = found.best
    if best and best.reliability > found.reliability:
        switches = "".join(f", {phase} in {name}" for phase, name in best.configurations.items())
        verdict = "" if best.meets_limit else ", which does not meet its limit"
        yield f"Most reliable: {best.route}{switches}, at {_figure(best.reliability)}{verdict}"
    if found.configurations:
        yield f"So switched, the reliability is {_figure(found.reliability)}. The table is as planned."
    rows: list[list[Cell]] = [
        [
            each.name,
            _figure(each.reliability),
            f"{_figure(each.lower)} to {_figure(each.upper)}" if each.lower < each.upper else "",
            _figure(each.point_value),
            _figure(each.limit),
            "yes" if each.feasible else "no",
            "pass" if each.meets_limit else "undecided" if each.upper >= each.limit else "fail",
        ]
        for each in found.routes
    ]
    yield Table(
        ["route", "reliability", "99 % interval", "point value", "limit", "feasible", "verdict"], rows
    )
    if found.shortenings:
        rows = [
            [each.route, each.phase, each.planned, _rounded_down(each.longest)] for each in found.shortenings
        ]
        yield Table(
            ["route", "phase", f"planned ({unit})", f"longest ({unit})"],
            rows,
            "Any one of these meets the limit",
        )
    yield Table(
        ["function", "available"],
        [[name, "yes" if there else "NO"] for name, there in found.functions.items()],
    )


def _rounded_down(time: float) -> str:
    return f"{Context(prec=4, rounding=ROUND_DOWN).create_decimal_from_float(time):f}"
