"""Solve a problem by handing its PRISM encoding to Storm."""

from __future__ import annotations

import math
import sys

from mbsa.analysis.problem import Figures
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.chain.encoding import Encoding
from mbsa.solvers.markov import storm


def solve_exactly(encoding: Encoding) -> Figures:
    """In rational arithmetic, which only small chains can afford."""
    properties = encoding.properties()
    chain = storm.build(encoding.text(), properties, exact=True)
    return _figures([chain.value(at) for at in range(len(properties))], "Storm, exact")


def solve_in_floats(encoding: Encoding, is_flat: bool, settings: Settings, deadline: Deadline) -> Figures:
    from mbsa.solvers.chain.horizon import most_gained  # needs numpy, which small exact checks do without

    method, flag = ("Storm, flat", "--no-reduce") if is_flat else ("Storm", "--solver")
    if encoding.states > settings.max_states:
        size = (
            f"about 10^{math.log10(encoding.states):.0f}"
            if encoding.states > 10**12
            else f"{encoding.states:,}"
        )
        raise Undecided(
            f"the {'flat ' * is_flat}encoding has up to {size} states, over the budget of {settings.max_states:,}; "
            f"drop {flag} or raise --max-states"
        )
    properties = encoding.properties()
    chain = storm.build(encoding.text(), properties, max_states=settings.max_states)
    if encoding.problem.metric != "mttf":
        # Factorising mixes the states' values, so its rounding error is relative to the largest of them.
        error = 0.0 if chain.is_small else 64 * sys.float_info.epsilon * most_gained(encoding.problem)
        values = [chain.value(at) for at in range(len(properties))]
        return Figures(tuple((max(0.0, value - error), value + error) for value in values), method)
    if chain.is_small:
        return _figures([_time_to_failure(chain, deadline)], f"{method}, with elimination")
    # Storm's factorisation subtracts, so each step taken can add a rounding error.
    time = chain.value()
    shortest = min(ticks.last for ticks in encoding.ticks)
    error = 4 * sys.float_info.epsilon * (len(encoding.problem.variables) + 2) * time / float(shortest)
    if not 0 < error < 0.1:
        raise Undecided(f"failures are too rare for Storm's floating-point solver; drop {flag}")
    return Figures(((time * (1 - error), time * (1 + error)),), method)


def _time_to_failure(chain: storm.StormChain, deadline: Deadline) -> float:
    from mbsa.solvers.markov.elimination import absorb

    moves, failed = chain.transitions(), chain.labelled("failure")
    alive = ~failed
    times = absorb(
        moves[alive][:, alive], (moves @ failed.astype(float))[alive], chain.rewards("time")[alive], deadline
    )
    return float(times[alive[: chain.initial].sum()])


def _figures(values: list[float], method: str) -> Figures:
    return Figures(tuple((value, value) for value in values), method)
