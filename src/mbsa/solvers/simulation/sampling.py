"""Sample until every target is as precise as asked.

Failure biasing is trusted only for the histories that it meets often, which are those of a low weight. The
probability of all others comes from the search by splitting, and what that leaves unvisited widens the upper
bound. The two sets of histories do not overlap, so their estimates add up.

A batch's random numbers depend only on the seed and its index, and batches are added in order. So the
result is the same on any number of workers.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, fields
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from mbsa.analysis.expressions import TRUE
from mbsa.analysis.program import Moment, Program
from mbsa.core.diagnostics import InputError, Undecided
from mbsa.core.results import Estimate
from mbsa.core.settings import Deadline, Settings
from mbsa.core.workers import Lost, Pool
from mbsa.solvers.simulation.biasing import Lead, Scheduler
from mbsa.solvers.simulation.cut_sets import Needs
from mbsa.solvers.simulation.histories import CONTEXTS, Histories, HistoryBatch, Mixture, Simulator
from mbsa.solvers.simulation.physics import Array, Physics, load_physics
from mbsa.solvers.simulation.routes import Passage
from mbsa.solvers.simulation.splitting import FIRST_ROOM, REPLICAS, CriticalTimes, Splitting
from mbsa.solvers.simulation.tally import TRUSTED, Tally, Target, Z, binomial_bounds

METHOD = "simulation, 95 % confidence"
PATIENCE = 200_000
"""Histories after which an outcome that was never seen is left with its bound."""
LOGGED = 500
_SPREAD = 300
"""Failure biasing keeps the histories that weigh up to so many times the probability that they count towards."""
_STEADY = 5
"""The search knows a probability that is so many times its standard error."""
_LEARNING, _MOST_ROUNDS = 3, 400
Progress = Callable[[int, float], None]
"""Gets the number of histories and the largest relative error so far."""


@dataclass(frozen=True, kw_only=True)
class SimulationOptions:
    """What `mbsa simulate` can ask for beyond the settings."""

    guided: bool = True
    plan: Sequence[Lead] = ()
    histories: int | None = None
    """Exactly so many, whatever the error."""
    pilots: int = 4096
    """The histories of each round in which the guides are learnt."""
    pool: Pool | None = None
    progress: Progress | None = None


class Ceiling(NamedTuple):
    """The highest weight that failure biasing may give to a history with one of these outcomes."""

    outcomes: tuple[int, ...]
    moment: Moment
    weight: float


@dataclass(frozen=True)
class _Study:
    """What every batch needs, on any worker."""

    program: Program
    physics: Physics | None
    mixture: Mixture
    moments: Sequence[Moment]
    ceilings: Sequence[Ceiling]
    seed: int
    knows_all: bool
    """See `Scheduler`."""

    def too_heavy(self, histories: Histories, weight: Array) -> Array:
        heavy = np.zeros(len(weight), dtype=bool)
        for outcomes, moment, ceiling in self.ceilings:
            heavy |= (weight > ceiling) & np.isin(histories.outcomes_at(moment, self.program), outcomes)
        return heavy


@dataclass
class Biased:
    """The result of failure biasing."""

    tally: Tally
    refused: int
    """Histories above a ceiling, which the tally leaves out."""
    heavy: Array
    """Their weights, summed by outcome and moment."""
    fired: Array
    passed: Array
    """By passage, the sum of the weights in the tally, and that of the squares of all weights."""
    log: list[list[tuple[float, int]]]

    def add(self, other: Biased) -> None:
        self.tally.add(other.tally)
        self.heavy, self.passed = self.heavy + other.heavy, self.passed + other.passed
        self.refused, self.fired = self.refused + other.refused, self.fired + other.fired


@dataclass
class Search:
    """The result of splitting: the histories above a ceiling."""

    study: _Study
    fired: Array
    tally: Tally | None = None
    replicas: list[Array] = field(default_factory=list)
    """Each is by outcome and moment."""
    passed: list[Array] = field(default_factory=list)
    """For each replica, the probability of each passage."""
    unvisited: float = 0.0
    """Summed over the rounds."""
    example: list[int] = field(default_factory=list)
    """The chance events with which the likeliest unvisited route begins."""

    def bounds(self, outcomes: list[int], moment: int) -> tuple[float, float, float]:
        """The value, half the width of its interval, and the bound on what was not visited."""
        if not self.replicas:
            return 0.0, 0.0, 0.0
        values = np.array(self.replicas)[:, outcomes, moment].sum(axis=1)
        # Student's quantile, to within 1 % from seven degrees of freedom on.
        quantile = Z + 2.37 / (len(values) - 1) + 3.2 / (len(values) - 1) ** 2
        spread = quantile * float(values.std(ddof=1)) / math.sqrt(len(values))
        return float(values.mean()), spread, self.unvisited * REPLICAS / len(values)

    def run(
        self, number: int, simulator: Simulator, times: CriticalTimes, deadline: Deadline, scouting: bool
    ) -> None:
        """One more round."""
        study, lots = self.study, list[tuple[Histories, Array]]()
        found = np.zeros(len(study.ceilings))
        known = np.array([each.weight / _SPREAD for each in study.ceilings])
        passed = np.zeros((REPLICAS, len(simulator.passages)))

        def keep(ended: Histories, replica: Array) -> tuple[float, bool]:
            passed[:] += np.einsum("rh,hp->rp", np.eye(REPLICAS)[:, replica] * ended.weight, ended.passed)
            hits = np.array([np.isin(ended.outcomes_at(at, study.program), x) for x, at, _ in study.ceilings])
            found[:] += (hits * ended.weight).sum(axis=1) / REPLICAS
            rows = np.flatnonzero(hits.any(axis=0))
            ended = ended.take(rows)
            heavy = np.flatnonzero(study.too_heavy(ended, study.mixture.weights(ended, len(simulator.timed))))
            lots.append((ended.take(heavy), replica[rows[heavy]]))
            whole, added = np.maximum(found, known), (hits[:, rows[heavy]] * ended.weight[heavy]).sum(axis=1)
            return float(whole.min()), bool((added / REPLICAS > 0.1 * whole / (splitting.steps + 10)).any())

        random, room = np.random.default_rng([study.seed, 2, number]), batch_size(study.program)
        room = min(room, FIRST_ROOM) if len(self.replicas) < REPLICAS else room
        splitting = Splitting(simulator, study.mixture, room, random, deadline, times, keep)
        splitting.search(scouting, is_brief=study.knows_all and len(self.replicas) < REPLICAS)
        heavy = Histories(*(np.concatenate([getattr(x, f.name) for x, _ in lots]) for f in fields(Histories)))
        replica, count = np.concatenate([each for _, each in lots]), len(study.program.end_states) + 1
        places = [replica * count + heavy.outcomes_at(each, study.program) for each in study.moments]
        sums = np.array([np.bincount(each, heavy.weight, REPLICAS * count) for each in places], dtype=float)
        self.replicas += list(sums.T.reshape(REPLICAS, count, -1))
        self.passed += list(passed)
        tally = Tally.of(heavy, study.program, study.moments)
        tally.histories = REPLICAS
        if self.tally:
            tally.add(self.tally)
        self.tally, self.fired = tally, self.fired + splitting.fired
        self.unvisited += float(splitting.unvisited)
        self.example = splitting.heaviest_dropped[1]


@dataclass(frozen=True)
class Sampled:
    biased: Biased
    search: Search
    ceiling: Callable[[tuple[int, ...]], float]
    """An upper bound on the probability of some outcomes, from the model alone."""
    unmet: Callable[[tuple[int, ...], tuple[int, ...]], tuple[float, int]]
    """See `Needs.through`."""
    passages: Sequence[Passage]
    quiet: Sequence[tuple[tuple[int, ...], float, list[int]]]
    """See `Scheduler.unsettled`."""
    cut_short: str = ""

    @property
    def tallies(self) -> list[Tally]:
        return [each for each in (self.biased.tally, self.search.tally) if each]

    def total(self, outcomes: Sequence[int], moment: int) -> float:
        return sum(float(x.sums[list(outcomes), moment].sum()) / x.histories for x in self.tallies)

    def _side(self, outcomes: Sequence[int], moment: int) -> tuple[list[int], bool]:
        """These outcomes or all the others, whichever are the less likely; and whether it is the others."""
        others = [each for each in range(len(self.biased.tally.sums)) if each not in outcomes]
        flipped = self.total(outcomes, moment) > self.total(others, moment)
        return others if flipped else list(outcomes), flipped

    def _bounds(self, side: list[int], moment: int) -> tuple[float, float, float, float]:
        """The value, how far below and above it the truth may be by chance, and what was not visited."""
        study, running = self.search.study, len(self.search.study.program.end_states)
        at, heaviest = study.moments[moment], study.mixture.heaviest
        for outcomes, until, weight in study.ceilings if self.total(side, moment) else ():
            earlier = running not in side and at.time <= until.time and at.stages <= until.stages
            if {*side} <= {*outcomes} and (at == until or earlier):
                heaviest = min(heaviest, weight)
        value, below, above = self.biased.tally.bounds(side, moment, heaviest)
        more, spread, unvisited = self.search.bounds(side, moment)
        return value + more, math.hypot(below, spread), math.hypot(above, spread), unvisited

    def error(self, target: Target) -> float:
        """Half the interval, relative to the value, as far as more biased histories can narrow it."""
        tally = self.biased.tally
        side, flipped = self._side(target.outcomes, target.moment)
        if not self.total(side, target.moment):
            return 0.0 if tally.histories >= PATIENCE or not side else math.inf
        value, below, above, _ = self._bounds(side, target.moment)
        more, spread, _ = self.search.bounds(side, target.moment)
        if flipped and not target.near_one:
            value = 1 - value
        elif (more < value / 2 and tally.effective(side, target.moment) < 2 * TRUSTED) or (
            tally.histories < PATIENCE and self._unmet(side)[0] > 0.05 * value
        ):
            return math.inf
        # Once the search alone makes most of the error, further batches are of no use.
        error = (below + above) / 2
        return 0.0 if error < 1.1 * spread else error / value

    def _unmet(self, side: list[int]) -> tuple[float, int]:
        return (
            self.unmet(tuple(side), tuple(x.action for x in self._unmeasured))
            if self._unmeasured
            else (0.0, -1)
        )

    @cached_property
    def _unmeasured(self) -> list[Passage]:
        """The passages whose probabilities neither method knows well. A few hits may be far from the typical ones.

        A chance event that never happened, whatever the times, is left out: the search takes all that are enabled.
        """
        if not self.search.passed:
            return []
        (sums, squares), searched = self.biased.passed, np.array(self.search.passed)
        mean, error = searched.mean(axis=0), searched.std(axis=0, ddof=1) / math.sqrt(len(searched))
        # The search may steadily find a small part of a probability, and drop or miss the rest.
        least = np.maximum(
            sums / self.biased.tally.histories / 10, self.search.unvisited * REPLICAS / len(searched)
        )
        is_known = (sums**2 > TRUSTED * squares) | (mean > np.maximum(_STEADY * error, least))
        fired = self.biased.fired + self.search.fired
        pairs = zip(self.passages, is_known, strict=True)
        return [each for each, known in pairs if not known and (each.is_timed or fired[each.action])]

    def estimate(self, outcomes: Sequence[int], moment: int) -> Estimate:
        side, flipped = self._side(outcomes, moment)
        value, below, above, unvisited = self._bounds(side, moment) if side else (0.0, 0.0, 0.0, 0.0)
        study, count, reason = self.search.study, self.biased.tally.histories, self.cut_short
        # By Markov's inequality, chance alone hardly makes the refused histories weigh this much.
        missed = self.biased.heavy[side, moment].sum() / count > 40 * (value + above + unvisited)
        # Unvisited histories above a ceiling would also have shown among the biased ones.
        refused = study.mixture.heaviest * binomial_bounds(self.biased.refused, count)[1]
        unvisited = refused if missed else min(unvisited, refused)
        upper = min(value + above + unvisited, 1.0) if side else 0.0
        if side and (unvisited > 1e-2 * value or not value) and len(study.mixture.shares) > 1:
            upper = min(upper, max(self.ceiling(tuple(side)), value + above * bool(value)))
        if side and not value:
            seen = "nothing else was" if flipped else "it was never"
            reason = reason or f"{seen} seen in {count:,} histories, which gives only a bound"
        elif upper - value - above > 0.05 * value:
            start = " > ".join(study.program.actions[at].label for at in self.search.example) or "no fault"
            reason = (
                f"routes with a probability of up to {upper - value - above:.2g} were not visited, such as "
            )
            reason += f"those that begin with {start}; simplify the model, or make it a Markov chain"
        bound, at = self._unmet(side) if value else (0.0, -1)
        upper = min(upper + (bound := min(bound, max(value + above + refused - upper, 0))), 1.0)
        if bound > 0.05 * value:
            is_whole = any(each[:2] == (at, TRUE) for each in self._unmeasured)
            who = "too few histories" if self.biased.fired[at] or self.search.fired[at] else "no history"
            reason = (
                f"{who} took {study.program.actions[at].label}{' by one alternative of its guard' * (not is_whole)}"
                f", though routes through it may have a probability of up to {bound:.2g}; "
                "remove it if the times rule it out, or make the model a Markov chain"
            )
        for _, most, faults in (each for each in self.quiet if value and {*each[0]} & {*side}):
            upper = min(max(upper, value + above + min(most, refused)), 1.0)
            start = " and ".join(study.program.actions[at].label for at in faults) or "no fault"
            reason = (
                f"with {start}, a run of slow events leads there, and too few histories had one to measure it"
            )
        value, lower = min(value, 1.0), max(value - below, 0.0)
        if flipped:
            # Rounded down, so that a bound of 1e-17 on failure does not become certainty.
            value, lower, upper = 1 - value, min(1 - upper, math.nextafter(1, 0)) if upper else 1.0, 1 - lower
        return Estimate(value, lower, upper, METHOD, reason, "simulation")


class _Job(NamedTuple):
    study: _Study
    number: int
    size: int
    seconds: float


def _batch(job: _Job) -> Biased | InputError | Lost | None:
    """None if the time ran out."""
    study = job.study
    random, deadline = np.random.default_rng([study.seed, 1, job.number]), Deadline(job.seconds)
    try:
        simulator, logged = Simulator(study.program, study.physics), LOGGED * (not job.number)
        batch = HistoryBatch(simulator, study.mixture, job.size, random, deadline, logged)
        histories = batch.run()
    except InputError as problem:
        return problem
    except Undecided as reason:
        return None if deadline.remaining <= 0 else Lost(str(reason))
    heavy = np.flatnonzero(study.too_heavy(histories, histories.weight))
    sums = Tally.of(histories.take(heavy), study.program, study.moments).sums
    squares = np.einsum("h,hp->p", histories.weight**2, histories.passed)
    histories.weight[heavy] = 0
    passed = np.array([np.einsum("h,hp->p", histories.weight, histories.passed), squares])
    tally = Tally.of(histories, study.program, study.moments)
    return Biased(tally, len(heavy), sums, batch.fired, passed, batch.log)


def _in_order(
    jobs: Iterator[_Job], pool: Pool | None
) -> Generator[Biased | InputError | Lost | None, None, None]:
    if pool is None:
        yield from map(_batch, jobs)
        return
    early, wanted = {}, 0
    for index, outcome in pool.run(_batch, jobs):
        early[index] = outcome
        while wanted in early:
            yield early.pop(wanted)
            wanted += 1


def batch_size(program: Program) -> int:
    """Large enough for numpy, and within about 100 MB."""
    width = 3 * CONTEXTS * len(program.chances) + len(program.actions) + len(program.variables)
    return max(256, min(32_768, 10_000_000 // (width + 1)))


def _search(study: _Study, simulator: Simulator, error: float, deadline: Deadline) -> tuple[Search, bool]:
    """Rounds of splitting until their share of the error is small, and whether the time sufficed for that."""
    search, times = Search(study, np.zeros(len(study.program.actions), dtype=int)), CriticalTimes()
    reserve, hours = deadline.remaining / 3, study.program.typical_hours
    for number in range(_LEARNING - study.knows_all if study.ceilings else 0):
        known = times.distinct(hours)
        Search(study, search.fired).run(number, simulator, times, deadline, scouting=True)
        pairs = zip(known, times.distinct(hours), strict=True)
        if all(np.abs(old[:, None] - new).min(axis=0).max() <= 1e-8 * hours for old, new in pairs):
            break
    for number in range(_LEARNING, _MOST_ROUNDS if study.ceilings else 0):
        began = deadline.remaining
        search.run(number, simulator, times, deadline, scouting=False)
        precise = True
        for outcomes, moment, weight in study.ceilings:
            value, spread, unvisited = search.bounds(list(outcomes), study.moments.index(moment))
            whole = max(value, weight / _SPREAD)
            enough = len(search.replicas) >= 4 * REPLICAS or value + spread <= 0.1 * whole
            # More rounds do not shrink what is left unvisited.
            precise &= (enough and spread <= 0.8 * error * whole) or unvisited > 10 * (whole + spread)
        if precise:
            break
        if deadline.remaining - (began - deadline.remaining) < reserve:
            return search, False
    return search, True


def sample(
    program: Program,
    moments: Sequence[Moment],
    targets: Sequence[Target],
    settings: Settings,
    deadline: Deadline,
    how: SimulationOptions,
) -> Sampled:
    physics, size = load_physics(program, settings.physics), batch_size(program)
    simulator, mixture, ceilings = Simulator(program, physics), Mixture.unguided(program), []
    needs = cache(lambda: Needs(program, settings, Deadline(settings.time_limit)))
    scheduler = Scheduler(simulator, moments, targets, how.plan)
    if how.guided:
        mixture = scheduler.mixture(min(size, how.pilots), settings.seed, deadline, needs)
        for index, (outcomes, value) in scheduler.rarer.items():
            if outcomes and _SPREAD * value < mixture.heaviest:
                ceilings.append(Ceiling(outcomes, moments[targets[index].moment], _SPREAD * value))
    study = _Study(program, physics, mixture, moments, ceilings, settings.seed, scheduler.knows_all)
    error = settings.relative_error if how.histories is None else max(settings.relative_error, 0.1)
    search, in_time = _search(study, simulator, error, deadline)
    ceiling = cache(lambda outcomes: needs().of(outcomes, 0)[0])
    unmet = cache(lambda outcomes, actions: needs().through(outcomes, actions))
    sampled = partial(
        Sampled,
        search=search,
        ceiling=ceiling,
        unmet=unmet,
        passages=simulator.passages,
        quiet=scheduler.unsettled(),
    )

    def jobs() -> Iterator[_Job]:
        for index in itertools.count():
            count = size if how.histories is None else min(size, how.histories - index * size)
            if count <= 0:
                return
            yield _Job(study, index, count, deadline.remaining)

    total: Biased | None = None
    late = f"the time limit of {deadline.seconds:g} s ran out before the relative error was reached"
    with closing(_in_order(jobs(), how.pool)) as results:
        for result in results:
            if isinstance(result, InputError):
                raise result
            if isinstance(result, Lost):
                raise Undecided(result.reason)
            if result is None:
                break
            if total is None:
                total = result
            else:
                total.add(result)
            found, count = sampled(total, cut_short="" if in_time else late), total.tally.histories
            error = max(map(found.error, targets), default=0.0)
            if how.progress:
                how.progress(count, error)
            if count == how.histories or (how.histories is None and error <= settings.relative_error):
                return found
    if total is None:
        raise Undecided(f"the time limit of {deadline.seconds:g} s ran out; raise --time-limit")
    return sampled(total, cut_short=late)
