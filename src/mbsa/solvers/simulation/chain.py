"""The exact route: Storm builds the chain, which is then solved from instant to instant without subtraction.

Storm's own transient solver stops at an absolute error, and so cannot tell 1e-18 from 0.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from mbsa.analysis.program import SAME_TIME, Moment, Program
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline
from mbsa.solvers.markov import storm
from mbsa.solvers.markov.operators import Operator, trapped
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.prism import PrismWriter, obstacle, random_start
from mbsa.solvers.simulation.tally import Target

MAX_STATES = 400_000
"""A larger chain is slower to build than the model is to simulate."""
_MAX_JUMPS, _MAX_DENSE, _MAX_INSTANTS = 5000, 2000, 20_000
_OVER = 1e-40
"""A mission with a loop is followed until it is still under way with at most this probability."""


class TimedChain:
    """The states in which time passes. Rates lead between them, and so does the end of each one's wait."""

    def __init__(self, program: Program, max_states: int) -> None:
        self.program, writer = program, PrismWriter(program)
        built, turns = (
            storm.build(writer.model().text(), [], max_states=min(max_states, MAX_STATES)),
            writer.turns,
        )
        self.states = built.states
        turn, ended, stage = (built.rewards(name).astype(int) for name in ("turn", "ended", "stage"))
        if (turn == turns.inexact).any():
            raise Undecided(
                random_start(writer.delays[int(built.rewards("unknown")[turn == turns.inexact].max()) - 1])
            )
        if tied := int(built.rewards("tied").max()):
            raise program.tie(*program.rival_delays[tied - 1])
        waiting, stopped = np.flatnonzero(turn == turns.waiting), np.flatnonzero(turn == turns.ended)
        # Waits that end together are neighbours.
        until = built.rewards("until")[waiting] * np.array(writer.ticks)[stage[waiting]]
        order = np.lexsort((until, stage[waiting]))
        waiting, self.until = waiting[order], until[order]
        self.first = np.searchsorted(stage[waiting], np.arange(len(program.stages) + 1))
        if len(np.unique(self.until)) > _MAX_INSTANTS:
            raise Undecided(f"delays are due at more than {_MAX_INSTANTS:,} instants")

        # Columns: the waiting states, then for each stage its end states and the end of the mission.
        self.width = width = len(program.end_states) + 1
        columns = np.r_[
            np.arange(len(waiting)), len(waiting) + stage[stopped] * width + (ended[stopped] - 1) % width
        ]
        shape = built.states, len(waiting) + len(program.stages) * width
        landing = sparse.csr_array((np.ones(len(columns)), (np.r_[waiting, stopped], columns)), shape=shape)
        moves = _off_diagonal(built.transitions())
        instant = np.flatnonzero((turn != turns.waiting) & (turn != turns.ended))
        steps = moves[instant]
        if (unclear := np.abs(steps.sum(axis=1) - 1) > 1e-13).any():
            raise program.decisions[turn[instant[unclear]].max() - 1].unclear()
        onward = self._through(steps[:, instant], steps @ landing, turn[instant])
        landing = landing + sparse.eye_array(built.states, format="csr")[:, instant] @ onward

        leaving = moves[waiting].tocoo()
        elapses = turn[leaving.col] == turns.elapsed
        self.timeouts, self.rates = (
            sparse.csr_array((leaving.data[some], (leaving.row[some], leaving.col[some])), leaving.shape)
            @ landing
            for some in (elapses, ~elapses)
        )
        self.start = landing[[built.initial]].toarray()[0]

    def _through(self, loop: Any, out: Any, turn: Array) -> Any:
        """Where each state that takes no time leads in the end."""
        if (stuck := trapped(loop, out.sum(axis=1))).any():
            looping = turn[stuck & (turn <= len(self.program.decisions))]
            raise self.program.decisions[looping.max() - 1].endless()
        for _ in range(40):
            if not loop.nnz:
                return out
            out, loop = out + loop @ out, loop @ loop
            loop.eliminate_zeros()
        raise Undecided("a loop of demands is almost never left")

    def solve(self, moments: Sequence[Moment], deadline: Deadline) -> Array:
        """By outcome and moment."""
        return _Pass(self, moments, deadline).result()


class _Pass:
    """One solution of a chain. Each visit of a stage is followed from its start to its end, earliest first."""

    def __init__(self, chain: TimedChain, moments: Sequence[Moment], deadline: Deadline) -> None:
        self._chain, self._deadline, stages = chain, deadline, range(len(chain.program.stages))
        self._times = np.array([each.time for each in moments]) * (1 + SAME_TIME)
        self._counted = np.array([[stage in each.stages for each in moments] for stage in stages])
        self._last = self._times[self._times < math.inf].max(initial=0)
        self._result = np.zeros((chain.width, len(moments)))
        self._pending: dict[tuple[float, int], Array] = {}
        self._queue: list[tuple[float, int, int]] = []
        self._visits = 0
        self._flows: dict[tuple[int, bytes], tuple[Array, _Flow]] = {}

    def result(self) -> Array:
        self._spread(self._chain.start, 0.0, -1)
        while self._queue:
            self._deadline.check()
            start, _, stage = heapq.heappop(self._queue)
            mass = self._pending.pop((start, stage))
            if start < math.inf or mass.sum() > _OVER:
                self._visit(stage, start, mass)
        return np.minimum(self._result, 1.0)

    def _book(self, ended: Array, time: float, stage: int) -> None:
        """Histories that stop by this time. For the moments before it, they are still running."""
        counts = self._counted[stage] & (time <= self._times)
        self._result[:, counts] += ended[:, None]
        self._result[-1, ~counts] += ended.sum()

    def _spread(self, mass: Array, time: float, source: int) -> None:
        """Book what has stopped, and queue what has entered a stage."""
        chain, first = self._chain, self._chain.first
        stopped = mass[first[-1] :].reshape(-1, chain.width)
        for stage in np.flatnonzero(stopped.any(axis=1)).tolist():
            self._book(stopped[stage], time, stage)
        for stage in np.unique(
            np.searchsorted(first, np.flatnonzero(mass[: first[-1]]), side="right") - 1
        ).tolist():
            known = chain.program.stages[stage]
            # Past the last moment, the time no longer matters, and all routes share their visits.
            start = (
                known.start
                if not known.floating
                else float(f"{time:.13g}")
                if time <= self._last
                else math.inf
            )
            if (start, stage) not in self._pending:
                self._visits += 1
                heapq.heappush(self._queue, (start, self._visits if known.floating else stage, stage))
            self._pending[start, stage] = (
                self._pending.get((start, stage), 0) + mass[first[stage] : first[stage + 1]]
            )

    def _visit(self, stage: int, start: float, mass: Array) -> None:
        chain, known = self._chain, self._chain.program.stages[stage]
        low, high = chain.first[stage : stage + 2]
        ends = chain.first[-1] + stage * chain.width + np.arange(chain.width)
        until, length = chain.until[low:high], known.end - known.start
        asked = self._times[self._times < math.inf] / (1 + SAME_TIME) - start
        now, leaving = 0.0, np.zeros(len(chain.start))
        for hours in np.unique(np.r_[until, asked[(asked > 0) & (asked < length)]]).tolist():
            self._deadline.check()
            if hours > now and mass.any():
                rows, flow = self._flow(low, high, np.flatnonzero(mass), ends)
                after = flow.evolve(np.r_[mass[rows], np.zeros(len(ends))], hours - now)
                mass[rows] = after[: len(rows)]
                self._book(after[len(rows) :], start + hours, stage)
            now, due = (
                hours,
                slice(np.searchsorted(until, hours), np.searchsorted(until, hours, side="right")),
            )
            while mass[due].any():
                moved = mass[due] @ chain.timeouts[low + due.start : low + due.stop]
                mass[due] = 0
                mass += moved[low:high]
                self._book(moved[ends], start + hours, stage)
                moved[low:high], moved[ends] = 0, 0
                leaving += moved
        self._spread(leaving, start + length, stage)

    def _flow(self, low: int, high: int, held: Array, ends: Array) -> tuple[Array, _Flow]:
        """The states that rates lead to from the held ones, with the passing of time among them."""
        if (key := (low, held.tobytes())) not in self._flows:
            rates, rows, fresh = self._chain.rates, held + low, held + low
            while len(fresh):
                fresh = np.setdiff1d(rates[fresh].indices, rows)
                fresh = fresh[fresh < high]
                rows = np.r_[rows, fresh]
            inside = rates[rows][:, np.r_[rows, ends]]
            inside.resize((inside.shape[1], inside.shape[1]))
            self._flows[key] = rows - low, _Flow(_off_diagonal(inside), len(ends), self._deadline)
        return self._flows[key]


@lru_cache(maxsize=2)
def chain_of(program: Program, max_states: int) -> TimedChain:
    """Requirements on the same hours share their chain."""
    return TimedChain(program, max_states)


def uniformised(program: Program, max_states: int) -> PrismWriter:
    """Raises `Undecided` unless it is a Markov chain. With delays, only building the chain can tell."""
    if why := obstacle(program):
        raise Undecided(why)
    writer = PrismWriter(program, uniformised=True)
    if writer.delays:
        chain_of(program, max_states)
    return writer


def solve_on_storm(
    program: Program,
    moments: Sequence[Moment],
    targets: Sequence[Target],
    max_states: int,
    deadline: Deadline,
) -> tuple[Array, int]:
    """By outcome and moment, with the number of states. The moments must be ends of stages.

    Each property costs Storm a whole solution, so outcomes that no target tells apart count as the first of them.
    """
    chain_of(program, max_states)
    writer, count = uniformised(program, max_states), len(program.end_states) + 1
    alike: dict[tuple[bool, ...], list[int]] = {}
    for outcome in range(count):
        alike.setdefault(tuple(outcome in each.outcomes for each in targets), []).append(outcome)
    asked = [(some, at) for some in sorted(alike.values(), key=max) for at in range(len(moments))]
    properties = [writer.reaches(some, moments[at]) for some, at in asked]
    built = storm.build(writer.model().text(), properties, max_states=max_states, deadline=deadline)
    values = np.zeros((count, len(moments)))
    for index, (some, at) in enumerate(asked):
        deadline.check()
        rest = 1 - values[:, at].sum()
        values[some[0], at] = rest if count - 1 in some and rest > 1e-3 else built.value(index)
    return values, built.states


def _off_diagonal(matrix: Any) -> Any:
    entries = matrix.tocoo()
    kept = entries.row != entries.col
    return sparse.csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), entries.shape)


def _poisson(mean: float, jumps: int) -> float:
    return math.exp(jumps * math.log(mean) - mean - math.lgamma(jumps + 1))


class _Flow:
    """The passing of time among some states, of which the last `ends` are never left."""

    def __init__(self, rates: Any, ends: int, deadline: Deadline) -> None:
        self._ends, self._deadline, away = ends, deadline, rates.sum(axis=1)
        self._pace = 1.05 * away.max(initial=0)
        self._last: tuple[float, Operator] | None = None
        if self._pace and len(away) <= 100:
            self._step = (rates.toarray() / self._pace + np.diag(1 - away / self._pace)).T
        elif self._pace:
            self._step = sparse.csr_array((rates / self._pace + sparse.diags_array(1 - away / self._pace)).T)

    def evolve(self, mass: Array, hours: float) -> Array:
        """Uniformisation, with the series carried on until it changes no state's leading digits."""
        if not (mean := self._pace * hours):
            return mass
        if mean > _MAX_JUMPS and len(mass) <= _MAX_DENSE:
            # The points of a curve are evenly spaced, so one operator serves them all.
            if not (self._last and math.isclose(self._last[0], hours, rel_tol=1e-13)):
                step = sparse.csr_array(self._step).toarray().T
                self._last = hours, _by_squaring(step, self._ends, mean, self._deadline)
            whole, inside = self._last[1], len(mass) - self._ends
            return np.concatenate([mass[:inside] @ whole.stay, mass[inside:] + mass[:inside] @ whole.exits])
        if mean * self._step.size > 1e10:
            raise Undecided("the Markov chain is both large and stiff")
        total = np.zeros(len(mass))
        for jumps in range(int(mean + 38 * math.sqrt(mean) + 170)):
            self._deadline.check()
            total += (term := _poisson(mean, jumps) * mass)
            if jumps > mean and (term <= 1e-19 * total).all():
                break
            mass = self._step @ mass
        return total


def _by_squaring(step: Array, ends: int, mean: float, deadline: Deadline) -> Operator:
    squarings = math.ceil(math.log2(mean)) + 6
    power, total = np.eye(len(step)), np.zeros(step.shape)
    for jumps in range(12):
        total += _poisson(mean / 2**squarings, jumps) * power
        power = power @ step
    inside = len(step) - ends
    whole = Operator(total[:inside, :inside], total[:inside, inside:], np.zeros((inside, 0)))
    for _ in range(squarings):
        deadline.check()
        whole = whole.then(whole)
    return whole
