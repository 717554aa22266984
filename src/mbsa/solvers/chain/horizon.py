"""The most that can still happen in a run whose faults are no longer known, whatever its guards read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mbsa.analysis.problem import Problem, Stage, endless_stages
from mbsa.solvers.markov.operators import visits


def longest_rest(problem: Problem) -> float:
    """Expected time to the end of the mission."""
    return _largest_total(problem.stages, [float(stage.ticks.total) for stage in problem.stages])


def longest_life(problem: Problem) -> float:
    """Expected time, over missions back to back, until a single point of failure strikes in the window."""
    stages = []
    for number, stage in enumerate(problem.stages):
        alone = [
            problem.variables[node] for node in problem.inputs(stage.target) if node < len(problem.variables)
        ]
        rate = (
            math.fsum(
                variable.count * variable.rates[number] for variable in alone if not variable.conditions
            )
            * stage.in_window
        )
        strikes = Fraction(-math.expm1(-rate * stage.ticks.total * problem.seconds_per_unit / 3600))
        ends = ((None, strikes),) if strikes else ()
        restart = len(problem.stages)
        routes = [
            tuple((restart if to is None else to, chance * (1 - strikes)) for to, chance in route)
            for route in stage.routes
        ]
        stages.append(replace(stage, routes=tuple(route + ends for route in routes)))
    if any(to is None for to, _ in problem.start):
        return math.inf
    stages.append(replace(stages[0], routes=(problem.start,)))
    return _largest_total(stages, [*(float(stage.ticks.total) for stage in problem.stages), 0.0])


def most_gained(problem: Problem) -> float:
    """Expected addition to the metric."""
    if problem.metric == "probability":
        return 1.0
    if problem.metric == "downtime":
        most = _largest_total(
            problem.stages, [float(stage.ticks.total) * stage.in_window for stage in problem.stages]
        )
        longest_tick = max(stage.ticks.length for stage in problem.stages)
        return min(most, float(problem.times[-1] + longest_tick)) if problem.times else most
    # Without recovery, an error can end only when the configuration changes.
    recovers = any(not variable.recovery.permanent for variable in problem.variables)
    onsets = [((stage.ticks.count + 1) // 2 if recovers else 1) * stage.in_window for stage in problem.stages]
    return _largest_total(problem.stages, onsets)


def _largest_total(stages: Sequence[Stage], costs: Sequence[float]) -> float:
    """Policy iteration, in which the guards read whatever costs most."""
    if endless_stages(stages):
        return math.inf
    size = len(costs)
    choices = []
    for stage in stages:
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
            # An improvement too small to see could be had at each of the executions to come.
            executions = float(totals.max()) / min((cost for cost in costs if cost), default=1)
            return float(totals.max()) * 1.01 if executions < 1e11 else math.inf
        chosen[better] = best[better]
