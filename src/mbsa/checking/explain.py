"""The reasons behind one requirement's number, and what would make it pass."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from decimal import ROUND_DOWN, Context
from typing import Any

import numpy as np

from mbsa.checking.solve import solve
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import RequirementResult
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Breakdown, Interval, Task
from mbsa.design.project import Project

_STEP = 1.02
_HALVINGS = 14
_WIDE = 1.05


@dataclass(frozen=True)
class Sensitivity:
    name: str
    rate: float
    elasticity: float | None
    """Per cent change of the value for one per cent more of the rate; None if time ran out."""


@dataclass(frozen=True)
class Remedy:
    name: str
    rate: float
    needed_rate: float


@dataclass(frozen=True)
class Explanation:
    result: RequirementResult
    breakdown: Breakdown
    sensitivities: tuple[Sensitivity, ...]
    remedies: tuple[Remedy, ...] | None
    """None unless the requirement is violated and every rate could be tried."""
    notes: tuple[str, ...]
    intervals: tuple[Interval, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "requirement": self.result.to_dict(),
            **asdict(self.breakdown),
            "sensitivities": [asdict(each) for each in self.sensitivities],
            "remedies": None if self.remedies is None else [asdict(each) for each in self.remedies],
            "intervals": [asdict(each) for each in self.intervals],
            "notes": list(self.notes),
        }


def explain(project: Project, task: Task, settings: Settings, count: int) -> Explanation:
    result = solve(task, settings)
    notes: list[str] = []
    breakdown = Breakdown()
    try:
        breakdown = task.breakdown(settings, count)
    except Undecided as reason:
        notes.append(f"No shares: {reason}.")
    if breakdown.combinations and (result.upper or 0) > _WIDE * (result.lower or 0):
        notes.append("The bounds are wide, so a combination's true share can be larger than the one shown.")
    what_if = _WhatIf(project, task, result, settings)
    sensitivities = what_if.sensitivities(_shares_by_source(project, breakdown), notes)
    remedies = (
        what_if.remedies(sensitivities, count, notes) if result.verdict == "fail" and sensitivities else None
    )
    intervals: list[Interval] = []
    try:
        intervals = task.innermost.intervals(settings)
    except Undecided as reason:
        notes.append(f"No longest intervals: {reason}.")
    if intervals and task.is_sampled:
        notes.append("The longest intervals are those of the typed rates; the verdict rests on their spread.")
    if result.worst.estimate.violation:
        remedies = None
        notes.append("No lower rate makes it pass while the rule that its reason names is broken.")
    return Explanation(
        result, breakdown, tuple(sensitivities.values()), remedies, tuple(notes), tuple(intervals)
    )


def _shares_by_source(project: Project, breakdown: Breakdown) -> dict[str, float]:
    shares, found = {each.name: abs(each.share) for each in breakdown.parts}, defaultdict[str, float](float)
    for part in project.parts if shares else ():
        found[part.rate_source] += shares.get(part.path, 0.0)
    return found


def _names(project: Project, sources: Iterable[str]) -> dict[str, str]:
    """Qualified where that is the only way to tell two apart."""
    elements = {source: project.model.by_id(source) for source in sources}
    uses = Counter(element.name for element in elements.values() if element)
    return {
        source: (element.name if uses[element.name] == 1 else element.qualified_name) if element else source
        for source, element in elements.items()
    }


class _WhatIf:
    def __init__(self, project: Project, task: Task, result: RequirementResult, settings: Settings) -> None:
        self._task = task
        self._settings = settings
        self._claim = result.claim
        self._rates = task.rates()
        self._names = _names(project, self._rates)
        self._deadline = Deadline(settings.time_limit)

    def _worst(self, source: str, factors: list[float]) -> list[float]:
        self._deadline.check()
        settings = replace(self._settings, time_limit=self._deadline.remaining)
        try:
            values = self._task.values_for({source: self._rates[source] * np.array(factors)}, settings)
        except Undecided:
            self._deadline.check()  # so that the reason names the user's limit, not what was left of it
            raise
        return (values.min(axis=0) if self._claim.at_least else values.max(axis=0)).tolist()

    def sensitivities(self, shares: dict[str, float], notes: list[str]) -> dict[str, Sensitivity]:
        """The largest shares go first, in case time runs out."""
        order = sorted(self._rates, key=lambda source: -shares.get(source, 0.0))
        found = {source: Sensitivity(self._names[source], self._rates[source], None) for source in order}
        try:
            for source in found:
                less, more = self._worst(source, [1 / _STEP, _STEP])
                slope = (
                    math.log(more / less) / math.log(_STEP**2)
                    if 0 < less != more < math.inf and more
                    else 0.0
                )
                found[source] = replace(found[source], elasticity=slope)
        except Undecided as reason:
            notes.append(f"Some sensitivities are missing: {reason}.")
        return dict(sorted(found.items(), key=lambda item: -abs(item[1].elasticity or 0)))

    def remedies(
        self, order: dict[str, Sensitivity], count: int, notes: list[str]
    ) -> tuple[Remedy, ...] | None:
        self._deadline = Deadline(self._settings.time_limit)
        found: list[Remedy] = []
        try:
            for source in order:
                if len(found) < count and (rate := self._needed_rate(source)) is not None:
                    found.append(Remedy(self._names[source], self._rates[source], rate))
        except Undecided as reason:
            notes.append(f"Not every part was tried as a remedy: {reason}.")
            return tuple(found) or None
        return tuple(found)

    def _needed_rate(self, source: str) -> float | None:
        def passes(factor: float) -> bool:
            (value,) = self._worst(source, [factor])
            return value >= self._claim.limit if self._claim.at_least else value <= self._claim.limit

        if not passes(0):
            return None
        factor = _largest_passing(passes)
        # Rounded down and tried again, so that the printed rate is one that passes.
        rate = float(
            Context(prec=3, rounding=ROUND_DOWN).create_decimal_from_float(factor * self._rates[source])
        )
        return rate if passes(rate / self._rates[source]) else factor * self._rates[source]


def _largest_passing(passes: Callable[[float], bool]) -> float:
    low, high = 0.1, 1.0
    while not passes(low):
        if low < 1e-20:
            return 0.0
        low, high = low / 10, low
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low
