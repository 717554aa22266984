"""Weighted sums over histories, and the intervals that follow from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from mbsa.core.results import Estimate
from mbsa.solvers.simulation.batch import Histories
from mbsa.solvers.simulation.likelihood import chance_events
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.program import SAME_TIME, Moment, Program

METHOD = "simulation, 95 % confidence"
TRUSTED = 50
"""Effective histories below which a sample variance is not believed."""
_Z = 1.959963984540054
_KEPT = 200
"""Scenarios of one batch for each end state."""


@dataclass(frozen=True)
class Target:
    """A probability that is wanted: of one of these outcomes, at the moment with this index."""

    outcomes: tuple[int, ...]
    moment: int
    near_one: bool = False
    """The error is measured against the complement, where that is the smaller."""


def outcomes_at(histories: Histories, moment: Moment, running: int) -> Array:
    in_time = (histories.stage == moment.stage) & (histories.time <= moment.time * (1 + SAME_TIME))
    return np.where((histories.stage < moment.stage) | in_time, histories.outcome, running)


def parts_of(program: Program) -> dict[str, list[int]]:
    """For each part, the columns of the chance events in which it fails, or which are its own."""
    found: dict[str, list[int]] = {}
    for column, index in enumerate(chance_events(program)):
        for part in program.events[index].failing or (program.events[index].part,):
            found.setdefault(part, []).append(column)
    return found


@dataclass
class Tally:
    """`sums`, `squares` and `hits` are by outcome and moment; `parts` by part and final outcome."""

    histories: int
    sums: Array
    squares: Array
    hits: Array
    parts: Array
    fired: Array
    log: list[list[tuple[float, int]]]
    scenarios: dict[tuple[int, tuple[int, ...]], float]

    @classmethod
    def of(cls, histories: Histories, program: Program, moments: Sequence[Moment]) -> Tally:
        running, weight = len(program.end_states), histories.weight
        outcomes = [outcomes_at(histories, moment, running) for moment in moments]
        sums, squares, hits = (
            np.array([np.bincount(each, amounts, running + 1) for each in outcomes]).T
            for amounts in (weight, weight**2, None)
        )
        happened = histories.counts.sum(axis=1) > 0
        parts = [
            np.bincount(histories.outcome, weight * happened[:, columns].any(axis=1), running + 1)
            for columns in parts_of(program).values()
        ]
        scenarios = {
            (outcome, trail): total
            for outcome in range(running)
            for trail, total in heaviest_trails(histories, histories.outcome == outcome, _KEPT)
        }
        by_part = np.array(parts).reshape(-1, running + 1)
        return cls(len(weight), sums, squares, hits, by_part, histories.fired, histories.log, scenarios)

    def add(self, other: Tally) -> None:
        for name in (each.name for each in fields(self) if each.name != "scenarios"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        for key, total in other.scenarios.items():
            self.scenarios[key] = self.scenarios.get(key, 0.0) + total

    def side(self, outcomes: Sequence[int], moment: int) -> tuple[list[int], bool]:
        """These outcomes or all the others, whichever are the less likely; and whether it is the others."""
        others = [each for each in range(len(self.sums)) if each not in outcomes]
        flipped = bool(self.sums[list(outcomes), moment].sum() > self.sums[others, moment].sum())
        return others if flipped else list(outcomes), flipped

    def effective(self, outcomes: list[int], moment: int) -> float:
        squares = self.squares[outcomes, moment].sum()
        return float(self.sums[outcomes, moment].sum() ** 2 / squares) if squares else 0.0

    def bounds(self, outcomes: list[int], moment: int, heaviest: float) -> tuple[float, float, float]:
        count = self.histories
        value = float(self.sums[outcomes, moment].sum()) / count
        if not outcomes:
            return 0.0, 0.0, 0.0
        if self.effective(outcomes, moment) >= TRUSTED:
            variance = max(float(self.squares[outcomes, moment].sum()) / count - value**2, 0) / (count - 1)
            spread = _Z * math.sqrt(variance)
            return value, max(value - spread, 0.0), min(value + spread, 1.0)
        # Clopper and Pearson bound the chance of a hit under the mixture; no hit outweighs `heaviest`.
        from scipy.special import betaincinv

        hits = int(self.hits[outcomes, moment].sum())
        upper = heaviest * float(betaincinv(hits + 1, count - hits, 0.975)) if hits < count else 1.0
        lower = float(betaincinv(hits, count - hits + 1, 0.025)) if hits and heaviest == 1 else 0.0
        return min(value, 1.0), lower, min(upper, 1.0)

    def estimate(self, outcomes: Sequence[int], moment: int, heaviest: float, reason: str = "") -> Estimate:
        side, flipped = self.side(outcomes, moment)
        value, lower, upper = self.bounds(side, moment, heaviest)
        if side and not self.hits[side, moment].any() and not reason:
            reason = f"{'nothing else' if flipped else 'it'} was {'' if flipped else 'never '}seen in "
            reason += f"{self.histories:,} histories, which gives only a bound"
        if flipped:
            # Rounded down, so that a bound of 1e-17 on failure does not become certainty.
            value, lower, upper = 1 - value, min(1 - upper, math.nextafter(1, 0)) if upper else 1.0, 1 - lower
        return Estimate(value, lower, upper, METHOD, reason)


def heaviest_trails(histories: Histories, chosen: Array, count: int) -> list[tuple[tuple[int, ...], float]]:
    """Sequences of chance events with their summed weights, the heaviest first."""
    trails = np.ascontiguousarray(histories.trail[chosen])
    whole = trails.view(np.dtype((np.void, trails.itemsize * trails.shape[1]))).ravel()
    _, first, which = np.unique(whole, return_index=True, return_inverse=True)
    totals = np.bincount(which, histories.weight[chosen])
    return [
        (tuple(index for index in trails[first[at]].tolist() if index >= 0), float(totals[at]))
        for at in np.argsort(-totals, kind="stable")[:count]
    ]
