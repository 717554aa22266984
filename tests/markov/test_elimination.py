import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array

from mbsa.solvers.markov.elimination import absorb
from mbsa.solvers.markov.operators import Operator, visits
from tests.support import close_to


def stiff_chain(seed, size):
    """Exact rows whose exits are up to twenty orders of magnitude below their moves."""
    pick = random.Random(seed)
    exits = [Fraction(1, 10 ** pick.randint(12, 20)) for _ in range(size)]
    weights = [
        [pick.choice([0, 0, 1, 7, 1000]) + (to == (at + 1) % size) for to in range(size)]
        for at in range(size)
    ]
    return [
        [(1 - exit_) * w / sum(row) for w in row] for row, exit_ in zip(weights, exits, strict=True)
    ], exits


def exact_steps(moves):
    size = len(moves)
    rows = [
        [int(at == to) - chance for to, chance in enumerate(row)] + [Fraction(1)]
        for at, row in enumerate(moves)
    ]
    for at in range(size):
        rows[at] = [entry / rows[at][at] for entry in rows[at]]
        for other in set(range(size)) - {at}:
            rows[other] = [a - rows[other][at] * b for a, b in zip(rows[other], rows[at], strict=True)]
    return [float(row[-1]) for row in rows]


@pytest.mark.parametrize(("seed", "size"), [(0, 1), (1, 3), (2, 8), (3, 8), (4, 27)])
def test_rare_exits_match_rational_arithmetic(seed, size):
    moves, exits = stiff_chain(seed, size)
    expected = close_to(exact_steps(moves), 1e-12)
    moves, exits = np.array(moves, dtype=float), np.array(exits, dtype=float)
    assert absorb(moves, exits, np.ones(size)).tolist() == expected
    assert visits(moves, exits).sum(axis=1).tolist() == expected


def test_a_large_sparse_loop_matches_a_dense_solve():
    pick = np.random.default_rng(1)
    moves = pick.random((450, 450)) * (pick.random((450, 450)) < 0.01) + np.eye(450)
    moves *= 0.9 / moves.sum(axis=1, keepdims=True)
    expected = np.linalg.solve(np.eye(450) - moves, np.arange(450.0))
    assert (visits(csr_array(moves), np.full(450, 0.1)) @ np.arange(450.0)).tolist() == close_to(
        expected.tolist()
    )


def test_a_trap_gathers_infinity_only_if_it_earns():
    moves = np.array([[0, 0.5, 0], [0, 1, 0], [0, 0, 1]])
    assert absorb(moves, np.array([0.5, 0, 0]), np.array([1.0, 1, 0])).tolist() == [math.inf, math.inf, 0]


def test_a_trillion_steps_are_as_accurate_as_one():
    chance = 1e-13
    operator = Operator(np.array([[1 - chance]]), np.array([[chance]]), np.zeros((1, 1)))
    for _ in range(40):
        operator = operator.then(operator)
    assert operator.exits[0, 0] == close_to(-math.expm1(2**40 * math.log1p(-chance)), 1e-13)
