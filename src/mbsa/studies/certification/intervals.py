"""The longest interval between inspections or replacements at which a failure condition meets its budget."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from itertools import product

from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided
from mbsa.core.task import Interval
from mbsa.formats.xmi.model import Application
from mbsa.readers.lives import MAX_FLIGHTS
from mbsa.readers.shared import SharedModel
from mbsa.solvers.queries.averaged import AveragedTask
from mbsa.solvers.queries.choice import Effort
from mbsa.studies.certification.latency import Intervals, most_flights

_KINDS = {"Latent": "inspection", "Replacement": "replacement"}


def longest_intervals(
    task: AveragedTask,
    shared: SharedModel,
    cut: Slice,
    effort: Effort,
    is_allowed: Callable[[Intervals], bool],
) -> list[Interval]:
    """One interval at a time, with all else as it is. `is_allowed` tells whether the limit on latency is kept."""
    groups: dict[tuple[str, Application], dict[str, list[FailureEvent]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for event, (stereotype, kind) in product(cut.carried_over, _KINDS.items()):
        for part in event.parts:
            if mark := shared.lives.marked(shared.places.parts[part], stereotype):
                groups[kind, mark][part].append(event)

    def longest(kind: str, mark: Application, parts: dict[str, list[FailureEvent]]) -> Interval:
        def changed(flights: int) -> Intervals:
            events = (event for own in parts.values() for event in own)
            return {event: shared.data.intervals(event, parts, **{kind: flights}) for event in events}

        def value(flights: int) -> float:
            if (known := task.by_flight(cut, effort, changed(flights))) is None:
                raise Undecided("the flights are too many for this solver")
            return known.mean / task.flight_hours

        now = getattr(shared.data.lives[shared.places.parts[next(iter(parts))]], kind)
        life = shared.model.life or MAX_FLIGHTS // 10
        most = most_flights(lambda flights: is_allowed(changed(flights)), life)
        flights, reached = (
            _longest(value, task.claim.limit, min(now or most, most), most) if most else (None, value(1))
        )
        hours = None if flights is None else flights * task.flight_hours
        return Interval(mark.base.name, kind, now or None, flights, hours, reached, flights == life)

    return [longest(kind, mark, parts) for (kind, mark), parts in groups.items()]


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
