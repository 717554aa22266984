"""Weighted sums over histories, and the intervals that follow from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from mbsa.analysis.program import Moment, Program
from mbsa.solvers.simulation.histories import Histories
from mbsa.solvers.simulation.physics import Array

TRUSTED = 50
"""Effective histories below which a sample variance is not believed."""
Z = 1.959963984540054
_KEPT = 200
"""Scenarios of one batch for each end state."""


@dataclass(frozen=True)
class Target:
    """A probability that is wanted: of one of these outcomes, at the moment with this index."""

    outcomes: tuple[int, ...]
    moment: int
    near_one: bool = False
    """The error is measured against the complement, where that is the smaller."""


def parts_of(program: Program) -> dict[str, list[int]]:
    """For each part, the columns of the chance events in which it fails, or which are its own."""
    found: dict[str, list[int]] = {}
    for column, index in enumerate(program.chances):
        for part in program.actions[index].failing or (program.actions[index].part,):
            found.setdefault(part, []).append(column)
    parts = {each.part for each in program.machines} | {x for each in program.actions for x in each.failing}
    return {part: columns for part, columns in found.items() if part in parts}


@dataclass
class Tally:
    """`sums` and `squares` are by outcome and moment; `parts` by part and final outcome."""

    histories: int
    sums: Array
    squares: Array
    parts: Array
    watched: Array
    scenarios: dict[tuple[int, tuple[int, ...]], float]

    @classmethod
    def of(cls, histories: Histories, program: Program, moments: Sequence[Moment]) -> Tally:
        running, weight = len(program.end_states), histories.weight
        outcomes = [histories.outcomes_at(moment, program) for moment in moments]
        sums, squares = (
            np.array([np.bincount(each, amounts, running + 1) for each in outcomes]).T
            for amounts in (weight, weight**2)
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
        return cls(
            len(weight),
            sums,
            squares,
            by_part,
            (weight[:, None] * histories.watched).sum(axis=0),
            scenarios,
        )

    def add(self, other: Tally) -> None:
        for name in (each.name for each in fields(self) if each.name != "scenarios"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        for key, total in other.scenarios.items():
            self.scenarios[key] = self.scenarios.get(key, 0.0) + total

    def effective(self, outcomes: list[int], moment: int) -> float:
        squares = self.squares[outcomes, moment].sum()
        return float(self.sums[outcomes, moment].sum() ** 2 / squares) if squares else 0.0

    def bounds(self, outcomes: list[int], moment: int, heaviest: float) -> tuple[float, float, float]:
        """The value, and how far below and above it the truth may be. No weight exceeds `heaviest`."""
        count = self.histories
        value = float(self.sums[outcomes, moment].sum()) / count
        if self.effective(outcomes, moment) >= TRUSTED:
            variance = max(float(self.squares[outcomes, moment].sum()) / count - value**2, 0) / (count - 1)
            return value, Z * math.sqrt(variance), Z * math.sqrt(variance)
        # The most uncertain way to reach this sum is by few histories of the largest weight.
        lower, upper = binomial_bounds(math.ceil(value * count / heaviest * (1 - 1e-12)), count)
        return value, value - lower * (heaviest == 1), max(heaviest * upper - value, 0)


def binomial_bounds(hits: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's interval for the chance of a hit."""
    if not hits:
        return 0.0, -math.expm1(math.log(0.025) / count)
    from scipy.special import betaincinv

    upper = float(betaincinv(hits + 1, count - hits, 0.975)) if hits < count else 1.0
    return float(betaincinv(hits, count - hits + 1, 0.025)), upper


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
