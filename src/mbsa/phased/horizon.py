"""The most that can still happen in a run whose faults are no longer known, whatever its guards read."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from mbsa.markov.operators import visits
from mbsa.phased.problem import Problem, endless_stages


def longest_rest(problem: Problem) -> float:
    """Expected time to the end of the mission."""
    return _largest_total(problem, [float(stage.ticks.total) for stage in problem.stages])


def most_gained(problem: Problem) -> float:
    """Expected addition to the metric."""
    if problem.metric == "probability":
        return 1.0
    if problem.metric == "downtime":
        most = _largest_total(
            problem, [float(stage.ticks.total) * stage.in_window for stage in problem.stages]
        )
        longest_tick = max(stage.ticks.length for stage in problem.stages)
        return min(most, float(problem.times[-1] + longest_tick)) if problem.times else most
    # Without recovery, an error can end only when the configuration changes.
    recovers = any(not variable.recovery.permanent for variable in problem.variables)
    onsets = [((stage.ticks.count + 1) // 2 if recovers else 1) * stage.in_window for stage in problem.stages]
    return _largest_total(problem, onsets)


def _largest_total(problem: Problem, costs: Sequence[float]) -> float:
    """Policy iteration, in which the guards read whatever costs most."""
    if endless_stages(problem.stages):
        return math.inf
    size = len(costs)
    choices = []
    for stage in problem.stages:
        rows = np.zeros((len(stage.routes), size + 1))
        for row, route in zip(rows, stage.routes, strict=True):
            for target, chance in route:
                row[size if target is None else target] = chance
        choices.append(rows)
    chosen = np.array([rows[0] for rows in choices])
    while True:
        totals = visits(chosen[:, :size], chosen[:, size]) @ np.array(costs, dtype=float)
        best = np.array([rows[np.argmax(rows[:, :size] @ totals)] for rows in choices])
        better = best[:, :size] @ totals > chosen[:, :size] @ totals * (1 + 1e-14)
        if not better.any():
            return float(totals.max()) * 1.001  # room for improvements too small to see
        chosen[better] = best[better]
