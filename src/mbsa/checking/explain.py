"""The reasons behind one requirement's number, and what would make it pass."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from decimal import ROUND_DOWN, Context
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsa.checking.solve import solve
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import RequirementResult
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Breakdown, Interval, Task
from mbsa.design.project import Project
from mbsa.solvers.queries.task import QueryTask

_STEP = 1.02
_LEAST_FACTOR, _PRECISION = 1e-20, 2e-4
_RATES_AT_ONCE, _TRIED_AT_ONCE = 250, 22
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
            "combinations": [asdict(each) | {"order": each.order} for each in self.breakdown.combinations],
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
    sources, found = {part.path: part.rate_source for part in project.parts}, defaultdict[str, float](float)
    for share in breakdown.parts:
        for source in {sources.get(path, "") for path in share.parts}:
            found[source] += abs(share.share)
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

    @cached_property
    def _at_once(self) -> int:
        """How many rates go into one pass. A solver that takes columns one by one gets one, in case time runs out."""
        own = self._task.innermost
        is_cheap = (
            isinstance(own, QueryTask) and not self._task.is_sampled and own.takes_columns(self._settings)
        )
        return _RATES_AT_ONCE if is_cheap else 1

    def _batches(self, sources: Sequence[str]) -> Iterator[Sequence[str]]:
        return (sources[at : at + self._at_once] for at in range(0, len(sources), self._at_once))

    def _worst(self, sources: Sequence[str], factors: ArrayLike) -> NDArray[Any]:
        """The worst case's value by (source, factor), with one rate changed at a time."""
        self._deadline.check()
        table = np.broadcast_to(factors, (len(sources), np.shape(factors)[-1]))
        rates = {}
        for row, source in enumerate(sources):
            own = np.ones(table.shape)
            own[row] = table[row]
            rates[source] = self._rates[source] * own.ravel()
        try:
            values = self._task.values_for(
                rates, replace(self._settings, time_limit=self._deadline.remaining)
            )
        except Undecided:
            self._deadline.check()  # so that the reason names the user's limit, not what was left of it
            raise
        worst = values.min(axis=0) if self._claim.at_least else values.max(axis=0)
        return np.broadcast_to(worst, table.size).reshape(table.shape)

    def sensitivities(self, shares: dict[str, float], notes: list[str]) -> dict[str, Sensitivity]:
        """The largest shares go first, in case time runs out."""
        order = sorted(self._rates, key=lambda source: -shares.get(source, 0.0))
        found = {source: Sensitivity(self._names[source], self._rates[source], None) for source in order}
        try:
            for sources in self._batches(order):
                values = self._worst(sources, [1 / _STEP, _STEP]).tolist()
                for source, (less, more) in zip(sources, values, strict=True):
                    is_known = 0 < less < math.inf and 0 < more < math.inf
                    slope = math.log(more / less) / math.log(_STEP**2) if is_known else 0.0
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
            for sources in self._batches(list(order)):
                if len(found) < count:
                    helping = list(compress(sources, self._passes(sources, [0.0])[:, 0]))[
                        : count - len(found)
                    ]
                    needed = zip(helping, self._needed_rates(helping) if helping else (), strict=True)
                    found += [Remedy(self._names[source], self._rates[source], x) for source, x in needed]
        except Undecided as reason:
            notes.append(f"Not every part was tried as a remedy: {reason}.")
            return tuple(found) or None
        return tuple(found)

    def _passes(self, sources: Sequence[str], factors: ArrayLike) -> NDArray[Any]:
        values = self._worst(sources, factors)
        return values >= self._claim.limit if self._claim.at_least else values <= self._claim.limit

    def _needed_rates(self, sources: Sequence[str]) -> list[float]:
        """The largest rate of each with which the requirement passes, given that it does with a rate of 0."""
        tried = 1 if self._at_once == 1 else _TRIED_AT_ONCE
        # The search is over the logarithm of the factor. Each round leaves one of `tried + 1` stretches.
        width = -math.log(_LEAST_FACTOR)
        passing = np.full(len(sources), -width)
        while width > _PRECISION:
            width /= tried + 1
            passes = self._passes(sources, np.exp(passing[:, None] + width * np.arange(1, tried + 1)))
            passing += width * passes.cumprod(axis=1).sum(axis=1)
        typed = np.array([self._rates[source] for source in sources])
        rates = np.where(passing > math.log(_LEAST_FACTOR), typed * np.exp(passing), 0.0)
        # Rounded down and tried again, so that the printed rate is one that passes.
        down = Context(prec=3, rounding=ROUND_DOWN)
        short = np.array([float(down.create_decimal_from_float(rate)) for rate in rates])
        return np.where(self._passes(sources, (short / typed)[:, None])[:, 0], short, rates).tolist()
