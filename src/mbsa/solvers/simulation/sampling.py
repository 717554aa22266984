"""Batches of histories until every target is as precise as asked.

A batch's random numbers depend only on the seed and its index, and batches are added in order. So the
result is the same on any number of workers.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from mbsa.core.diagnostics import InputError, Undecided
from mbsa.core.results import Estimate
from mbsa.core.settings import Deadline, Settings
from mbsa.core.workers import Lost, Pool
from mbsa.solvers.simulation.likelihood import CONTEXTS, Mixture, chance_events
from mbsa.solvers.simulation.physics import Physics, load_physics
from mbsa.solvers.simulation.program import Moment, Program
from mbsa.solvers.simulation.scheduler import Lead, Scheduler
from mbsa.solvers.simulation.simulator import Simulator
from mbsa.solvers.simulation.tally import TRUSTED, Tally, Target

PATIENCE = 200_000
"""Histories after which an outcome that was never seen is left with its bound."""
LOGGED = 500
Progress = Callable[[int, float], None]
"""Gets the number of histories and the largest relative error so far."""


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """What `mbsa simulate` can ask for beyond the settings."""

    guided: bool = True
    plan: Sequence[Lead] = ()
    histories: int | None = None
    """Exactly so many, whatever the error."""
    pool: Pool | None = None
    progress: Progress | None = None


@dataclass(frozen=True)
class Sample:
    tally: Tally
    mixture: Mixture
    cut_short: str

    def estimate(self, outcomes: Sequence[int], moment: int) -> Estimate:
        return self.tally.estimate(outcomes, moment, self.mixture.heaviest, self.cut_short)

    def error(self, target: Target) -> float:
        """Half the interval, relative to the value."""
        tally = self.tally
        side, flipped = tally.side(target.outcomes, target.moment)
        if not tally.hits[side, target.moment].any():
            return 0.0 if tally.histories >= PATIENCE or not side else math.inf
        value, lower, upper = tally.bounds(side, target.moment, self.mixture.heaviest)
        if flipped and not target.near_one:
            return (upper - lower) / 2 / (1 - value)
        return (
            (upper - lower) / 2 / value if tally.effective(side, target.moment) >= 2 * TRUSTED else math.inf
        )


@dataclass(frozen=True)
class _Job:
    program: Program
    physics: Physics | None
    mixture: Mixture
    moments: Sequence[Moment]
    seed: int
    index: int
    size: int
    seconds: float


def _tally(job: _Job) -> Tally | InputError | Lost | None:
    """None if the time ran out."""
    random, deadline = np.random.default_rng([job.seed, 1, job.index]), Deadline(job.seconds)
    try:
        simulator = Simulator(job.program, job.physics)
        histories = simulator.run(job.mixture, job.size, random, deadline, LOGGED * (not job.index))
    except InputError as problem:
        return problem
    except Undecided as reason:
        return None if deadline.remaining <= 0 else Lost(str(reason))
    return Tally.of(histories, job.program, job.moments)


def _in_order(
    jobs: Iterator[_Job], pool: Pool | None
) -> Generator[Tally | InputError | Lost | None, None, None]:
    if pool is None:
        yield from map(_tally, jobs)
        return
    early, wanted = {}, 0
    for index, outcome in pool.run(_tally, jobs):
        early[index] = outcome
        while wanted in early:
            yield early.pop(wanted)
            wanted += 1


def batch_size(program: Program) -> int:
    """Large enough for numpy, and within about 100 MB."""
    width = 3 * CONTEXTS * len(chance_events(program)) + len(program.events) + len(program.variables)
    return max(256, min(32_768, 10_000_000 // (width + 1)))


def sample(
    program: Program,
    moments: Sequence[Moment],
    targets: Sequence[Target],
    settings: Settings,
    deadline: Deadline,
    how: Sampling,
) -> Sample:
    physics, size = load_physics(program, settings.physics), batch_size(program)
    mixture = Mixture.unguided(program)
    if how.guided:
        scheduler = Scheduler(Simulator(program, physics), moments, targets, how.plan)
        mixture = scheduler.mixture(min(size, 4096), settings.seed, deadline)

    def jobs() -> Iterator[_Job]:
        for index in itertools.count():
            count = size if how.histories is None else min(size, how.histories - index * size)
            if count <= 0:
                return
            yield _Job(program, physics, mixture, moments, settings.seed, index, count, deadline.remaining)

    total: Tally | None = None
    late = f"the time limit of {deadline.seconds:g} s ran out before the relative error was reached"
    with closing(_in_order(jobs(), how.pool)) as outcomes:
        for outcome in outcomes:
            if isinstance(outcome, InputError):
                raise outcome
            if isinstance(outcome, Lost):
                raise Undecided(outcome.reason)
            if outcome is None:
                break
            if total is None:
                total = outcome
            else:
                total.add(outcome)
            result = Sample(total, mixture, "")
            error = max(map(result.error, targets), default=0.0)
            if how.progress:
                how.progress(total.histories, error)
            if total.histories == how.histories or (
                how.histories is None and error <= settings.relative_error
            ):
                return result
    if total is None:
        raise Undecided(f"the time limit of {deadline.seconds:g} s ran out; raise --time-limit")
    return Sample(total, mixture, late)
