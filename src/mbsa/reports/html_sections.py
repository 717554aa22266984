"""What the report says about a model and about each of its requirements."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mbsa.core.diagnostics import Diagnostic, listed
from mbsa.core.results import RequirementResult
from mbsa.reports import check
from mbsa.reports.assessment import IN_DEPTH, Assessed, Assessment, attempt
from mbsa.reports.pictures import plots
from mbsa.reports.pictures.architecture import Architecture, ArchitectureLevel
from mbsa.reports.pictures.gallery import Gallery
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.plain import number
from mbsa.reports.shares import basis
from mbsa.reports.table import Cell, Table

_MOST_ROWS, _MOST_NAMES, _MOST_INPUTS = 10, 12, 4
_BLOCK_METRICS = ("reliability",)
_SPREAD = ("point_value", "mean", "percentiles")
_SHOWN_ELSEWHERE = ("cross_check", "significant_latent", "failure_probability", "cut_sets_by_order")
_OF_FLIGHTS = (
    "per_flight",
    "flight_hours",
    "flights",
    "worst_flight",
    "worst_flight_probability",
    "by_flight",
)


class PartLinks:
    """A part links to its row of the FMEA, which has a cut set for each requirement. The page's script shows more."""

    def __init__(self, assessment: Assessment) -> None:
        self._rows: dict[str, int] = {}
        # A part's own failure is a better target than a common cause that strikes it.
        for at, mode in sorted(enumerate(assessment.fmea.modes, 1), key=lambda row: len(row[1].parts) > 1):
            self._rows.setdefault(" ".join(mode.parts), at)
            for path in mode.parts:
                while path:
                    self._rows.setdefault(path, at)
                    path = path.rpartition(".")[0]

    def __call__(self, paths: Sequence[str]) -> dict[str, str] | None:
        if not paths:
            return None
        row = next(filter(None, map(self._rows.get, [" ".join(paths), *paths])), None)
        parts = json.dumps(list(paths), separators=(",", ":"))
        return {"href": f"#fmea-{row}" if row else "#fmea", "data-parts": parts}


@dataclass
class Section:
    pictures: list[Picture] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def draw(self, what: str, make: Callable[[], Picture | None]) -> None:
        self.pictures += filter(None, [attempt(what, make, self.notes)])


@dataclass
class ModelSection(Section):
    levels: ArchitectureLevel | None = None


@dataclass(kw_only=True)
class RequirementSection(Section):
    assessed: Assessed
    waiver: str
    warnings: list[Diagnostic]
    trace: list[tuple[str, Cell]] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: list[Picture] = field(default_factory=list)
    sheets: list[Picture] = field(default_factory=list)
    """Of the fault tree."""

    @property
    def result(self) -> RequirementResult:
        return self.assessed.result

    @property
    def gauge(self) -> float | None:
        """The margin on a logarithmic scale from -1 to 1, which ends at a factor of 10."""
        margin = check.margin_of(self.result)
        if margin is None or math.isnan(margin):
            return None
        return math.log10(min(max(margin, 0.1), 10))


def model_section(assessment: Assessment, architecture: Architecture) -> ModelSection:
    section, gallery = ModelSection(), Gallery(assessment.project, assessment.review.config.settings)
    section.levels = attempt("architecture", architecture.levels, section.notes)
    section.draw("mission graph", gallery.mission)
    section.draw("function-time diagram", gallery.functions)
    section.draw("error propagation model", gallery.depm)
    section.draw("event sequence diagram", gallery.sequences)
    return section


def requirement_section(
    assessment: Assessment, assessed: Assessed, architecture: Architecture
) -> RequirementSection:
    review, result = assessment.review, assessed.result
    details, gallery = (
        _spelt(result),
        Gallery(assessment.project, review.config.settings, assessed.task, result),
    )
    gallery.breakdown = assessed.breakdown
    section = RequirementSection(
        assessed=assessed,
        notes=list(assessed.notes),
        waiver=check.waiver_text(review.waiver_of(result)),
        warnings=[
            found
            for found in review.diagnostics
            if found.location == result.claim.location or found in result.solution.warnings
        ],
        trace=[
            *gallery.logic(),
            *_flights(result),
            *_trace(result, gallery).items(),
            *((name.capitalize(), value) for name, value in _plain(details).items()),
        ],
        tables=[*_cases(result), *filter(None, [check.cross_check_table([result])]), *_details(details)],
    )
    if not assessed.is_in_depth:
        section.notes.append(
            f"Only the {IN_DEPTH} requirements with the least margin have pictures; mbsa draw shows the others."
        )
    elif result.metric != "single_points":
        _illustrate(section, gallery, architecture, check.curve_unit(result, assessment.project))
    return section


def _flights(result: RequirementResult) -> Iterator[tuple[str, str]]:
    details = result.solution.details
    if "per_flight" in details:
        yield (
            "Per flight",
            f"{check.per_flight_text(result)}, on an average flight of {number(details['flight_hours'])} h",
        )
    if "flights" in details:
        probability = number(details["worst_flight_probability"])
        yield (
            "Worst flight",
            f"{probability}, on flight {details['worst_flight']:,} of {details['flights']:,}",
        )
    elif details.get("worst_flight", 1) != 1:
        yield "Worst flight", f"number {details['worst_flight']:,}"
    if details.get("single_points") == []:
        yield "Single points", "none"


def _trace(result: RequirementResult, gallery: Gallery) -> dict[str, str]:
    traced, cases = gallery.requirement, result.solution.cases
    parts = [part.path for part in traced.parts] if traced else []
    phases = [phase.name for phase in traced.phases] if traced else []
    return {
        "Parts": _distinct(parts or (case.part for case in cases)),
        "Phases": _distinct(case.phase for case in cases) or _distinct(phases),
    }


def _distinct(names: Iterable[str]) -> str:
    return listed([name for name in dict.fromkeys(names) if name], _MOST_NAMES, ", ")


def _illustrate(
    section: RequirementSection, gallery: Gallery, architecture: Architecture, time_unit: str
) -> None:
    result, shares = section.result, section.assessed.breakdown.parts

    def plotted() -> list[Picture | None]:
        inputs = plots.input_density_pictures(result)[:_MOST_INPUTS]
        timed = gallery.with_curve(result) if result.metric == "reliability" else result
        return [plots.curve_picture(timed, time_unit), plots.density_picture(result), *inputs]

    section.plots += filter(None, attempt("plots", plotted, section.notes) or ())
    if any(each.parts and each.share > 0 for each in shares):
        section.draw("architecture", lambda: architecture.by_contribution(shares).noted(basis(result)))
    section.sheets += attempt("fault tree", gallery.fault_tree_sheets, section.notes) or ()
    if section.sheets and result.metric in _BLOCK_METRICS:
        section.draw("block diagram", gallery.blocks)


def _cases(result: RequirementResult) -> Iterator[Table]:
    """Each part and window, worst first."""
    alone = [
        replace(result, solution=replace(result.solution, cases=(case,))) for case in result.solution.cases
    ]
    if len(alone) > 1:
        alone.sort(key=lambda each: (each.verdict != "fail", each.verdict == "pass", each.margin or 0))
        rows = [
            [
                each.worst.part,
                each.worst.phase,
                check.result_text(each),
                check.limit_text(each),
                each.verdict,
            ]
            for each in alone
        ]
        yield _table("Cases, worst first", ["part", "phase", "value", "limit", "verdict"], rows)


def _spelt(result: RequirementResult) -> dict[str, Any]:
    """The details, with the figures of the spread in enough digits to compare them with the limit."""

    def spelt(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: spelt(each) for key, each in value.items()}
        return check.figure_text(result, value) if isinstance(value, float) else value

    details = {x: y for x, y in result.solution.details.items() if x not in (*_SHOWN_ELSEWHERE, *_OF_FLIGHTS)}
    return details | {key: spelt(details[key]) for key in _SPREAD if key in details}


def _plain(record: dict[str, Any]) -> dict[str, Any]:
    """Values that fit a cell. A list of texts that another value already spells out is left out."""
    said = " ".join(value for value in record.values() if isinstance(value, str))
    kept: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, list | tuple) and value and all(isinstance(each, str) for each in value):
            if not all(each in said for each in value):
                kept[key] = listed(value, _MOST_NAMES, "; ")
        elif isinstance(value, str | int | float):
            kept[key] = value
    return {key.replace("_", " "): value for key, value in kept.items()}


def _details(details: dict[str, Any]) -> Iterator[Table]:
    """The method's own figures, as far as they are rows of plain values."""
    for key, value in details.items():
        records = value if isinstance(value, list) else [value]
        if "densit" not in key and records and all(isinstance(record, dict) for record in records):
            rows = [_plain(record) for record in records]
            if columns := list(dict.fromkeys(column for row in rows for column in row)):
                cells = [[row.get(column, "") for column in columns] for row in rows]
                yield _table(key.replace("_", " ").capitalize(), columns, cells)


def _table(title: str, columns: list[str], rows: list[list[Any]]) -> Table:
    if len(rows) > _MOST_ROWS:
        title += f" ({_MOST_ROWS} of {len(rows):,}; JSON has all)"
    return Table(columns, rows[:_MOST_ROWS], title).without_empty_columns()
