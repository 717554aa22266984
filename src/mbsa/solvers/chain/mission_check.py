"""Can the mission meet a flawed decision, go on for ever, or miss a window altogether?

The activity alone mostly tells. Where it depends on the guards, their fault combinations are explored, so
that a reading which cannot occur is no error.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from mbsa.analysis import rules
from mbsa.analysis.error_logic import NEVER
from mbsa.analysis.lumping import reduced
from mbsa.analysis.metamodel import Branch, Query
from mbsa.analysis.mission import Flaw, MissionGraph
from mbsa.analysis.problem import Problem, endless_stages
from mbsa.analysis.slicing import Slicer
from mbsa.core.diagnostics import Diagnostics, Undecided
from mbsa.core.graphs import closure
from mbsa.core.settings import Deadline

_MAX_STATES = 2000
_SECONDS = 20
# A stage, and a state of the guards' faults at its start; None is the end.
_Place = tuple[int, int] | None


def check_mission(slicer: Slicer, avoided: frozenset[Branch], diagnostics: Diagnostics) -> None:
    graph = MissionGraph(slicer.model, avoided)
    try:
        _check(slicer, graph, avoided, diagnostics)
    except Undecided as reason:  # the guards' logic is past its budget, so any reading may occur
        for node in graph.phases:
            for flaw in filter(None, (each.flaw for each in graph.routing(node).outcomes.values())):
                _report(replace(flaw, message=f"{flaw.message} ({reason})"), diagnostics)


def _check(slicer: Slicer, graph: MissionGraph, avoided: frozenset[Branch], diagnostics: Diagnostics) -> None:
    if flaw := graph.routing(graph.initial).outcomes[()].flaw:
        _report(flaw, diagnostics)
    cut = slicer.slice(Query(avoided=list(avoided)))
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
    visits = cut.schedule.course.visits
    stages = [slicer.stage(visit, NEVER, cut.setting(visit.phase), every_guard=True) for visit in visits]
    doubt = ""
    try:
        explored = _Exploration(reduced(replace(cut, stages=tuple(stages))))
        flawed = [(stage, at, flaw) for stage, at, flaw in flawed if (stage, at) in explored.readings]
        endless = explored.endless
    except Undecided:
        doubt = " (the guards are too intricate to rule this out)"
    for *_, flaw in flawed:
        _report(replace(flaw, message=flaw.message + doubt), diagnostics)
    for phase in (cut.phases[stage] for stage in sorted(endless)[-1:]):
        fix = "give the loop a way out that has a probability above 0 whatever the guards read"
        diagnostics.add(
            rules.ENDLESS, phase.origin, f"the mission may repeat {phase.name} for ever{doubt}", fix
        )


def _report(flaw: Flaw, diagnostics: Diagnostics) -> None:
    diagnostics.add(rules.DECISION, flaw.location, flaw.message, flaw.fix)


class _Exploration:
    def __init__(self, problem: Problem) -> None:
        from mbsa.solvers.chain.chain import Chain
        from mbsa.solvers.chain.modules import ModularProblem
        from mbsa.solvers.chain.states import StateSpace

        if any(gate.operator == "earlier" for gate in problem.gates):
            raise Undecided("a chain does not remember how a phase began")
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
        self._chain = Chain(
            StateSpace(ModularProblem(problem, problem), [], None, _MAX_STATES, deadline), deadline
        )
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
