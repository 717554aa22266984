"""The configurations in which the remaining phases are most reliable."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product

from mbsa.analysis.metamodel import PhaseNode
from mbsa.core.diagnostics import Undecided
from mbsa.studies.monitor.remainders import Switches

_ALL = 32
_NOTABLE = 1e-6
_Plan = tuple[PhaseNode | None, ...]
"""For each phase its stand-in, or None as planned."""


def most_reliable(
    options: Sequence[Sequence[PhaseNode]], reliability: Callable[[Switches], float]
) -> Switches:
    """`options` has the stand-ins of each phase. Of plans that are as good, the one with fewer switches wins.

    A few plans are all tried. Of many, the search starts with one configuration wherever it is allowed, since a
    failure may call for a switch in several phases at once, and then changes one phase at a time.
    """

    @cache
    def risk(plan: _Plan) -> float:
        try:
            return 1 - reliability(tuple(filter(None, plan)))
        except Undecided:
            return math.inf

    def best(plans: list[_Plan]) -> _Plan:
        least = min(map(risk, plans))
        return max((x for x in plans if risk(x) <= least * (1 + _NOTABLE)), key=lambda x: x.count(None))

    choices: list[list[PhaseNode | None]] = [[None, *each] for each in options]
    if math.prod(map(len, choices)) <= _ALL:
        return tuple(filter(None, best(list(product(*choices)))))
    names = dict.fromkeys([None, *(each.configuration for own in options for each in own)])
    plan = best(
        [tuple(next((x for x in own if x.configuration == name), None) for own in options) for name in names]
    )
    for at in [*range(len(choices))] * 2:
        plan = best([(*plan[:at], each, *plan[at + 1 :]) for each in choices[at]])
    return tuple(filter(None, plan))
