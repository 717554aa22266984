"""The longest interval between inspections or replacements at which a failure condition meets its budget."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided
from mbsa.core.task import Interval
from mbsa.formats.xmi.model import Application
from mbsa.readers.lives import MAX_FLIGHTS
from mbsa.readers.shared import SharedModel
from mbsa.solvers.queries.averaged import AveragedTask
from mbsa.solvers.queries.choice import Effort

_KINDS = {"Latent": "inspection", "Replacement": "replacement"}


def longest_intervals(task: AveragedTask, shared: SharedModel, cut: Slice, effort: Effort) -> list[Interval]:
    """One interval at a time, with all else as it is. Failures that no test finds keep their exposure."""
    groups: dict[tuple[str, Application], list[FailureEvent]] = defaultdict(list)
    for event in cut.carried_over:
        for stereotype, kind in _KINDS.items():
            marks = (shared.lives.marked(shared.places.parts[part], stereotype) for part in event.parts)
            is_missed = kind == "inspection" and event.key.endswith(" untested")
            if (mark := next(filter(None, marks), None)) and not is_missed:
                groups[kind, mark].append(event)
    found = []
    for (kind, mark), events in groups.items():

        def value(flights: int, kind: str = kind, events: list[FailureEvent] = events) -> float:
            changed = {
                x: (flights, x.replacement) if kind == "inspection" else (x.inspection, flights)
                for x in events
            }
            if (known := task.by_flight(cut, effort, changed)) is None:
                raise Undecided("the flights are too many for this solver")
            return known.mean / task.flight_hours

        now, most = getattr(events[0], kind), shared.model.life or MAX_FLIGHTS // 10
        flights, reached = _longest(value, task.claim.limit, min(now or most, most), most)
        hours = None if flights is None else flights * task.flight_hours
        found.append(Interval(mark.base.name, kind, now or None, flights, hours, reached, flights == most))
    return found


def _longest(value: Callable[[int], float], limit: float, start: int, most: int) -> tuple[int | None, float]:
    """With its value. The value grows almost in a straight line, so interpolation needs few steps."""
    known = {start: value(start)}
    end = most if known[start] <= limit else 1
    known[end] = known[start] if end == start else value(end)
    low, high = sorted((start, end))
    if known[high] <= limit or known[low] > limit:
        return (high, known[high]) if known[high] <= limit else (None, known[low])
    for step in range(64):
        if high - low == 1:
            break
        share = 0.5 if step % 3 == 2 else (limit - known[low]) / (known[high] - known[low])
        guess = min(max(low + round(share * (high - low)), low + 1), high - 1)
        known[guess] = value(guess)
        low, high = (guess, high) if known[guess] <= limit else (low, guess)
    return low, known[low]
