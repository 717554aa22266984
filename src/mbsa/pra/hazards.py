"""The hazard that each variable gathers along a route, for one or many samples of the failure rates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mbsa.core.settings import Deadline
from mbsa.pra.chain import Array, Chain
from mbsa.pra.metamodel import BasicEvent
from mbsa.pra.structure import Segment
from mbsa.pra.timeline import Step, Timeline
from mbsa.pra.variables import Variable


class Hazards:
    """The order of cycles within a phase is not modelled. Where it matters, `upper` says which way to err."""

    def __init__(self, timeline: Timeline, rates: Mapping[str, Array], upper: bool) -> None:
        self.samples = max((len(each) for each in rates.values()), default=1)
        self.erred = False
        self._timeline = timeline
        self._rates = rates
        self._upper = upper
        self._ones = np.ones(self.samples)

    def _rate(self, variable: Variable) -> Array:
        event = variable.node
        if not isinstance(event, BasicEvent):
            return 0 * self._ones
        drawn = self._rates.get(event.rate_source)
        return event.rate * self._ones if drawn is None else event.share * np.asarray(drawn) * self._ones

    def _doubtful(self, hazard: float) -> float:
        self.erred |= hazard > 0
        return hazard * self._upper

    def over(self, variable: Variable, segment: Segment) -> Array:
        hours = rest = 0.0
        for step, times in segment.steps.items():
            running, demands, switching = variable.exposure(self._timeline, step)
            hours += times * running
            rest += times * (
                demands + (self._doubtful(switching) if variable.kind == "demand" else switching)
            )
        return self._rate(variable) * hours + rest

    def fly(self, chain: Chain, chances: Array, step: Step, deadline: Deadline) -> Array:
        exposures = {each: each.exposure(self._timeline, step) for lump in chain.lumps for each in lump}
        whole = step.leg.hours * step.leg.load
        in_step = len({hours for hours, _, _ in exposures.values()} - {0.0}) < 2
        hazards = np.zeros((len(chain.lumps), self.samples))
        for at, lump in enumerate(chain.lumps):
            sudden = 0.0
            for variable in lump:
                hours, demands, switching = exposures[variable]
                if not in_step and 0 < hours < whole:
                    hours = self._doubtful(whole)
                hazards[at] += self._rate(variable) * hours
                sudden += demands + self._doubtful(switching)
            if sudden:
                chances = chain.strike(chances, at, sudden)
        return chain.age(chances, hazards, deadline)
