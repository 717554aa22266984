"""Can the mission meet a flawed decision, go on for ever, or miss a window altogether?

The activity alone mostly tells. Where it depends on the guards, their fault combinations are explored, so
that a reading which cannot occur is no error.
"""

from __future__ import annotations

import heapq
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from mbsa.core.diagnostics import Diagnostics, Undecided
from mbsa.core.graphs import closure
from mbsa.core.settings import Deadline
from mbsa.depm.metamodel import WindowFailure
from mbsa.depm.routing import Flaw
from mbsa.phased import rules
from mbsa.phased.lumping import reduced
from mbsa.phased.problem import Problem, endless_stages
from mbsa.phased.slicing import Slice, Slicer

_MAX_STATES = 2000
_SECONDS = 20
# A stage, and a state of the guards' faults at its start; None is the end.
_Place = tuple[int, int] | None


def check_mission(slicer: Slicer, diagnostics: Diagnostics) -> None:
    graph = slicer.graph
    if flaw := graph.routing(graph.initial).outcomes[()].flaw:
        _report(flaw, diagnostics)
    cut = slicer.slice(WindowFailure())
    outcomes = [list(graph.routing(phase).outcomes.values()) for phase in cut.phases]
    flawed = [
        (stage, at, each.flaw)
        for stage, all_ in enumerate(outcomes)
        for at, each in enumerate(all_)
        if each.flaw
    ]
    endless = endless_stages(cut.stages)
    if not flawed and not endless:
        return
    # Every guard is tracked here, also one whose readings differ only in being flawed.
    stages = [
        replace(
            stage,
            guards=tuple(cut.logic.signal(level, guard) for guard in graph.routing(phase).guards),
            routes=tuple(visit.routes.values()),
        )
        for stage, phase, level, visit in zip(
            cut.stages, cut.phases, cut.levels, slicer.window(WindowFailure()).visits, strict=True
        )
    ]
    doubt = ""
    try:
        explored = _Exploration(reduced(replace(cut, stages=tuple(stages))))
        flawed = [(stage, at, flaw) for stage, at, flaw in flawed if (stage, at) in explored.readings]
        endless = explored.endless
    except Undecided:
        doubt = " (the guards read too many parts to rule this out)"
    for *_, flaw in flawed:
        _report(replace(flaw, message=flaw.message + doubt), diagnostics)
    for phase in (cut.phases[stage] for stage in sorted(endless)[-1:]):
        fix = "give the loop a way out that has a probability above 0 whatever the guards read"
        diagnostics.add(
            rules.ENDLESS, phase.origin, f"the mission may repeat {phase.name} for ever{doubt}", fix
        )


def _report(flaw: Flaw, diagnostics: Diagnostics) -> None:
    diagnostics.add(rules.DECISION, flaw.location, flaw.message, flaw.fix)


def window_is_empty(cut: Slice) -> bool:
    """By the activity and the earliest times, with guards that can never read `error` reading `ok`."""
    queue = sorted((Fraction(0), to) for to, _ in cut.start if to is not None)
    seen = set()
    while queue:
        start, number = heapq.heappop(queue)
        if number in seen or (cut.times and start >= cut.times[-1]):
            continue
        seen.add(number)
        stage = cut.stages[number]
        if stage.in_window:
            return False
        never = sum(1 << at for at, guard in enumerate(reversed(stage.guards)) if not guard)
        for reading, route in enumerate(stage.routes):
            for to, _ in route if not reading & never else ():
                if to is not None:
                    heapq.heappush(queue, (start + stage.ticks.total, to))
    return True


class _Exploration:
    def __init__(self, problem: Problem) -> None:
        from mbsa.phased.chain import Chain
        from mbsa.phased.modules import Modular
        from mbsa.phased.states import StateSpace

        # Only what is possible matters. Moderate rates and three short ticks reach all that any would.
        stages = [replace(s, ticks=replace(s.ticks, count=min(s.ticks.count, 3))) for s in problem.stages]
        variables = [
            replace(
                each,
                rates=tuple(
                    rate and float(360 / (stage.ticks.length * problem.seconds_per_unit))
                    for rate, stage in zip(each.rates, stages, strict=True)
                ),
            )
            for each in problem.variables
        ]
        problem = replace(problem, stages=tuple(stages), variables=tuple(variables))
        deadline = Deadline(_SECONDS)
        self._chain = Chain(StateSpace(Modular(problem, problem), [], None, _MAX_STATES, deadline), deadline)
        self.readings: set[tuple[int, int]] = set()
        self._before: dict[_Place, list[_Place]] = {}
        # After an execution the places are numbered below 0, so that its moves and its branches stay apart.
        self._places = closure([None if to is None else (to, 0) for to, _ in problem.start], self._after)

    def _after(self, place: _Place) -> list[_Place]:
        if place is None:
            return []
        stage, state = place
        following: list[_Place]
        if state >= 0:
            row = self._chain.execution(stage).stay[[state]]
            following = [(stage, -1 - int(end)) for end in row.nonzero()[1]]
        else:
            reading = int(self._chain.readings[stage][-1 - state])
            self.readings.add((stage, reading))
            route = self._chain.problem.stages[stage].routes[reading]
            following = [None if to is None else (to, -1 - state) for to, _ in route]
        for other in following:
            self._before.setdefault(other, []).append(place)
        return following

    @cached_property
    def endless(self) -> set[int]:
        ending = set(closure([None], lambda place: self._before.get(place, ())))
        return {place[0] for place in self._places if place and place not in ending}
