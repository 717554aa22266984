"""How one variable changes in one tick."""

from __future__ import annotations

import math
from fractions import Fraction

from mbsa.analysis.problem import Lump
from mbsa.analysis.ticks import tick_matrix


def changes(variable: Lump, stage: int) -> bool:
    return variable.rates[stage] > 0 or (variable.active[stage] and not variable.recovery.permanent)


def step_row(
    variable: Lump, stage: int, seconds: Fraction, faults: int, top: int, sudden: float = 0.0
) -> list[float]:
    """The chance of each number of active faults after the tick, from `faults`; `top` stands for it or more.

    `sudden` is the hazard of demands at the start of the tick, which only single lasting faults have.
    """
    healthy, faulty = tick_matrix(variable.rates[stage], variable.recovery, seconds)
    if sudden:
        healthy = [healthy[0] * math.exp(-sudden), healthy[1] - healthy[0] * math.expm1(-sudden)]
    if variable.count == 1:
        return faulty if faults else healthy
    row = [0.0] * (top + 1)
    fresh = _binomial(variable.count - faults, *healthy)
    for kept, chance in enumerate(_binomial(faults, *faulty)):
        for struck, other in enumerate(fresh if chance else ()):
            row[min(kept + struck, top)] += chance * other
    return row


def _binomial(trials: int, miss: float, hit: float) -> list[float]:
    if not (miss and hit):
        return [float(hits == (trials if hit else 0)) for hits in range(trials + 1)]
    if trials <= 64:
        return [math.comb(trials, hits) * hit**hits * miss ** (trials - hits) for hits in range(trials + 1)]
    logs = [0.0]
    for hits in range(trials):
        logs.append(logs[-1] + math.log((trials - hits) / (hits + 1) * hit / miss))
    peak = max(logs)
    weights = [math.exp(each - peak) for each in logs]
    total = math.fsum(weights)
    return [weight / total for weight in weights]


def shock_chances(mean: float, top: int) -> tuple[list[float], list[float]]:
    """Poisson: the chance of exactly n shocks, and of n or more, for n up to `top`."""
    exactly = [math.exp(n * math.log(mean) - mean - math.lgamma(n + 1)) for n in range(2 * top + 60)]
    # With the mean above `top` the tail is about a half or more, so a difference loses nothing.
    tail = 1 - math.fsum(exactly[:top]) if mean > top else math.fsum(exactly[top:])
    at_least = [tail]
    for chance in reversed(exactly[:top]):
        at_least.append(at_least[-1] + chance)
    return exactly[: top + 1], at_least[::-1]
