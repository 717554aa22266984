"""Where the chain of a dynamic module is at given times. Nothing is subtracted, so tiny values keep their digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline
from mbsa.solvers.dynamic.states import UNEXPLORED, Moves, States

_MOST_STEPS = 5_000_000
_MOST_DENSE = 2000


class Transient:
    """Times are arrays, and may be infinite."""

    def __init__(self, states: States) -> None:
        self._states, self._size = states, len(states.failed)
        self._sources, self._targets, self._rates = _arrays(states.rates)
        self._leaving = np.bincount(self._sources, self._rates, self._size).astype(float)
        self._start = np.bincount(*_arrays([states.start])[1:], self._size)
        self.outcomes, self._outcome_of = np.unique(states.failed, return_inverse=True)
        """The sets of failed outputs that occur, as bits."""
        self.is_truncated = UNEXPLORED in self.outcomes
        self.is_exact = not states.choices and not self.is_truncated
        depths: list[int] = []
        for state, moves in enumerate(states.rates):
            ways = states.choices.get(state, [moves])
            depths.append(max((depths[target] + 1 for way in ways for target, _ in way), default=0))
        self._depth = max(depths)
        self.fastest = float(self._leaving.max()) or 1.0
        slowest = self._leaving[self._leaving > 0].min(initial=math.inf)
        self.horizon = float(self._enough_steps(self._depth) / slowest)
        """By this time the chain has come to rest, but for a chance that rounding would lose."""

    def distribution(self, times: NDArray[Any], deadline: Deadline) -> NDArray[Any]:
        """The probabilities by (time, outcome), for a chain without choices."""
        result = np.empty((len(times), len(self.outcomes)))
        early = times < self.horizon
        if not early.all():
            result[~early] = self._summed(self._at_rest())
        if early.any():
            steps = self._enough_steps(self.fastest * times[early].max())
            by_steps = steps * (len(self._rates) + 2000)
            by_squaring = (math.log2(steps) + self._enough_steps(1)) * self._size**3 / 100
            if by_squaring < by_steps and self._size <= _MOST_DENSE:
                result[early] = [self._summed(row) for row in self._squared(times[early], deadline)]
            else:
                result[early] = self._uniformised(self._forward(), times[early], deadline)
        return result / result.sum(axis=1, keepdims=True)

    def bound(self, times: NDArray[Any], deadline: Deadline, *, upper: bool) -> NDArray[Any]:
        """A bound on the probability that the only output has failed, over all orders of dependent failures."""
        counted = (1, UNEXPLORED) if upper else (1,)
        if not self._states.choices:
            found = self.distribution(times, deadline)
            is_failed = np.isin(self.outcomes, counted)
            failed, working = found[:, is_failed].sum(axis=1), found[:, ~is_failed].sum(axis=1)
            return failed / (failed + working)
        is_failed = np.isin(self._states.failed, counted)
        result, early = np.empty(len(times)), times < self.horizon
        if not early.all():
            failed = self._in_the_end(is_failed, max if upper else min)
            result[~early] = failed and failed / (
                failed + self._in_the_end(~is_failed, min if upper else max)
            )
        if early.any():
            values = self._backward(is_failed.astype(float), np.maximum if upper else np.minimum)
            result[early] = self._uniformised(values, times[early], deadline)
        return result.clip(max=1.0)

    def _enough_steps(self, expected: float) -> int:
        """More jumps than this are negligible, even beside the chance of the longest way to a failure."""
        return int(expected + 10 * math.sqrt(expected)) + self._depth + 50

    def _summed(self, by_state: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(self._outcome_of, by_state, len(self.outcomes))

    def _at_rest(self) -> NDArray[Any]:
        mass, leaving = self._start.tolist(), self._leaving.tolist()
        for state in reversed(range(self._size)):
            for target, rate in self._states.rates[state]:
                mass[target] += mass[state] * rate / leaving[state]
        return np.where(self._leaving > 0, 0.0, mass)

    def _in_the_end(self, is_goal: NDArray[Any], pick: Callable[..., float]) -> float:
        values: list[float] = []

        def mean(moves: Moves) -> float:
            return sum(x * values[target] for target, x in moves) / sum(x for _, x in moves)

        for state, moves in enumerate(self._states.rates):
            ways = self._states.choices.get(state, [moves])
            values.append(pick(map(mean, ways)) if ways[0] else float(is_goal[state]))
        return mean(self._states.start)

    def _forward(self) -> Iterator[NDArray[Any]]:
        """The outcomes' probabilities after 0, 1, 2, ... jumps at the fastest rate."""
        mass, stay, shares = self._start, 1 - self._leaving / self.fastest, self._rates / self.fastest
        while True:
            yield self._summed(mass)
            mass = mass * stay + np.bincount(self._targets, mass[self._sources] * shares, self._size)

    def _backward(self, values: NDArray[Any], pick: np.ufunc) -> Iterator[float]:
        """The best or worst chance of failure within 0, 1, 2, ... jumps.

        Each choice is made as if the number of jumps left were known, so no real order lies outside the bounds.
        """
        levels: dict[int, int] = {}
        for state, ways in self._states.choices.items():
            levels[state] = 1 + max(levels.get(target, 0) for way in ways for target, _ in way)
        rounds = []
        for level in range(1, max(levels.values()) + 1):
            some = [state for state, own in levels.items() if own == level]
            choices = [self._states.choices[state] for state in some]
            firsts = np.cumsum([0, *map(len, choices)])[:-1]
            rounds.append((np.array(some), firsts, *_arrays([way for ways in choices for way in ways])))
        stay, shares = 1 - self._leaving / self.fastest, self._rates / self.fastest
        while True:
            for states, firsts, way_numbers, targets, chances in rounds:
                values[states] = pick.reduceat(np.bincount(way_numbers, chances * values[targets]), firsts)
            yield float(self._start @ values)
            values = values * stay + np.bincount(self._sources, values[self._targets] * shares, self._size)

    def _uniformised(self, by_jumps: Iterator[Any], times: NDArray[Any], deadline: Deadline) -> NDArray[Any]:
        """Mix the values after each number of jumps by the Poisson chance of that number."""
        count = self._enough_steps(self.fastest * times.max())
        if count * len(self.outcomes) > 4 * _MOST_STEPS:
            raise Undecided("the rates of a large dynamic module lie too far apart for so long a time")
        values = []
        for _ in range(count):
            deadline.check()
            values.append(next(by_jumps))
        series, result = np.array(values), []
        for expected in (self.fastest * times).tolist():
            first = max(0, int(expected - 12 * math.sqrt(expected)) - 50)
            weights = _poisson(expected, first, self._enough_steps(expected))
            result.append(weights @ series[first : first + len(weights)])
        return np.array(result)

    def _squared(self, times: NDArray[Any], deadline: Deadline) -> NDArray[Any]:
        """By (time, state). A step of time is doubled again and again, so rates may lie any distance apart."""
        step = 2.0 ** -math.ceil(math.log2(self.fastest))
        jump = np.diag(1 - self._leaving / self.fastest)
        jump[self._sources, self._targets] = self._rates / self.fastest
        count = self._enough_steps(1)
        rests = np.array([_poisson(self.fastest * rest, 0, count) for rest in np.fmod(times, step)])
        power, matrix, mass = np.eye(self._size), np.zeros_like(jump), np.zeros((len(times), self._size))
        for jumps, weight in enumerate(_poisson(self.fastest * step, 0, count)):
            deadline.check()
            matrix += weight * power
            mass += np.outer(rests[:, jumps], self._start @ power)
            power = power @ jump
        while step <= times.max():
            deadline.check()
            # Squaring doubles the error of a diagonal near 1. No state is entered twice, so the diagonal is known.
            np.fill_diagonal(matrix, np.exp(-self._leaving * step))
            odd = np.fmod(times, 2 * step) >= step
            mass[odd] = mass[odd] @ matrix
            matrix, step = matrix @ matrix, 2 * step
        return mass


def _arrays(rows: list[Moves]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The row, the target and the weight of each move."""
    moves = np.array([move for row in rows for move in row], dtype=float).reshape(-1, 2)
    return np.repeat(np.arange(len(rows)), [len(row) for row in rows]), moves[:, 0].astype(int), moves[:, 1]


def _poisson(expected: float, first: int, end: int) -> NDArray[Any]:
    """The chances of `first` to `end` - 1 jumps, where all others are negligible."""
    with np.errstate(divide="ignore"):
        logs = np.cumsum([0.0, *np.log(expected / np.arange(first + 1, end))])
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
