"""The transient distribution of a continuous-time Markov chain, by uniformisation."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mbsa.solvers.markov.operators import Operator, Vector

_LONGEST_STEP = 200.0
"""Of the expected number of jumps, beyond which the first Poisson weight would underflow."""


def uniformised(
    chances: Vector,
    leaving: Vector,
    inflow: Callable[[Vector], Vector],
    depth: int,
    check: Callable[[], None],
) -> Vector:
    """The distribution after one unit of time. The first axis is the state, and any others are columns.

    `leaving` has each state's total rate, and `inflow` gives what enters each state from a distribution. Only
    non-negative terms are added, and past the longest path of `depth` jumps, so rare states keep their digits.
    """
    pace = leaving.max(axis=0)
    pieces = max(1, math.ceil(float(pace.max()) / _LONGEST_STEP))
    fastest = float(pace.max()) / pieces
    extra = 16 + fastest + 10 * math.sqrt(fastest) if fastest > 0.1 else 2 - 17 / math.log10(fastest or 1e-99)
    for _ in range(pieces):
        total = term = chances * np.exp(-pace / pieces)
        for jumps in range(1, math.ceil(depth + extra)):
            check()
            term = (term * (pace - leaving) + inflow(term)) / (jumps * pieces)
            total = total + term
        chances = total
    return chances


def exponential(rates: Any, depth: int, check: Callable[[], None] = lambda: None) -> Vector:
    """The transition matrix of one unit of time, from a dense or sparse matrix of rates with an empty diagonal."""
    size = rates.shape[0]
    leaving = np.asarray(rates.sum(axis=1)).reshape(size, 1)
    halvings = max(0, math.ceil(math.log2(leaving.max() or 1)))
    short = rates.T / 2.0**halvings
    matrix = uniformised(np.eye(size), leaving / 2.0**halvings, lambda term: short @ term, depth, check).T
    operator = Operator(matrix, np.zeros((size, 1)), np.zeros((size, 1)))
    for _ in range(halvings):
        check()
        operator = operator.then(operator)
    return operator.stay
