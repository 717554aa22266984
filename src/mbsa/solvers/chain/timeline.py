"""Fly a chain forward in mission time, for a curve and a window that is cut."""

from __future__ import annotations

import heapq
import math
from bisect import bisect_right
from functools import cache

from mbsa.analysis.problem import Figures
from mbsa.solvers.chain.chain import FIRST_ERROR, PAST_LIMIT, Chain
from mbsa.solvers.chain.horizon import most_gained
from mbsa.solvers.markov.operators import ALWAYS_DENSE, Vector


def fly_curve(chain: Chain, method: str) -> Figures:
    """A tick counts at a point of the curve if it began before it."""
    return _Timeline(chain).figures(method)


class _Timeline:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        problem = chain.problem
        ticks = [stage.ticks for stage in problem.stages]
        lengths = [*problem.times, *(each.length for each in ticks), *(each.last for each in ticks)]
        scale = math.lcm(*(length.denominator for length in lengths))
        self._times = [int(time * scale) for time in problem.times]
        self._ticks = [(each.count, int(each.length * scale), int(each.total * scale)) for each in ticks]
        self._execution = cache(chain.execution)
        self._onset = cache(chain.onset)
        self._exits, self._gains = chain.no_exits(len(self._times)), chain.no_gains(len(self._times))
        self._waiting: dict[tuple[int, int], Vector] = {}
        self._queue: list[tuple[int, int]] = []
        self._most = cache(lambda: most_gained(problem))

    def figures(self, method: str) -> Figures:
        chain, reason = self._chain, ""
        for target, chance in chain.problem.start:
            self._enter(0, target, None, chain.initial[0] * float(chance))
        self._exits[0, PAST_LIMIT] += chain.initial[1]
        executions = 0
        while self._queue:
            executions += 1
            if executions % 256 == 0 and self._rest_is_negligible():
                self._queue.clear()
            elif chain.deadline.remaining <= 0:
                reason = f"the time limit of {chain.deadline.seconds:g} s ran out; raise --time-limit"
                for start, stage in self._queue:
                    self._exits[bisect_right(self._times, start), PAST_LIMIT] += self._waiting[
                        start, stage
                    ].sum()
                break
            else:
                self._execute(*heapq.heappop(self._queue))
        lower, lost = self._found().sum(axis=1).cumsum(), self._exits[:, PAST_LIMIT].cumsum()
        bounds = [
            (low, low + (gone * self._most() if gone else 0))
            for low, gone in zip(lower.tolist(), lost.tolist(), strict=True)
        ]
        return Figures(tuple(bounds), method, tuple(self._found().sum(axis=0).tolist()), reason)

    def _found(self) -> Vector:
        return self._exits[:, FIRST_ERROR:] if self._chain.problem.stops_at_error else self._gains

    def _rest_is_negligible(self) -> bool:
        """Less than a rounding error of what has been found."""
        waiting = sum(float(states.sum()) for states in self._waiting.values())
        return waiting < 1e-17 and (waiting < 1e-150 or waiting * self._most() <= 1e-17 * self._found().sum())

    def _enter(self, start: int, stage: int | None, after: int | None, states: Vector) -> None:
        if stage is None or start >= self._times[-1] or not states.any():
            return
        if self._chain.problem.metric == "number_of_failures":
            self._gains[bisect_right(self._times, start)] += states @ self._onset(stage, after)
        if (start, stage) in self._waiting:
            self._waiting[start, stage] += states
        else:
            self._waiting[start, stage] = states
            heapq.heappush(self._queue, (start, stage))

    def _execute(self, start: int, stage: int) -> None:
        states = self._waiting.pop((start, stage))
        count, length, total = self._ticks[stage]
        done = 0
        while done < count:
            point = bisect_right(self._times, start + done * length)
            if point == len(self._times):
                return
            begun = min(count, -((start - self._times[point]) // length))
            # Parts of an execution come in too many lengths to build an operator for each.
            whole = begun - done == count
            for operator in (
                [self._execution(stage)]
                if whole
                else self._chain.pieces(stage, begun - done, done == 0, begun == count)
            ):
                self._exits[point] += states @ operator.exits
                self._gains[point] += states @ operator.gains
                states = states @ operator.stay
            if (done := begun) < count and self._chain.size > ALWAYS_DENSE:
                self._chain.deadline.check()
        for target, chances in self._chain.branches(stage).items():
            self._enter(start + total, target, stage, states * chances)
