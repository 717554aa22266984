"""End-state probabilities of one program, by whichever route it allows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mbsa.analysis.program import Moment, Program
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import CurvePoint, Estimate
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.simulation.histories import TRAIL
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.prism import obstacle
from mbsa.solvers.simulation.sampling import Sampled, SimulationOptions, sample
from mbsa.solvers.simulation.tally import Target, parts_of

EXACT = "exact Markov chain, phase by phase"
Route = Literal["auto", "exact", "simulation"]
_ROUTES: dict[str, Route] = {"auto": "auto", "simulation": "simulation", "storm": "exact", "chain": "exact"}
_POINTS = 20


def curve_moments(program: Program, settings: Settings) -> list[Moment]:
    """Even steps and, if the mission is one sequence, the end of each phase. The last is the end of all."""
    if settings.solver == "storm":
        return [program.end]
    forks = any(len(stage.following) > 1 for stage in program.stages)
    times = [] if forks else list({stage.phase: stage.end for stage in program.stages}.values())[:-1]
    for step in range(1, _POINTS + (program.horizon == math.inf)):
        time = program.typical_hours * step / _POINTS
        if not any(math.isclose(time, each) for each in times):
            times.append(time)
    return [*map(program.moment, sorted(times)), program.end]


@dataclass(frozen=True)
class Study:
    program: Program
    moments: Sequence[Moment]
    exact: Array | None = None
    """By outcome and moment."""
    states: int = 0
    method: str = EXACT
    sample: Sampled | None = None
    not_exact: str = ""

    def estimate(self, outcomes: Sequence[int], moment: int) -> Estimate:
        if self.exact is None:
            assert self.sample
            return self.sample.estimate(outcomes, moment)
        rest = math.fsum(row[moment] for outcome, row in enumerate(self.exact) if outcome not in outcomes)
        value = math.fsum(self.exact[list(outcomes), moment])
        if value > 0.5:
            value = min(1 - rest, math.nextafter(1, 0)) if rest else 1.0
        return Estimate(value, value, value, self.method, solver="chain" if self.method == EXACT else "storm")

    def curve(self, outcomes: Sequence[int], last: int) -> tuple[CurvePoint, ...]:
        until = self.moments[last]
        earlier = [
            at for at, x in enumerate(self.moments) if x.time <= until.time and x.stages <= until.stages
        ]
        earlier.sort(key=lambda at: self.moments[at].time)
        estimates = {self.moments[at].time: self.estimate(outcomes, at) for at in earlier}
        points = (
            CurvePoint(time, x.value or 0.0, x.lower or 0.0, x.upper or 0.0) for time, x in estimates.items()
        )
        return tuple(each for each in points if each.time < math.inf)

    def scenarios(self, outcomes: Sequence[int], count: int) -> list[dict[str, Any]]:
        """The sequences of chance events that carry most of these end states."""
        if self.sample is None:
            return []
        program, found = self.program, defaultdict[tuple[int, tuple[int, ...]], float](float)
        ends = [each for each in outcomes if each < len(program.end_states)]
        for tally in self.sample.tallies:
            for key, total in tally.scenarios.items():
                if key[0] in ends and total:
                    found[key] += total / tally.histories
        return [
            {
                "end_state": program.end_states[outcome],
                "events": ["..."] * (len(trail) == TRAIL) + [program.actions[at].label for at in trail],
                "probability": value,
                "share": min(value / self.sample.total(ends, -1), 1.0),
            }
            for (outcome, trail), value in sorted(found.items(), key=lambda x: x[::-1], reverse=True)[:count]
        ]

    def by_part(self) -> dict[str, Array]:
        """For each part, the probability of each final outcome together with a chance event of that part."""
        if self.sample is None:
            return {}
        total = sum(each.parts / each.histories for each in self.sample.tallies)
        return dict(zip(parts_of(self.program), total, strict=True))  # type: ignore[arg-type]


def study(
    program: Program,
    moments: Sequence[Moment],
    targets: Sequence[Target],
    settings: Settings,
    route: Route = "auto",
    how: SimulationOptions | None = None,
    deadline: Deadline | None = None,
) -> Study:
    """The last of the moments is the end of the program."""
    deadline = deadline or Deadline(settings.time_limit)
    if settings.solver not in _ROUTES:
        raise Undecided(f"the solver `{settings.solver}` does not take state machines")
    route = _ROUTES[settings.solver] if route == "auto" else route
    why = "" if route == "simulation" else obstacle(program)
    if route != "simulation" and not why:
        from mbsa.solvers.simulation.chain import chain_of, solve_on_storm

        try:
            if settings.solver == "storm":
                values, states = solve_on_storm(program, moments, targets, settings.max_states, deadline)
                return Study(program, moments, values, states, "Storm, on the uniformised chain")
            chain = chain_of(program, settings.max_states)
            return Study(program, moments, chain.solve(moments, deadline), chain.states)
        except Undecided as reason:
            deadline.check()
            why = str(reason)
    if route == "exact":
        raise Undecided(f"there is no exact route: {why}")
    found = sample(program, moments, targets, settings, deadline, how or SimulationOptions())
    return Study(program, moments, sample=found, not_exact=why)
