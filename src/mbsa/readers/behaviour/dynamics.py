"""A project's state machines and their limits, ready to be compiled for any length of time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from mbsa.analysis.expressions import FALSE, InState
from mbsa.analysis.metamodel import SECONDS_PER
from mbsa.analysis.program import SAME_TIME, Program
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.core.results import Claim
from mbsa.design.metamodel import Phase
from mbsa.design.paths import routes
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application
from mbsa.readers.behaviour import lint, rules
from mbsa.readers.behaviour.failures import Failures
from mbsa.readers.behaviour.lowering import Lowering, end_states
from mbsa.readers.behaviour.planning import PlanningRules
from mbsa.readers.behaviour.reader import read_behaviour
from mbsa.readers.behaviour.timeline import Itinerary, Onward


@dataclass(frozen=True)
class Cutoff:
    """When a limit holds: at the end of a phase, or else at a time, or else at the end of the mission."""

    name: str = ""
    time: float = math.inf
    phase: int | None = None


@dataclass(frozen=True)
class EndStateLimit:
    claim: Claim
    ends: tuple[int, ...]
    survival: bool
    cutoffs: tuple[Cutoff, ...]


class Dynamics:
    """Problems go to the project's diagnostics."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.reading = read_behaviour(project)
        self.planning = PlanningRules(project, self.reading)
        self.end_states = end_states(self.reading)
        self.applications = [
            each
            for kind in ("EndStateProbability", "Survival")
            for each in project.model.applications("Dynamics", kind)
        ]

    @cached_property
    def phases(self) -> list[Phase]:
        mission = self.project.system.mission
        return [each for each in mission.nodes if isinstance(each, Phase)] if mission else []

    @cached_property
    def mission(self) -> Itinerary:
        if not (mission := self.project.system.mission):
            return Itinerary()
        found = routes(mission)
        if not found or len(found) > 1:
            return Itinerary([each.name for each in self.phases], [math.inf] * len(self.phases))
        order = [self.phases.index(each) for each in found[0]]
        after = dict(zip(order, [*order[1:], None], strict=True))
        return Itinerary(
            [each.name for each in self.phases],
            [each.time * (SECONDS_PER[mission.time_unit] / 3600) for each in self.phases],
            [Onward(order[0])],
            [[Onward(after.get(at))] for at in range(len(self.phases))],
        )

    def program(self, horizon: float, rates: Mapping[str, float] | None = None) -> Program:
        """`rates` replace failure rates, by the xmi:id of the element that declares them."""
        if self.phases and math.inf in self.mission.hours:
            raise Undecided("state machines are simulated only on a mission that is one sequence of phases")
        lowering = Lowering(self.reading, self.planning, self.mission, horizon)
        return lowering.program(Failures(self.reading, self.project.system, lowering.draft, rates or {}))

    def validate(self) -> set[int]:
        """Check that the model can be simulated, and give the end states that it may reach."""
        lint.check_behaviour(self.project, self.reading, self.planning)
        try:
            program = None if self.project.diagnostics.error_count else self.program(math.inf)
        except Undecided:
            program = None
        if program is None:
            return set(range(len(self.end_states)))
        lint.check_program(program, self.project, self.reading)
        possible = [each for each in program.actions if each.guard != FALSE]
        starts = [InState(at, machine.initial) for at, machine in enumerate(program.machines)]
        found = closure(
            starts, lambda state: [x for each in possible if each.source == state for x in each.moves]
        )
        return {program.outcome((each,)) for each in found} - {-1}

    def limits(self) -> list[EndStateLimit]:
        # A model that is only planned need not be one that can be simulated.
        reachable = self.validate() if self.applications else set()
        return [self._limit(each, reachable) for each in self.applications]

    def _limit(self, application: Application, reachable: set[int]) -> EndStateLimit:
        report, where = self.project.diagnostics.add, application.location
        survival, keys = application.is_a("Dynamics", "Survival"), list(self.end_states)
        named = application.refs("endStates")
        for state in named:
            if state.id not in keys:
                message = f"{state.name} does not end a history of this system"
                report(rules.REQUIREMENT, where, message, "apply «EndState» to it")
            elif keys.index(state.id) not in reachable:
                message = f"no transition that can be taken leads to {state.name}"
                report(rules.REQUIREMENT, where, message, "correct its transitions and guards")
        if not named and not (survival and reachable):
            fix = "apply «EndState» to a state that can be reached, and name it in `endStates`"
            report(rules.REQUIREMENT, where, "it has no end state", fix)
        ends = tuple(
            at for at, key in enumerate(keys) if not named or any(key == state.id for state in named)
        )
        claim = self.project.claim(
            application.base,
            metric="reliability" if survival else "end_state_probability",
            limit=application.real("value"),
            at_least=survival or application.boolean("atLeast"),
        )
        return EndStateLimit(claim, ends, survival, self._cutoffs(application))

    def _cutoffs(self, application: Application) -> tuple[Cutoff, ...]:
        time, ends = application.real("time"), self.mission.ends()
        phases, end, problem = (
            list(self.project.requirement(application.base).phases),
            max(ends.values()),
            None,
        )
        if time and phases:
            problem = "it has both a time and phases", "set `time` to 0, or remove the «refine» links"
        elif not 0 <= time <= end * (1 + SAME_TIME):
            problem = f"the time of {time:g} h is outside the mission", "correct `time`"
        elif not time and not self.phases:
            problem = "neither it nor a mission says how long histories last", "set `time`, in hours"
        if problem:
            self.project.diagnostics.add(rules.REQUIREMENT, application.location, *problem)
        named = (at for at in sorted(ends, key=ends.__getitem__) if self.phases and self.phases[at] in phases)
        found = tuple(Cutoff(f"end of {self.phases[at].name}", ends[at], at) for at in named)
        return found or (Cutoff(f"by {time:g} h", min(time, end)) if time else Cutoff(),)
