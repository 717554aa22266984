"""The verdicts over a range of one tag's values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

from mbsa.checking.prepare import find_task, prepare
from mbsa.checking.solve import solve
from mbsa.core import rules
from mbsa.core.diagnostics import Location
from mbsa.core.results import CheckResult, RequirementResult
from mbsa.core.settings import Settings, Tables
from mbsa.design.project import Project

MAX_POINTS = 10_000


@dataclass(frozen=True)
class Sweep:
    name: str
    points: tuple[tuple[str, CheckResult], ...]


def parse_range(text: str, points: int, logarithmic: bool) -> tuple[str, list[str]]:
    """`NAME=A,B,C`, `NAME=START:STEP:END` as in `stepRange`, or `NAME=START:END` divided into `points`."""
    name, _, values = text.partition("=")
    try:
        found = (
            _values(values, points, logarithmic, name.lower().endswith("flights"))
            if ":" in values
            else [v.strip() for v in values.split(",")]
        )
    except (InvalidOperation, ValueError, OverflowError):
        found = []
    if not (name and found and all(found)):
        fix = f"write NAME=START:END, NAME=START:STEP:END or NAME=A,B,C, with at most {MAX_POINTS:,} points"
        raise rules.USAGE.error(Location(element=text), "not a range of values", fix)
    return name, found


def _values(text: str, points: int, logarithmic: bool, is_whole: bool) -> list[str]:
    numbers = [Decimal(piece) for piece in text.split(":")]
    if len(numbers) == 3 and not logarithmic:
        start, step, end = numbers
        count = math.floor((end - start) / step) + 1 if step else 0
        return [str(start + number * step) for number in range(count if count <= MAX_POINTS else 0)]
    first, last = map(float, numbers)
    places = [number / (points - 1) for number in range(points)]
    if logarithmic:
        found = [math.exp((1 - at) * math.log(first) + at * math.log(last)) for at in places]
    else:
        found = [(1 - at) * first + at * last for at in places]
    return list(dict.fromkeys(str(round(x)) for x in found)) if is_whole else [f"{x:.10g}" for x in found]


def sweep(
    path: Path,
    name: str,
    values: Sequence[str],
    overrides: Sequence[str],
    only: Sequence[str],
    settings: Settings,
    tables: Tables | None = None,
) -> Sweep:
    solved: dict[tuple[str, str], RequirementResult] = {}
    points = []
    for value in values:
        project = Project.open(path, overrides=[*overrides, f"{name}={value}"], tables=tables)
        tasks = prepare(project)
        results = []
        for task in [find_task(project, tasks, each) for each in only] or tasks:
            key = task.claim.id, task.fingerprint
            results.append(solved[key] if key in solved else solved.setdefault(key, solve(task, settings)))
            project.diagnostics.extend(results[-1].solution.warnings)
        points.append((value, CheckResult(str(path), tuple(results), tuple(project.diagnostics))))
    return Sweep(name, tuple(points))
