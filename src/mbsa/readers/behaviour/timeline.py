"""Cut the mission into stages, so that phases and fixed times become tests of the stage."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from mbsa.analysis.expressions import (
    COMPARISONS,
    TRUE,
    Clock,
    Constant,
    Expression,
    InPhase,
    Operation,
    nodes,
    operation,
)
from mbsa.analysis.metamodel import PhaseNode
from mbsa.analysis.program import ONE, SAME_TIME, STAGE, Moment, TimeStage
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure

_MOST_STAGES = 5000


class WayOn(NamedTuple):
    """One way on from a phase. The ways whose guards hold have probabilities that add up to 1."""

    phase: int | None
    """None ends the mission."""
    probability: float = 1.0
    guard: Expression = TRUE


@dataclass(frozen=True)
class Itinerary:
    """The mission, with its phases by their index. A model without one has a single, endless stretch of time."""

    phases: Sequence[PhaseNode] = ()
    hours: Sequence[float] = (math.inf,)
    start: Sequence[WayOn] = (WayOn(0),)
    onward: Sequence[Sequence[WayOn]] = ((WayOn(None),),)
    flaws: Sequence[str] = ()
    """Why some decision has no proper outcome."""

    def following(self, phase: int) -> list[int]:
        return [each.phase for each in self.onward[phase] if each.phase is not None]

    @property
    def is_sequence(self) -> bool:
        return all(len(ways) == 1 for ways in (self.start, *self.onward))

    def ends(self) -> dict[int, float]:
        """The latest hour at which each phase ends; infinite for all if the mission has a loop."""
        phases = closure((each.phase for each in self.start if each.phase is not None), self.following)
        try:
            order = list(TopologicalSorter({each: self.following(each) for each in phases}).static_order())
        except CycleError:
            return dict.fromkeys(phases, math.inf)
        before: dict[int, list[float]] = {each: [] for each in phases}
        for phase in reversed(order):
            for later in self.following(phase):
                before[later] = max(before[later], [*before[phase], self.hours[phase]], key=math.fsum)
        return {each: math.fsum([*before[each], self.hours[each]]) for each in phases}


def _fixed_time(node: Expression) -> tuple[str, float] | None:
    match node:
        case Operation(name, (Clock(clock), Constant(at)) | (Constant(at), Clock(clock))):
            return (clock, at) if name in ("<", "<=", ">", ">=") else None
    return None


class Timeline:
    """A phase gets stages for each time at which it can start, until no guard asks for the time any more."""

    def __init__(self, mission: Itinerary, horizon: float, expressions: Iterable[Expression]) -> None:
        self.mission, self._cut = mission, horizon
        self.horizon = min(horizon, max(mission.ends().values()))
        self._marks = {mark for each in expressions for node in nodes(each) if (mark := _fixed_time(node))}
        times = [at for clock, at in self._marks if clock == "time"] + [horizon] * (horizon < math.inf)
        self._last_mark = math.inf if mission.is_sequence else max(times, default=0.0) * (1 + SAME_TIME)
        self.stages: list[TimeStage] = []
        self.forks: dict[int, list[tuple[WayOn, int]]] = {}
        """For each stage that forks, its ways with the stages that they lead to."""
        self._entries: dict[tuple[int, float | None], int] = {}
        self._pending: list[tuple[int, Sequence[WayOn], float | None]] = []
        if len(mission.start) > 1:
            self._pending.append((self._add(TimeStage(0.0, 0.0, -1, 0.0)), mission.start, 0.0))
        else:
            self._enter(mission.start[0].phase or 0, 0.0)
        for last, ways, time in self._pending:
            self._leave(last, ways, time)

    def _add(self, stage: TimeStage, after: int | None = None) -> int:
        if len(self.stages) >= _MOST_STAGES:
            raise Undecided(
                f"the phases can start at more than {_MOST_STAGES:,} times; test `phase_time`, not `time`"
            )
        self.stages.append(stage)
        if after is not None:
            self.stages[after] = replace(self.stages[after], following=(len(self.stages) - 1,))
        return len(self.stages) - 1

    def _enter(self, phase: int, time: float | None) -> int:
        """The first stage of the phase if it starts at this time, which is None where that no longer matters."""
        key = phase, time and float(f"{time:.13g}")
        if key not in self._entries:
            self._entries[key], start, last = len(self.stages), time or 0.0, None
            end = start + self.mission.hours[phase]
            end = self._cut if time is not None and end >= self._cut * (1 - SAME_TIME) else end
            marks = {
                at + start * (clock != "time")
                for clock, at in self._marks
                if time is not None or clock != "time"
            }
            inside = sorted({min(at, end) for at in marks if start < at <= end * (1 + SAME_TIME)})
            for low, high in pairwise([start, *inside, end]):
                shift = low if time is None else 0.0
                last = self._add(
                    TimeStage(low - shift, high - shift, phase, low - start, (), time is None), last
                )
            if time is None or end < self._cut:
                known = time is not None and end <= self._last_mark
                self._pending.append(
                    (len(self.stages) - 1, self.mission.onward[phase], end if known else None)
                )
        return self._entries[key]

    def _leave(self, last: int, ways: Sequence[WayOn], time: float | None) -> None:
        before = self.stages[last]
        if len(ways) == 1:
            following = () if ways[0].phase is None else (self._enter(ways[0].phase, time),)
            self.stages[last] = replace(before, following=following)
            return
        spent = before.phase_time + before.end - before.start
        pause = TimeStage(time or 0.0, time or 0.0, before.phase, spent, (), time is None)
        # The exact solver tells two passes of a loop apart by the stage between them.
        fork = last if before.phase < 0 else self._add(pause, self._add(pause, last))
        over = self._add(pause) if any(each.phase is None for each in ways) else -1
        self.forks[fork] = [
            (each, over if each.phase is None else self._enter(each.phase, time)) for each in ways
        ]
        self.stages[fork] = replace(pause, following=tuple(dict.fromkeys(to for _, to in self.forks[fork])))

    def during(self, holds: Callable[[TimeStage], bool]) -> Expression:
        truths = [False, *map(holds, self.stages), False]
        edges = [at for at, (before, after) in enumerate(pairwise(truths)) if before != after]
        if edges == [0, len(self.stages)]:
            return TRUE
        ranges = [
            operation("and", operation(">=", STAGE, Constant(first)), operation("<", STAGE, Constant(last)))
            for first, last in zip(edges[::2], edges[1::2], strict=True)
        ]
        return operation("or", *ranges)

    def by_phase(self, values: Sequence[float]) -> Expression:
        """The number that has these values in the phases."""
        found: Expression = ONE
        for value in sorted(set(values) - {1}):
            holds = self.during(lambda stage, value=value: values[stage.phase] == value)  # type: ignore[misc]
            found = operation("if", holds, Constant(value), found)
        return found

    def lower(self, node: Expression) -> Expression | None:
        if isinstance(node, InPhase):
            named = {at for at, phase in enumerate(self.mission.phases) if phase.name == node.name}
            return self.during(lambda stage: stage.phase in named)
        if isinstance(node, Operation) and (mark := _fixed_time(node)):
            clock, at = mark
            sign = 1 if isinstance(node.operands[0], Clock) else -1

            def holds(stage: TimeStage) -> bool:
                if clock == "time":
                    passed = stage.floating or stage.start * (1 + SAME_TIME) >= at
                else:
                    passed = stage.phase_time + SAME_TIME * max(stage.start, at) >= at
                return COMPARISONS[node.operator](sign if passed else -sign, 0)

            return self.during(holds)
        return None


def end_of_phase(stages: Sequence[TimeStage], phase: int, time: float) -> Moment:
    """Histories count if they end in the phase, or while the mission can still come to it."""
    earlier: dict[int, list[int]] = {at: [] for at in range(len(stages))}
    for at, stage in enumerate(stages):
        for later in stage.following:
            earlier[later].append(at)
    own = (at for at, stage in enumerate(stages) if stage.phase == phase)
    return Moment(time, frozenset(closure(own, earlier.__getitem__)))
