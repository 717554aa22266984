"""Limits on end states: «EndStateProbability» and «Survival»."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Case, Claim, Solution
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Cause, Task
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application
from mbsa.readers.behaviour.reader import read_behaviour
from mbsa.solvers.simulation import rules
from mbsa.solvers.simulation.dynamics import Dynamics
from mbsa.solvers.simulation.program import SAME_TIME, Moment, Program

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from mbsa.solvers.simulation.study import Route, Study

_ASSUMPTIONS = (
    "Parts fail only through their «Failure» transitions, at their rate times the load of the phase.",
    "The first end state that is entered ends the history.",
    "Of the transitions that are enabled in one instant, that of the part first in the tree is taken first.",
)
_SAMPLED = "The interval comes from the histories, and cannot show a scenario that none of them has met."


@dataclass(frozen=True)
class Window:
    time: float
    phase: int | None = None
    name: str = ""


def limits(project: Project) -> list[Application]:
    kinds = ("EndStateProbability", "Survival")
    return [each for kind in kinds for each in project.model.applications("Dynamics", kind)]


def tasks(project: Project) -> list[Task]:
    if not (applications := limits(project)):
        # A model that is only planned need not be one that can be simulated.
        read_behaviour(project)
        return []
    dynamics = Dynamics(project)
    return [_task(dynamics, application) for application in applications]


def _task(dynamics: Dynamics, application: Application) -> Task:
    project, where = dynamics.project, application.location
    survival, keys = application.is_a("Dynamics", "Survival"), list(dynamics.end_states)
    named = application.refs("endStates")
    for state in named:
        if state.id not in keys:
            message = f"{state.name} does not end a history of this system"
            project.diagnostics.add(rules.REQUIREMENT, where, message, "apply «EndState» to it")
        elif keys.index(state.id) not in dynamics.reachable:
            message = f"no transition that can be taken leads to {state.name}"
            project.diagnostics.add(rules.REQUIREMENT, where, message, "correct its transitions and guards")
    if not named and not (survival and dynamics.reachable):
        fix = "apply «EndState» to a state that can be reached, and name it in `endStates`"
        project.diagnostics.add(rules.REQUIREMENT, where, "it has no end state", fix)
    outcomes = [at for at, key in enumerate(keys) if not named or any(key == state.id for state in named)]
    claim = project.claim(
        application.base,
        metric="reliability" if survival else "end_state_probability",
        limit=application.real("value"),
        at_least=survival or application.boolean("atLeast"),
    )
    return EndStateTask(claim, dynamics, tuple(outcomes), survival, _windows(dynamics, application))


def _windows(dynamics: Dynamics, application: Application) -> list[Window]:
    time, end = application.real("time"), dynamics.spans[-1].end
    phases = list(dynamics.project.requirement(application.base).phases)
    if dynamics.unsupported:
        return [Window(1.0)]
    problem = None
    if time and phases:
        problem = "it has both a time and phases", "set `time` to 0, or remove the «refine» links"
    elif not 0 <= time <= end * (1 + SAME_TIME):
        problem = f"the time of {time:g} h is outside the mission", "correct `time`"
    elif not time and not 0 < end < math.inf:
        problem = "neither it nor a mission says how long histories last", "set `time`, in hours"
    if problem:
        dynamics.project.diagnostics.add(rules.REQUIREMENT, application.location, *problem)
    return [
        Window(span.end, index, f"end of {span.phase.name}")
        for index, span in enumerate(dynamics.spans)
        if span.phase and span.phase in phases
    ] or [Window(min(time, end), None, f"by {time:g} h") if time else Window(end, len(dynamics.spans) - 1)]


class EndStateTask(Task):
    is_vectorised = False

    def __init__(
        self, claim: Claim, dynamics: Dynamics, ends: tuple[int, ...], survival: bool, windows: list[Window]
    ) -> None:
        self.claim, self.dynamics, self.ends, self.windows = claim, dynamics, ends, windows
        others = tuple(each for each in range(len(dynamics.end_states) + 1) if each not in ends)
        self.outcomes = others if survival else ends

    def _program(self, rates: Mapping[str, float] | None = None) -> Program:
        last = self.windows[-1]
        program = self.dynamics.program(last.time, rates)
        return program.until(program.moment(last.time, last.phase))

    @cached_property
    def program(self) -> Program:
        return self._program()

    def inputs(self) -> object:
        return [repr(self.program), self.outcomes, repr(self.windows), self.dynamics.unsupported]

    def _study(
        self, program: Program, settings: Settings, route: Route = "auto", deadline: Deadline | None = None
    ) -> tuple[Study, list[int]]:
        from mbsa.solvers.simulation.study import curve_moments, study
        from mbsa.solvers.simulation.tally import Target

        if self.dynamics.unsupported:
            raise Undecided(self.dynamics.unsupported)
        wanted = [program.moment(each.time, each.phase) for each in self.windows]
        # Only sampled rates ask for the exact route, thousands of times, and they need no curve.
        moments: list[Moment] = wanted if route == "exact" else curve_moments(program)
        places = [max(at for at, each in enumerate(moments) if each.stage == x.stage) for x in wanted]
        targets = [Target(self.outcomes, at, self.claim.at_least) for at in places]
        return study(program, moments, targets, settings, route, deadline=deadline), places

    def solve(self, settings: Settings) -> Solution:
        found, places = self._study(self.program, settings)
        cases = [
            Case(
                phase=window.name,
                estimate=found.estimate(self.outcomes, at),
                curve=found.curve(self.outcomes, at),
            )
            for window, at in zip(self.windows, places, strict=True)
        ]
        details: dict[str, Any] = {"end_states": [self.program.end_states[each] for each in self.ends]}
        if found.sample:
            details |= {
                "histories": found.sample.tally.histories,
                "seed": settings.seed,
                "not_exact_because": found.not_exact,
                "scenarios": found.scenarios(self.ends, 5),
            }
        else:
            details["states"] = found.states
        assumptions = (*_ASSUMPTIONS, _SAMPLED) if found.sample else _ASSUMPTIONS
        warnings = []
        if found.estimate(self.ends, places[-1]).upper == 0:
            message = f"no history reaches {' or '.join(details['end_states'])} in the time"
            warnings.append(rules.NEVER.at(self.claim.location, message, "check the guards on the way there"))
        return Solution(
            cases=tuple(cases), details=details, assumptions=assumptions, warnings=tuple(warnings)
        )

    def causes(self, settings: Settings) -> list[Cause]:
        rough = replace(settings, relative_error=max(settings.relative_error, 0.05))
        found, _ = self._study(self.program, rough, "simulation")
        everything = range(len(self.program.end_states) + 1)
        unwanted = [each for each in everything if (each in self.outcomes) != self.claim.at_least]
        return [Cause(part, share, (part,)) for part, share in found.part_shares(unwanted).items() if share]

    def rates(self) -> dict[str, float]:
        transitions = (x for machine in self.dynamics.reading.behaviour.machines for x in machine.transitions)
        return {each.failing.rate_source: each.failing.failure_rate for each in transitions if each.failing}

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        import numpy as np

        deadline, columns = Deadline(settings.time_limit), []
        for drawn in list(zip(*rates.values(), strict=True)) if rates else [()]:
            deadline.check()
            program = self._program(dict(zip(rates, map(float, drawn), strict=True)))
            # A simulated value would pass for an exact one here.
            found, places = self._study(program, settings, "exact", deadline)
            columns.append([found.estimate(self.outcomes, at).value for at in places])
        return np.array(columns).T
