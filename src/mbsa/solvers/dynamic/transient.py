"""Where the chain of a dynamic module is at given times. Nothing is subtracted, so tiny values keep their digits."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline
from mbsa.solvers.dynamic.states import UNEXPLORED, Moves, States
from mbsa.solvers.markov.operators import Vector
from mbsa.solvers.markov.uniformisation import exponential, uniformised

_MOST_JUMPS = 5_000_000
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
        self.horizon = float((2 * self._depth + 10 * math.sqrt(self._depth) + 50) / slowest)
        """By this time the chain has come to rest, but for a chance that rounding would lose."""

    def distribution(self, times: NDArray[Any], deadline: Deadline) -> NDArray[Any]:
        """The probabilities by (time, outcome), for a chain without choices."""
        result = np.empty((len(times), len(self.outcomes)))
        early = times < self.horizon
        if not early.all():
            result[~early] = self._summed(self._at_rest())
        if early.any():
            jumps = self.fastest * times[early].max()
            by_steps = (2 * jumps + len(times) * (self._depth + 20)) * (len(self._rates) + 2000)
            by_squaring = (math.log2(2 + jumps) + self._depth + 30) * self._size**3 / 100
            if by_squaring < by_steps and self._size <= _MOST_DENSE:
                result[early] = [self._summed(row) for row in self._squared(times[early], deadline)]
            else:
                result[early] = self._stepped(self._start, self._inflow, self._summed, times[early], deadline)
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
            working = self._in_the_end(~is_failed, min if upper else max)
            result[~early] = failed and failed / (failed + working)
        # Going back in time, each choice is made as if the number of jumps left were known.
        # So no real order lies outside the bounds.
        chosen = self._chooser(np.maximum if upper else np.minimum)
        result[early] = self._stepped(
            is_failed.astype(float),
            lambda values: np.bincount(
                self._sources, chosen(values)[self._targets] * self._rates, self._size
            ),
            lambda values: self._start @ chosen(values),
            times[early],
            deadline,
        )
        return result.clip(max=1.0)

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

    def _inflow(self, chances: Vector) -> Vector:
        return np.bincount(self._targets, chances[self._sources] * self._rates, self._size)

    def _chooser(self, pick: np.ufunc) -> Callable[[Vector], Vector]:
        """A function that gives each state with a choice the value of its best or worst way."""
        levels: dict[int, int] = {}
        for state, ways in self._states.choices.items():
            levels[state] = 1 + max(levels.get(target, 0) for way in ways for target, _ in way)
        rounds = []
        for level in range(1, max(levels.values()) + 1):
            some = [state for state, own in levels.items() if own == level]
            choices = [self._states.choices[state] for state in some]
            firsts = np.cumsum([0, *map(len, choices)])[:-1]
            rounds.append((np.array(some), firsts, *_arrays([way for ways in choices for way in ways])))

        def chosen(values: Vector) -> Vector:
            values = values.copy()
            for states, firsts, way_numbers, targets, chances in rounds:
                values[states] = pick.reduceat(np.bincount(way_numbers, chances * values[targets]), firsts)
            return values

        return chosen

    def _stepped(
        self,
        vector: Vector,
        flow: Callable[[Vector], Vector],
        read: Callable[[Vector], Any],
        times: NDArray[Any],
        deadline: Deadline,
    ) -> list[Any]:
        """Carry a vector over the states from each time to the next, and `read` it at each."""
        if self.fastest * times.max(initial=0) > _MOST_JUMPS:
            raise Undecided("the rates of a large dynamic module lie too far apart for so long a time")
        found = {}
        for before, now in pairwise([0.0, *sorted(times.tolist())]):
            span = now - before
            vector = uniformised(
                vector, self._leaving * span, _scaled(flow, span), self._depth, deadline.check
            )
            found[now] = read(vector)
        return [found[time] for time in times.tolist()]

    def _squared(self, times: NDArray[Any], deadline: Deadline) -> NDArray[Any]:
        """By (time, state). A step of time is doubled again and again, so rates may lie any distance apart."""
        step = 2.0 ** -math.ceil(math.log2(self.fastest))
        rates = np.zeros((self._size, self._size))
        rates[self._sources, self._targets] = self._rates
        rests = np.fmod(times, step)
        mass = uniformised(
            np.outer(self._start, np.ones(len(times))),
            np.outer(self._leaving, rests),
            lambda chances: rates.T @ chances * rests,
            self._depth,
            deadline.check,
        ).T
        matrix = exponential(rates * step, self._depth, deadline.check)
        while step <= times.max():
            deadline.check()
            # Squaring doubles the error of a diagonal near 1. No state is entered twice, so the diagonal is known.
            np.fill_diagonal(matrix, np.exp(-self._leaving * step))
            odd = np.fmod(times, 2 * step) >= step
            mass[odd] = mass[odd] @ matrix
            matrix, step = matrix @ matrix, 2 * step
        return mass


def _scaled(flow: Callable[[Vector], Vector], factor: float) -> Callable[[Vector], Vector]:
    return lambda vector: flow(vector) * factor


def _arrays(rows: list[Moves]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The row, the target and the weight of each move."""
    moves = np.array([move for row in rows for move in row], dtype=float).reshape(-1, 2)
    return np.repeat(np.arange(len(rows)), [len(row) for row in rows]), moves[:, 0].astype(int), moves[:, 1]
