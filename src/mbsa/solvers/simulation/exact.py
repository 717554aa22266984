"""The exact route: Storm builds the chain, which is then solved stage by stage without subtraction.

Storm's own transient solver stops at an absolute error, and so cannot tell 1e-18 from 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline
from mbsa.solvers.markov import storm
from mbsa.solvers.markov.operators import Operator, trapped
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.prism import to_prism
from mbsa.solvers.simulation.program import Moment, Program

MAX_STATES = 400_000
"""A larger chain is slower to build than the model is to simulate."""
_MAX_JUMPS, _MAX_DENSE = 5000, 2000


class Chain:
    def __init__(self, program: Program, max_states: int) -> None:
        self.program = program
        built = storm.build(to_prism(program), [], max_states=min(max_states, MAX_STATES))
        self.states = built.states
        moves = _off_diagonal(built.transitions())
        turn, ended, stage = (built.rewards(name).astype(int) for name in ("turn", "ended", "stage"))
        instant = np.flatnonzero(turn <= len(program.decisions))
        waiting = np.flatnonzero(turn == len(program.decisions) + 1)
        # Columns: the states in which time passes, then the end states.
        column = len(waiting) + ended - 1
        column[waiting] = np.arange(len(waiting))
        lasting = np.flatnonzero(turn > len(program.decisions))
        shape = built.states, len(waiting) + len(program.end_states)
        landing = sparse.csr_array((np.ones(len(lasting)), (lasting, column[lasting])), shape=shape)
        steps = moves[instant]
        unclear = np.abs(steps.sum(axis=1) - 1) > 1e-13
        if unclear.any():
            raise program.decisions[turn[instant[unclear]].max() - 1].unclear()
        onward = self._through(steps[:, instant], steps @ landing, turn[instant])
        landing = landing + sparse.eye_array(built.states, format="csr")[:, instant] @ onward

        leaving = moves[waiting].tocoo()
        advances = stage[leaving.col] > stage[waiting[leaving.row]]
        self._advance, self._rates = (
            sparse.csr_array((leaving.data[some], (leaving.row[some], leaving.col[some])), leaving.shape)
            @ landing
            for some in (advances, ~advances)
        )
        self._stage = stage[waiting]
        self._start = landing[[built.initial]].toarray()[0]

    def _through(self, loop: Any, out: Any, turn: Array) -> Any:
        """Where each state that takes no time leads in the end."""
        if (stuck := trapped(loop, out.sum(axis=1))).any():
            raise self.program.decisions[turn[stuck].max() - 1].endless()
        for _ in range(40):
            if not loop.nnz:
                return out
            out, loop = out + loop @ out, loop @ loop
            loop.eliminate_zeros()
        raise Undecided("a loop of demands is almost never left")

    def solve(self, moments: Sequence[Moment], deadline: Deadline) -> Array:
        """By outcome and moment."""
        count, ends = len(self._stage), len(self.program.end_states)
        result = np.zeros((ends + 1, len(moments)))
        mass = self._start
        for index, stage in enumerate(self.program.stages):
            inside = np.flatnonzero(self._stage == index)
            columns = np.concatenate([inside, count + np.arange(ends)])
            rates = sparse.vstack([self._rates[inside][:, columns], sparse.csr_array((ends, len(columns)))])
            rates = _off_diagonal(rates)
            here, now, flow = mass[columns], stage.start, _Flow(rates, ends, deadline)
            for time, at in sorted((each.time, at) for at, each in enumerate(moments) if each.stage == index):
                here, now = flow.evolve(here, time - now), max(time, now)
                result[:, at] = [*here[len(inside) :], here[: len(inside)].sum()]
            here = flow.evolve(here, stage.end - now)
            mass = here[: len(inside)] @ self._advance[inside]
            mass[count:] += here[len(inside) :]
        return np.minimum(result, 1.0)


@lru_cache(maxsize=2)
def chain_of(program: Program, max_states: int) -> Chain:
    """Requirements on the same hours share their chain."""
    return Chain(program, max_states)


def _off_diagonal(matrix: Any) -> Any:
    return sparse.csr_array(sparse.triu(matrix, 1) + sparse.tril(matrix, -1))


def _poisson(mean: float, count: int) -> list[float]:
    return [math.exp(jumps * math.log(mean) - mean - math.lgamma(jumps + 1)) for jumps in range(count)]


class _Flow:
    """The passing of time within one stage."""

    def __init__(self, rates: Any, ends: int, deadline: Deadline) -> None:
        self._rates, self._ends, self._deadline = rates, ends, deadline
        self._last: tuple[float, Operator] | None = None

    def evolve(self, mass: Array, hours: float) -> Array:
        """Uniformisation, with the series carried on until its terms underflow."""
        away = self._rates.sum(axis=1)
        pace = 1.05 * away.max(initial=0)
        if hours <= 0 or not (mean := pace * hours):
            return mass
        step = self._rates / pace + sparse.diags_array(1 - away / pace)
        if mean > _MAX_JUMPS and len(mass) <= _MAX_DENSE:
            # The points of a curve are evenly spaced, so one operator serves them all.
            if not (self._last and math.isclose(self._last[0], hours, rel_tol=1e-13)):
                self._last = hours, _by_squaring(step.toarray(), self._ends, mean, self._deadline)
            whole, inside = self._last[1], len(mass) - self._ends
            return np.concatenate([mass[:inside] @ whole.stay, mass[inside:] + mass[:inside] @ whole.exits])
        if mean * step.nnz > 1e10:
            raise Undecided("the Markov chain is both large and stiff")
        step, total = sparse.csr_array(step.T), np.zeros(len(mass))
        for chance in _poisson(mean, int(mean + 38 * math.sqrt(mean) + 170)):
            self._deadline.check()
            total += chance * mass
            mass = step @ mass
        return total


def _by_squaring(step: Array, ends: int, mean: float, deadline: Deadline) -> Operator:
    squarings = math.ceil(math.log2(mean)) + 6
    power, total = np.eye(len(step)), np.zeros(step.shape)
    for chance in _poisson(mean / 2**squarings, 12):
        total += chance * power
        power = power @ step
    inside = len(step) - ends
    whole = Operator(total[:inside, :inside], total[:inside, inside:], np.zeros((inside, 0)))
    for _ in range(squarings):
        deadline.check()
        whole = whole.then(whole)
    return whole
