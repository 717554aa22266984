"""Failure biasing: find the mixture of guides from pilot runs, whose histories are then thrown away.

Besides the model itself there are three kinds of guide. Explorers make all chance events about equally likely.
A scenario's guide, from the plan, the cut sets or the pilots, makes its own events likely. A fitted guide is
the cross-entropy optimum for one target, or for one transition that is seldom taken.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mbsa.analysis.program import Moment
from mbsa.core.settings import Deadline
from mbsa.solvers.simulation.cut_sets import Needs
from mbsa.solvers.simulation.histories import CONTEXTS, Histories, HistoryBatch, Mixture, Simulator
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.tally import TRUSTED, Target, heaviest_trails

_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 10
_EXPLORERS = (1.0, 3.0)
"""The number of events that each aims at in each context."""
_SCENARIOS, _ELUSIVE = 24, 8
_RARE = 1e-2
_BUSY = 5
"""A history that has so many events fewer than the model expects is unusually quiet."""
_UNBIASED, _EXPLORING, _FOLLOWING, _FITTED = 0.1, 0.2, 0.2, 0.5


@dataclass
class Lead:
    """A scenario that is worth following: its chance events, and what following it has given so far."""

    events: frozenset[int]
    importance: float = 1.0
    trials: int = 0
    hits: int = 0
    risk: float = 0.0
    """Its largest share of a target."""
    cut_set: bool = False

    @property
    def entropy_gain(self) -> float:
        """What one more history is expected to tell about its chance of a hit (Lindley), under a flat prior."""
        from scipy.special import digamma

        total = self.trials + 2
        return float(
            sum(
                count / total * (digamma(count + 1) - digamma(total + 1) - math.log(count / total))
                for count in (self.hits + 1, self.trials - self.hits + 1)
            )
        )


class _Faults(NamedTuple):
    """The hits of a target that need no other rare events than these, which are given by their columns."""

    target: int
    columns: tuple[int, ...]


@dataclass(frozen=True)
class _Hits:
    """Weighted means over the histories that hit a target, by context and event."""

    count: Array
    exposure: Array
    effective: float

    @classmethod
    def of(cls, histories: Histories, hit: Array) -> _Hits:
        weight = histories.weight[hit] / histories.weight[hit].sum()
        count, exposure = (
            np.einsum("h,hce->ce", weight, x[hit, :CONTEXTS]) for x in (histories.counts, histories.exposures)
        )
        return cls(count, np.maximum(exposure, 1e-100), float(1 / (weight**2).sum()))

    def pooled(self, other: _Hits) -> _Hits:
        effective = self.effective + other.effective
        mine, theirs = self.effective / effective, other.effective / effective
        return _Hits(
            mine * self.count + theirs * other.count,
            mine * self.exposure + theirs * other.exposure,
            effective,
        )

    def guide(self) -> Array:
        """Each hazard as it is among the hits, wherever that differs significantly from the model's."""
        significant = np.abs(self.count - self.exposure) > 2.5 * np.sqrt(self.exposure / self.effective)
        return np.where(significant, np.maximum(self.count / self.exposure, 0.02 / (0.02 + self.exposure)), 1)


class Scheduler:
    def __init__(
        self, simulator: Simulator, moments: Sequence[Moment], targets: Sequence[Target], plan: Sequence[Lead]
    ) -> None:
        self.simulator, self.moments, self.targets = simulator, moments, targets
        program = simulator.program
        self.leads: dict[frozenset[int], Lead] = {}
        for lead in sorted(plan, key=lambda each: -each.importance):
            self.leads.setdefault(lead.events, Lead(lead.events, lead.importance))
        whole = []
        for event in (program.actions[index] for index in program.chances):
            if event.kind == "weibull":
                whole.append(
                    math.exp(min(event.shape * math.log((program.typical_hours + event.age) / event.size), 0))
                )
            else:
                whole.append(event.size * (1 if event.kind == "demand" else program.typical_hours))
        self.guess = np.maximum(np.array(whole), 1e-100)
        self.exposure = np.zeros((CONTEXTS, len(whole)))
        self.rivals = np.zeros(CONTEXTS)
        self.fitted: dict[int, _Hits] = {}
        self.elusive: dict[int | _Faults, tuple[_Hits, float]] = {}
        """The passages and sets of faults that pilots met too seldom, each with its hits and their weight."""
        self._known: set[int | _Faults] = set()
        self._open: list[int | _Faults] = []
        self.knows_all = False
        """Whether the pilots met every route to the rare outcomes often enough, without a guide of its own."""
        self.rarer: dict[int, tuple[tuple[int, ...], float]] = {}
        """For each target, the less likely of its outcomes and the others, with a rough probability."""
        self.following: list[Lead] = []

    def mixture(self, size: int, seed: int, deadline: Deadline, needs: Callable[[], Needs]) -> Mixture:
        if not self.simulator.program.chances:
            return Mixture.unguided(self.simulator.program)
        for turn in range(1, _MOST_ROUNDS + 1):
            mixture, random = self._mixture(), np.random.default_rng([seed, 0, turn])
            histories = HistoryBatch(self.simulator, mixture, size, random, deadline).run()
            self._measure(histories, mixture)
            settled = self._learn(histories, mixture)
            if self._pursue(histories, needs) and settled and turn >= _FEWEST_ROUNDS - self.knows_all:
                break
            # A route that the pilots hit well may hide a likelier one, so rare outcomes always get their cut sets.
            for outcomes, value in self.rarer.values() if turn == 1 else ():
                for events in needs().of(outcomes, _SCENARIOS // 2)[1] if value < _RARE else ():
                    self.leads.setdefault(events, Lead(events)).cut_set = True
        return self._mixture()

    def _mixture(self) -> Mixture:
        exposure = np.where(self.exposure > 0, np.maximum(self.exposure, 1e-100), self.guess)
        rivals = np.where(self.rivals > 0, self.rivals, len(self.guess))[:, None]
        explorers = [np.maximum(aim / (rivals * exposure), 1) for aim in _EXPLORERS]
        # The last explorer makes everything rare, for outcomes that need a quiet history.
        explorers.append(np.minimum(0.5 / (rivals * np.maximum(exposure, self.guess)), 1))
        # Such a history may have to follow a fault.
        if is_busy := bool((self.guess > _BUSY).any()):
            explorers.append(np.where(exposure < 1, explorers[0], explorers[-1]))
        weights = {
            "explorers": np.array([1.0] * len(_EXPLORERS) + [0.25] * (1 + is_busy)),
            "leads": self._choose_leads(),
            "fitted": np.array([1.0] * len(self.fitted) + [0.25] * len(self.elusive)),
        }
        followers = []
        for lead in self.following:
            own = np.isin(self.simulator.program.chances, list(lead.events))
            followers.append(np.where(own, np.maximum(1 / exposure, 1), 1))
        parts = zip((_EXPLORING, _FOLLOWING, _FITTED), weights.values(), strict=True)
        shares = np.concatenate([share * each / (each.sum() or 1) for share, each in parts])
        factors = np.array(
            [
                np.ones(exposure.shape),
                *explorers,
                *followers,
                *(each.guide() for each in self.fitted.values()),
                *(each.guide() for each, _ in self.elusive.values()),
            ]
        )
        shares = np.concatenate([[_UNBIASED], shares * (1 - _UNBIASED) / shares.sum()])
        return Mixture(factors, shares)

    def _choose_leads(self) -> Array:
        """By importance, times the lead's share of the risk plus its share of the expected entropy gain."""
        leads = [lead for lead in self.leads.values() if lead.events]
        gains = np.array([lead.entropy_gain for lead in leads])
        importance = np.array([lead.importance for lead in leads])
        values = importance / importance.max(initial=1e-300)
        risks = np.array([lead.risk + lead.cut_set / _SCENARIOS for lead in leads])
        values = values * (risks + gains / (gains.sum() or 1))
        best = np.argsort(-values, kind="stable")[:_SCENARIOS]
        self.following = [leads[at] for at in best]
        return np.maximum(values[best], 1e-6)

    def _measure(self, histories: Histories, mixture: Mixture) -> None:
        """How much hazard each event gathers in each context, and how many others do so with it."""
        # A guide that holds back repairs draws out the stays, and would make the explorers too timid.
        fair = mixture.factors.min(axis=(1, 2)) >= 1
        exposures = histories.exposures[fair[histories.guide], :CONTEXTS]
        exposed = exposures > 0
        means = exposures.sum(axis=0) / np.maximum(exposed.sum(axis=0), 1)
        # The largest so far: a strong guide shortens the very stays that it is scaled by.
        self.exposure = np.maximum(self.exposure, means)
        self.rivals = exposed.sum(axis=(0, 2)) / np.maximum(exposed.any(axis=2).sum(axis=0), 1)

    def _pursue(self, histories: Histories, needs: Callable[[], Needs]) -> bool:
        """Fit a guide to each elusive route to a rare outcome. True once none needs more rounds.

        The hits of a target would not lead there as long as another route gives most of their weight.
        """
        rare = {at: side for at, (side, value) in self.rarer.items() if side and value < _RARE}
        wanted = set().union(*(needs().leading_to(each) for each in rare.values()))
        routes: dict[int | _Faults, Array] = {
            **dict(each for at in rare for each in self._quiet_routes(histories, at)),
            **{
                at: histories.passed[:, at]
                for at, each in enumerate(self.simulator.passages)
                if each.is_timed and each.action in wanted
            },
        }
        settled, lack = True, (histories.exposures - histories.counts).sum(axis=(1, 2))
        for route, taken in routes.items():
            weight = histories.weight[taken]
            total, before = float(weight.sum()), self.elusive[route][1] if route in self.elusive else 0.0
            # Quiet hits can agree with each other and yet be far from the likeliest ones.
            is_steady = total < 2 * before if before else (weight * lack[taken]).sum() <= _BUSY * total
            if is_steady and total**2 > TRUSTED / 4 * (weight**2).sum():
                self._known.add(route)
            if total > before / 2 and (before or (route not in self._known and len(self.elusive) < _ELUSIVE)):
                self.elusive[route] = _Hits.of(histories, taken), total
            is_open = route in self.elusive and route not in self._known
            settled &= not (is_open and (total > 2 * before or isinstance(route, _Faults)))
        self._open = [each for each in routes if each not in self._known]
        self.knows_all = not (self.elusive or self._open)
        return settled

    def _quiet_routes(self, histories: Histories, target: int) -> Iterator[tuple[_Faults, Array]]:
        """Sets of faults that reach a target in unusually quiet histories, such as many slow steps in a row.

        The first such hits weigh next to nothing, however likely their route is.
        """
        (side, value), is_rare = self.rarer[target], self.guess < 1
        moment = self.moments[self.targets[target].moment]
        hit = np.isin(histories.outcomes_at(moment, self.simulator.program), side)
        counts = histories.counts.sum(axis=1)
        faults, lack = (counts > 0) & is_rare, (histories.exposures.sum(axis=1) - counts).sum(axis=1)
        found = {
            _Faults(target, tuple(x.nonzero()[0].tolist()))
            for x in np.unique(faults[hit & (lack > _BUSY)], axis=0)
        }
        found |= {each for each in self.elusive if isinstance(each, _Faults) and each.target == target}
        for each in sorted(found, key=lambda each: (-self._most(each), each))[:_ELUSIVE]:
            if self._most(each) > 0.05 * value:
                yield each, hit & ~np.delete(faults, each.columns, axis=1).any(axis=1)

    def _most(self, faults: _Faults) -> float:
        return float(self.guess[list(faults.columns)].prod())

    def unsettled(self) -> list[tuple[tuple[int, ...], float, list[int]]]:
        """The quiet routes that the pilots never came to know: the outcomes, a rough bound, and the faults."""
        chances = self.simulator.program.chances
        return [
            (self.rarer[each.target][0], self._most(each), [chances[at] for at in each.columns])
            for each in self._open
            if isinstance(each, _Faults)
        ]

    def _learn(self, histories: Histories, mixture: Mixture) -> bool:
        """True once every target was hit well, with about the value of the round before."""
        settled = True
        program = self.simulator.program
        useful = np.zeros(len(histories.weight), dtype=bool)
        for lead in self.leads.values():
            lead.risk = 0.0
        for index, target in enumerate(self.targets):
            side = target.outcomes
            hit = np.isin(histories.outcomes_at(self.moments[target.moment], program), side)
            if histories.weight[hit].sum() > histories.weight[~hit].sum():
                hit, side = ~hit, tuple(x for x in range(len(program.end_states) + 1) if x not in side)
            useful |= hit
            total, before = float(histories.weight[hit].sum()), self.rarer.get(index, ((), 0))[1] * len(hit)
            self.rarer[index] = side, total / len(hit)
            steady = before / 2 < total < before * 2
            settled &= steady
            if total:
                hits = _Hits.of(histories, hit)
                settled &= hits.effective >= TRUSTED
                self.fitted[index] = hits.pooled(self.fitted[index]) if steady else hits
                shares: dict[frozenset[int], float] = {}
                for trail, weight in heaviest_trails(histories, hit, 2 * _SCENARIOS):
                    shares[frozenset(trail)] = shares.get(frozenset(trail), 0.0) + weight / total
                for events, share in shares.items():
                    lead = self.leads.setdefault(events, Lead(events))
                    lead.risk = max(lead.risk, share)
        for guide, lead in enumerate(self.following, 2 + len(_EXPLORERS) + bool((self.guess > _BUSY).any())):
            lead.trials += int(np.count_nonzero(histories.guide == guide))
            lead.hits += int(np.count_nonzero(useful[histories.guide == guide]))
        return settled
