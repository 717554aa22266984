"""What the report says about a model and about each of its requirements."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from mbsa.core.diagnostics import Diagnostic, InputError, Undecided, listed
from mbsa.core.results import RequirementResult
from mbsa.core.task import Cause
from mbsa.gate.review import Review
from mbsa.reports.check import bounds_text, curve_unit, figure_text, limit_text, value_text, waiver_text
from mbsa.reports.pictures import plots
from mbsa.reports.pictures.gallery import Gallery
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.pictures.tree_view import Branch
from mbsa.reports.table import Cell, Table

Found = TypeVar("Found")
_ILLUSTRATED, _MOST_ROWS, _MOST_NAMES, _MOST_INPUTS = 24, 10, 12, 4
_OUTLINE = {"most_leaves": 300, "most_inputs": 40, "deepest": 14}
_BLOCK_METRICS = ("reliability",)
_SPREAD = ("point_value", "mean", "percentiles")


@dataclass
class Section:
    plots: list[Picture] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def attempt(self, what: str, make: Callable[[], Found]) -> Found | None:
        """An illustration that fails must not cost the reader the verdicts."""
        try:
            return make()
        except (Undecided, InputError) as reason:
            self.notes.append(f"No {what}: {reason}")
        except Exception as problem:
            if os.environ.get("MBSA_TRACEBACK"):
                raise
            self.notes.append(f"No {what}: internal fault, please report it: {problem!r}")
        return None

    def draw(self, what: str, make: Callable[[], Picture | None]) -> None:
        self.pictures += filter(None, [self.attempt(what, make)])


@dataclass(kw_only=True)
class RequirementSection(Section):
    result: RequirementResult
    waiver: str
    warnings: list[Diagnostic]
    trace: list[tuple[str, Cell]] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    causes: Sequence[Cause] = ()
    more_causes: int = 0
    caveat: str = ""
    outline: Branch | None = None

    @property
    def gauge(self) -> float | None:
        """The margin on a logarithmic scale from -1 to 1, which ends at a factor of 10."""
        margin = self.result.margin
        if margin is None or math.isnan(margin):
            return None
        return math.log10(min(max(margin, 0.1), 10))


def model_section(review: Review) -> Section:
    section = Section()
    if review.project:
        gallery = Gallery(review.project, review.config.settings)
        section.draw("mission graph", gallery.mission)
        section.draw("architecture", gallery.architecture)
        section.draw("error propagation model", gallery.depm)
        section.draw("event sequence diagram", gallery.sequences)
    return section


def requirement_sections(review: Review) -> list[RequirementSection]:
    results = review.result.requirements
    tasks = {task.claim.id: task for task in review.tasks}
    by_urgency = sorted(results, key=lambda each: (each.verdict == "pass", each.margin or 0))
    illustrated = {each.id for each in by_urgency[:_ILLUSTRATED]}
    sections = []
    for result in results:
        details = _spelt(result)
        section = RequirementSection(
            result=result,
            waiver=waiver_text(review.waiver_of(result)),
            warnings=[
                found
                for found in review.diagnostics
                if found.location == result.claim.location or found in result.solution.warnings
            ],
            trace=[(name.capitalize(), value) for name, value in _plain(details).items()],
            tables=[*_cases(result), *_details(details)],
        )
        sections.append(section)
        if review.project:
            gallery = Gallery(review.project, review.config.settings, tasks[result.id])
            section.trace[:0] = _trace(result, gallery).items()
            if result.id in illustrated:
                _illustrate(section, gallery, curve_unit(result, review.project))
            else:
                section.notes.append(
                    f"Only the {_ILLUSTRATED} requirements with the least margin are illustrated; "
                    "mbsa draw and mbsa explain show the others."
                )
    return sections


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


def _illustrate(section: RequirementSection, gallery: Gallery, time_unit: str) -> None:
    result = section.result

    def plotted() -> list[Picture | None]:
        inputs = plots.input_density_pictures(result)[:_MOST_INPUTS]
        return [plots.curve_picture(result, time_unit), plots.density_picture(result), *inputs]

    section.plots += filter(None, section.attempt("plots", plotted) or ())
    if causes := section.attempt("contributors", lambda: gallery.causes):
        section.causes, section.more_causes = causes[:_MOST_ROWS], len(causes[_MOST_ROWS:])
        section.caveat = gallery.caveat
        if any(cause.parts for cause in causes):
            section.draw("architecture", gallery.architecture)
    if tree := section.attempt("fault tree", lambda: gallery.tree):
        if result.metric in _BLOCK_METRICS:
            section.draw("block diagram", gallery.blocks)
        outline = tree.branches(**_OUTLINE)
        if outline.inputs:
            section.draw("fault tree", gallery.fault_tree)
            section.outline = outline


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
                value_text(each),
                bounds_text(each),
                limit_text(each),
                each.verdict,
            ]
            for each in alone
        ]
        yield _table("Cases, worst first", ["part", "phase", "value", "bounds", "limit", "verdict"], rows)


def _spelt(result: RequirementResult) -> dict[str, Any]:
    """The details, with the figures of the spread in enough digits to compare them with the limit."""

    def spelt(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: spelt(each) for key, each in value.items()}
        return figure_text(result, value) if isinstance(value, float) else value

    details = result.solution.details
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
    used = [at for at in range(len(columns)) if any(row[at] != "" for row in rows[:_MOST_ROWS])]
    if len(rows) > _MOST_ROWS:
        title += f" ({_MOST_ROWS} of {len(rows):,}; JSON has all)"
    return Table([columns[at] for at in used], [[row[at] for at in used] for row in rows[:_MOST_ROWS]], title)
