"""Cut the mission into stages, so that phases and fixed times become tests of the stage."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

from mbsa.analysis.expressions import (
    COMPARISONS,
    Clock,
    Constant,
    Expression,
    InPhase,
    Operation,
    nodes,
    operation,
)
from mbsa.core.diagnostics import Undecided
from mbsa.design.metamodel import SECONDS_PER, Mission, Phase
from mbsa.design.paths import routes
from mbsa.solvers.simulation.program import SAME_TIME, STAGE, Stage


@dataclass(frozen=True)
class Span:
    """A phase in hours. A model without a mission has one endless span."""

    phase: Phase | None
    start: float
    end: float


def spans_of(mission: Mission | None) -> list[Span]:
    if mission is None:
        return [Span(None, 0.0, math.inf)]
    found = routes(mission)
    if found is None or len(found) != 1 or not found[0]:
        raise Undecided("state machines are simulated only on a mission that is one sequence of phases")
    hours = [phase.time * (SECONDS_PER[mission.time_unit] / 3600) for phase in found[0]]
    return [
        Span(phase, math.fsum(hours[:at]), math.fsum(hours[: at + 1])) for at, phase in enumerate(found[0])
    ]


def _fixed_time(node: Expression) -> tuple[str, float] | None:
    match node:
        case Operation(name, (Clock(clock), Constant(at)) | (Constant(at), Clock(clock))):
            return (clock, at) if name in ("<", "<=", ">", ">=") else None
    return None


class Timeline:
    def __init__(self, spans: list[Span], horizon: float, expressions: Iterable[Expression]) -> None:
        marks = {mark for each in expressions for node in nodes(each) if (mark := _fixed_time(node))}
        self.spans = spans
        self.stages: list[Stage] = []
        for index, span in enumerate(spans):
            if span.start > horizon * (1 + SAME_TIME):
                break
            end = min(span.end, max(horizon, span.start))
            times = {at + (span.start if clock == "phase_time" else 0) for clock, at in marks}
            inside = sorted({min(at, end) for at in times if span.start < at <= end * (1 + SAME_TIME)})
            load = span.phase.load if span.phase else 1.0
            self.stages += [
                Stage(*ends, index, span.start, load) for ends in pairwise([span.start, *inside, end])
            ]

    def during(self, holds: Callable[[Stage], bool]) -> Expression:
        truths = [False, *map(holds, self.stages), False]
        edges = [at for at, (before, after) in enumerate(pairwise(truths)) if before != after]
        if edges == [0, len(self.stages)]:
            return Constant(True)
        ranges = [
            operation("and", operation(">=", STAGE, Constant(first)), operation("<", STAGE, Constant(last)))
            for first, last in zip(edges[::2], edges[1::2], strict=True)
        ]
        return operation("or", *ranges)

    def lower(self, node: Expression) -> Expression | None:
        if isinstance(node, InPhase):
            return self.during(lambda stage: getattr(self.spans[stage.phase].phase, "name", "") == node.name)
        if isinstance(node, Operation) and (mark := _fixed_time(node)):
            clock, at = mark
            sign = 1 if isinstance(node.operands[0], Clock) else -1

            def holds(stage: Stage) -> bool:
                passed = stage.start * (1 + SAME_TIME) >= at + (stage.phase_start if clock != "time" else 0)
                return COMPARISONS[node.operator](sign if passed else -sign, 0)

            return self.during(holds)
        return None
