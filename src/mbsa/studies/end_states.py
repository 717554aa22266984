"""Limits on end states: «EndStateProbability» and «Survival»."""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mbsa.analysis.program import Moment, Program
from mbsa.analysis.requirement import Omission
from mbsa.core.diagnostics import Undecided, listed
from mbsa.core.results import Case, Estimate, Solution
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Cause, Task
from mbsa.design.project import Project
from mbsa.readers.behaviour import rules
from mbsa.readers.behaviour.dynamics import Dynamics, EndStateLimit, LoweredProgram
from mbsa.readers.behaviour.lowering import CONNECTORS, DEPENDENCIES, REST_OF_RATE, drawn_shares
from mbsa.readers.behaviour.timeline import end_of_phase
from mbsa.readers.omissions import UNCOVERED, omissions

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from mbsa.solvers.simulation.sampling import SimulationOptions
    from mbsa.solvers.simulation.study import Route, Study

_ASSUMPTIONS = (
    "A part fails through its «Failure» transitions or, with none, as its failure data say.",
    "The first end state that is entered ends the history.",
    "Of the transitions that are enabled in one instant, that of the part first in the tree is taken first.",
)
_SAMPLED = (
    "A search by splitting follows the routes that the histories miss; the upper bound covers what it left."
)


def tasks(project: Project) -> list[Task]:
    dynamics = Dynamics(project)
    return [EndStateTask(dynamics, limit) for limit in dynamics.limits()]


class EndStateTask(Task):
    """`restored` names what the state machines leave out and this task counts all the same."""

    def __init__(self, dynamics: Dynamics, limit: EndStateLimit, restored: tuple[str, ...] = ()) -> None:
        self.claim, self.dynamics, self.ends, self.cutoffs = limit.claim, dynamics, limit.ends, limit.cutoffs
        others = tuple(each for each in range(len(dynamics.end_states) + 1) if each not in limit.ends)
        self.outcomes = others if limit.survival else limit.ends
        everything = range(len(dynamics.end_states) + 1)
        self._unwanted = [each for each in everything if (each in self.outcomes) != self.claim.at_least]
        self._limit, self._restored = limit, restored
        self._drawn: dict[object, list[Estimate]] = {}

    def rivals(self) -> list[tuple[Omission, Task]]:
        """Each omission with the task that restores it and those before it."""
        shared, requirement = self.dynamics.shared, self._limit.requirement
        confirmed, found = requirement.application("PRA", "Simplification"), {}
        if partial := [each.path for each in drawn_shares(self.dynamics.reading)]:
            fix = "draw a «Failure» for the rest of the rate, even if it leads to a harmless state"
            found[REST_OF_RATE] = f"the whole failure rate of {listed(partial)}", fix
        is_wired = shared.project.system.flows or any(each.inactive for each in shared.phases.values())
        if is_wired and not (confirmed and confirmed.boolean("connectors")):
            fix = "write lost(part) in the guards, or set `connectors` in «Simplification»"
            found[CONNECTORS] = "what the connectors and configurations add to its guards", fix
        for each in omissions(shared, requirement):
            found[UNCOVERED if each.what == UNCOVERED else DEPENDENCIES] = each.what, each.fix
        return [
            (Omission(*words), EndStateTask(self.dynamics, self._limit, tuple(found)[:count]))
            for count, words in enumerate(found.values(), 1)
        ]

    def _compile(self, drawn: Mapping[str, float] | None = None) -> LoweredProgram:
        last = self.cutoffs[-1]
        # Only a sequence of typed lengths reaches the end of a phase at one time, at which it can be cut.
        is_fixed = last.phase is None or (self.dynamics.mission.is_sequence and not drawn)
        return self.dynamics.compile(last.time if is_fixed else math.inf, drawn, self._restored)

    @cached_property
    def _compiled(self) -> LoweredProgram:
        return self._compile()

    @property
    def program(self) -> Program:
        return self._compiled.faithful()

    def _moments(self, program: Program, is_typed: bool = True) -> list[Moment]:
        return [
            program.end
            if x.phase is None
            else end_of_phase(program.stages, x.phase, x.time if is_typed else math.inf)
            for x in self.cutoffs
        ]

    def inputs(self) -> object:
        try:
            return [repr(self.program), self.outcomes, repr(self.cutoffs)]
        except Undecided as reason:
            return str(reason)

    def _study(
        self,
        program: Program,
        settings: Settings,
        route: Route = "auto",
        deadline: Deadline | None = None,
        how: SimulationOptions | None = None,
    ) -> tuple[Study, list[int]]:
        """Only draws of uncertain inputs come with `how`. There are many of them, and they need no curve."""
        from mbsa.solvers.simulation.study import curve_moments, study
        from mbsa.solvers.simulation.tally import Target

        wanted = self._moments(program, is_typed=how is None)
        curve = [] if how else curve_moments(program, settings)
        moments = list(dict.fromkeys([*curve[:-1], *wanted, *curve[-1:]]))
        places = [moments.index(each) for each in wanted]
        targets = [Target(self.outcomes, at, self.claim.at_least) for at in places]
        return study(program, moments, targets, settings, route, how, deadline), places

    def chains(self, settings: Settings) -> list[tuple[str, list[tuple[str, str]]]]:
        """The PRISM model, with a comment and a property for each case. Raises `Undecided` unless it is a chain."""
        from mbsa.solvers.simulation.chain import uniformised

        writer, names = (
            uniformised(self.program, settings.max_states),
            [x.name or "the mission" for x in self.cutoffs],
        )
        properties = [writer.reaches(self.outcomes, each) for each in self._moments(self.program)]
        return [(writer.model().text(), list(zip(names, properties, strict=True)))]

    def solve(self, settings: Settings) -> Solution:
        found, places = self._study(self.program, settings)
        cases = [
            Case(
                phase=cutoff.name,
                estimate=found.estimate(self.outcomes, at),
                curve=found.curve(self.outcomes, at),
            )
            for cutoff, at in zip(self.cutoffs, places, strict=True)
        ]
        details: dict[str, Any] = {"end_states": [self.program.end_states[each] for each in self.ends]}
        if found.sample:
            details |= {
                "histories": found.sample.biased.tally.histories,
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
        unwanted = self._unwanted
        total = found.sample.total(unwanted, -1) if found.sample else 0
        shares = {
            part: float(sums[unwanted].sum()) / total for part, sums in found.by_part().items() if total
        }
        return [Cause(x, shares[x], (x,)) for x in sorted(shares, key=lambda x: -shares[x]) if shares[x]]

    def rates(self) -> dict[str, float]:
        return {each.rate_source: each.declared_rate for each in self._compiled.events if each.rate_source}

    def durations(self) -> set[str]:
        return {key for each in self.dynamics.mission.phases for key in (each.key, each.activity)}

    def largest_jump(self, highest: Mapping[str, float], settings: Settings) -> float:
        """The end of a phase can overtake a fixed time. All that the guards then allow may follow."""
        from mbsa.solvers.simulation.cut_sets import Needs

        program = self.dynamics.compile(math.inf, highest, self._restored).faithful()
        has_fixed_times = (
            any(each.phase is None and each.time < math.inf for each in self.cutoffs)
            or any(each.phase_time and each.end > each.start for each in program.stages)
            or any(each.kind == "delay" for each in program.actions)
            or any(program.drifts(each) for each, _ in program.expressions())
        )
        deadline = Deadline(settings.time_limit)
        return Needs(program, settings, deadline).of(self._unwanted, 0)[0] if has_fixed_times else 0.0

    def uncertain_modes(self) -> set[str]:
        return {key for each in self._compiled.events for key in each.uncertain_modes}

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        """Only by the exact route, since the noise of a simulation would pass for the effect of a what-if."""
        return self._ends(rates, settings, "exact", is_upper=True)

    def bounds_for(
        self, rates: Mapping[str, NDArray[Any]], settings: Settings, is_hopeful: bool = False
    ) -> NDArray[Any]:
        """Where there is no exact route, from a short simulation for each column."""
        return self._ends(rates, settings, "auto", is_upper=is_hopeful == self.claim.at_least)

    def _ends(
        self, rates: Mapping[str, NDArray[Any]], settings: Settings, route: Route, is_upper: bool
    ) -> NDArray[Any]:
        import numpy as np

        deadline, columns = Deadline(settings.time_limit), []
        for values in list(zip(*rates.values(), strict=True)) if rates else [()]:
            drawn = dict(zip(rates, map(float, values), strict=True))
            key = tuple(drawn.items()), route, replace(settings, time_limit=0)
            if key not in self._drawn:
                deadline.check()
                self._drawn[key] = self._for_draw(drawn, settings, route, deadline)
            columns.append([each.upper if is_upper else each.lower for each in self._drawn[key]])
        return np.array(columns).T

    def _for_draw(
        self, drawn: Mapping[str, float], settings: Settings, route: Route, deadline: Deadline
    ) -> list[Estimate]:
        from mbsa.solvers.simulation.sampling import SimulationOptions

        # Each draw has random numbers of its own, so that the errors of the simulations average out.
        seed = zlib.crc32(repr([settings.seed, *drawn.values()]).encode())
        rough, how = (
            replace(settings, seed=seed, relative_error=0.2),
            SimulationOptions(histories=4000, pilots=1024),
        )
        found, places = self._study(self._compile(drawn).faithful(), rough, route, deadline, how)
        deadline.check()
        return [found.estimate(self.outcomes, at) for at in places]
