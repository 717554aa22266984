"""End-state probabilities of one program, by whichever route it allows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mbsa.core.diagnostics import Undecided
from mbsa.core.results import CurvePoint, Estimate
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.simulation.batch import TRAIL
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.prism import obstacle
from mbsa.solvers.simulation.program import Moment, Program
from mbsa.solvers.simulation.sampling import Sample, Sampling, sample
from mbsa.solvers.simulation.tally import Target, parts_of

EXACT = "exact Markov chain, phase by phase"
Route = Literal["auto", "exact", "simulation"]
_POINTS = 20


def curve_moments(program: Program) -> list[Moment]:
    """Even steps and the end of each phase, in order."""
    last = {stage.phase: stage for stage in program.stages}
    found = {program.moment(stage.end, stage.phase) for stage in last.values()}
    for step in range(1, _POINTS):
        time = program.horizon * step / _POINTS
        if not any(math.isclose(time, each.time) for each in found):
            found.add(program.moment(time))
    return sorted(found, key=lambda each: (each.stage, each.time))


@dataclass(frozen=True)
class Study:
    program: Program
    moments: Sequence[Moment]
    exact: Array | None = None
    """By outcome and moment."""
    states: int = 0
    sample: Sample | None = None
    not_exact: str = ""

    def estimate(self, outcomes: Sequence[int], moment: int) -> Estimate:
        if self.exact is None:
            assert self.sample
            return self.sample.estimate(outcomes, moment)
        rest = math.fsum(row[moment] for outcome, row in enumerate(self.exact) if outcome not in outcomes)
        value = math.fsum(self.exact[list(outcomes), moment])
        if value <= 0.5:
            return Estimate.exact(value, EXACT)
        return Estimate.exact(min(1 - rest, math.nextafter(1, 0)) if rest else 1.0, EXACT)

    def curve(self, outcomes: Sequence[int], last: int) -> tuple[CurvePoint, ...]:
        estimates = [(self.moments[at].time, self.estimate(outcomes, at)) for at in range(last + 1)]
        return tuple(
            CurvePoint(time, x.value or 0.0, x.lower or 0.0, x.upper or 0.0) for time, x in estimates
        )

    def scenarios(self, outcomes: Sequence[int], count: int) -> list[dict[str, Any]]:
        """The sequences of chance events that carry most of these end states."""
        if self.sample is None:
            return []
        tally = self.sample.tally
        ends = [each for each in outcomes if each < len(self.program.end_states)]
        found = [(total, *key) for key, total in tally.scenarios.items() if key[0] in ends and total]
        return [
            {
                "end_state": self.program.end_states[outcome],
                "events": ["..."] * (len(trail) == TRAIL) + [self.program.events[at].label for at in trail],
                "probability": total / tally.histories,
                "share": min(total / float(tally.sums[ends, -1].sum()), 1.0),
            }
            for total, outcome, trail in sorted(found, reverse=True)[:count]
        ]

    def part_shares(self, outcomes: Sequence[int]) -> dict[str, float]:
        """For each part, the share of these outcomes in which it had a chance event; largest first."""
        if self.sample is None or not (total := self.sample.tally.sums[list(outcomes), -1].sum()):
            return {}
        shares = (self.sample.tally.parts[:, list(outcomes)].sum(axis=1) / total).tolist()
        return dict(sorted(zip(parts_of(self.program), shares, strict=True), key=lambda each: -each[1]))

    def level_measures(self) -> list[dict[str, Any]]:
        """Where detail pays: the entropy of a multi-level part's failing, times the risk that follows it."""
        if self.sample is None:
            return []
        tally, found = self.sample.tally, []
        multi_level = {each.part for each in self.program.variables if each.time_factors}
        for part, sums in zip(parts_of(self.program), tally.parts, strict=True):
            if part in multi_level:
                chance = float(sums.sum() / tally.sums[:, -1].sum())
                entropy = -sum(each * math.log2(each) for each in (chance, 1 - chance) if 0 < each < 1)
                risk = float(sums[:-1].sum() / sums.sum()) if chance else 0.0
                found.append({"part": part, "entropy": entropy, "risk": risk, "measure": entropy * risk})
        return found


def study(
    program: Program,
    moments: Sequence[Moment],
    targets: Sequence[Target],
    settings: Settings,
    route: Route = "auto",
    how: Sampling | None = None,
    deadline: Deadline | None = None,
) -> Study:
    """The last of the moments is the end of the program."""
    deadline = deadline or Deadline(settings.time_limit)
    why = "" if route == "simulation" else obstacle(program)
    if route != "simulation" and not why:
        from mbsa.solvers.simulation.exact import chain_of

        try:
            chain = chain_of(program, settings.max_states)
            return Study(program, moments, chain.solve(moments, deadline), chain.states)
        except Undecided as reason:
            deadline.check()
            why = str(reason)
    if route == "exact":
        raise Undecided(f"there is no exact route: {why}")
    found = sample(program, moments, targets, settings, deadline, how or Sampling())
    return Study(program, moments, sample=found, not_exact=why)
