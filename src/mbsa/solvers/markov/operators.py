"""Many steps of a Markov chain as one matrix, built without subtraction.

Squaring a matrix whose diagonal is nearly 1 doubles its rounding error each time. Scaling each row back to
what has not left it stops that, so 10^11 ticks are as accurate as ten.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.core.diagnostics import Undecided

Vector = NDArray[Any]
Matrix = Any
"""A numpy array or, for many states, a scipy CSR array."""

ALWAYS_DENSE = 200
NEGLIGIBLE = 1e-150
"""Smaller entries are dropped: their products would be subnormal, which processors handle very slowly."""
MAX_DENSE = 3000
_MAX_PRODUCTS = 60_000_000


class TooLarge(Undecided):
    """A chain past the budget; a coarser one may still give bounds."""


def matrix_of(rows: Vector, columns: Vector, values: Vector, size: int) -> Matrix:
    """Entries at the same place add up."""
    if size <= ALWAYS_DENSE:
        return np.bincount(rows * size + columns, values, size * size).reshape(size, size)
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape=(size, size))


def times(left: Matrix, right: Matrix) -> Matrix:
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        product = left @ right
        product[product < NEGLIGIBLE] = 0
        return product
    products = int(np.diff(right.indptr)[left.indices].sum())
    size = max(*left.shape, *right.shape)
    if size <= MAX_DENSE and products > left.shape[0] * right.shape[0] * right.shape[1] / 60:
        return times(left.toarray(), right.toarray())
    if products > _MAX_PRODUCTS:
        raise TooLarge(f"a chain of {size:,} states is too densely connected")
    product = (left @ right).tocsr()
    product.data[product.data < NEGLIGIBLE] = 0
    product.eliminate_zeros()
    return product


def scaled(matrix: Matrix, rows: Vector | None = None, columns: Vector | None = None) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * (1.0 if rows is None else rows[:, None]) * (1.0 if columns is None else columns)
    result = matrix.tocsr(copy=True)
    if rows is not None:
        result.data *= np.repeat(rows, np.diff(result.indptr))
    if columns is not None:
        result.data *= columns[result.indices]
    result.eliminate_zeros()
    return result


@dataclass(frozen=True)
class Operator:
    """From each state: where the chain is afterwards, by which exits it has left, and what it has earned."""

    stay: Matrix
    exits: Vector
    gains: Vector

    def then(self, other: Operator) -> Operator:
        stay = times(self.stay, other.stay)
        exits = self.exits + self.stay @ other.exits
        inside, left = stay.sum(axis=1), exits.sum(axis=1)
        # Only where most of the mass is still there: elsewhere 1 - left would itself be inexact.
        factor = np.divide(1 - left, inside, out=np.ones_like(left), where=(left < 0.5) & (inside > 0))
        return Operator(scaled(stay, rows=factor), exits, self.gains + self.stay @ other.gains)


def trapped(loop: Matrix, leaving: Vector) -> Vector:
    """The states from which no way leads out of the loop."""
    free = leaving > 0
    while not free.all():
        wider = free | (loop @ free.astype(float) > 0)
        if (wider == free).all():
            break
        free = wider
    return ~free


def visits(loop: Matrix, leaving: Vector) -> Matrix:
    """The sum of all powers of `loop`, from each state's chance of `leaving` it. No state may be trapped."""
    size = len(leaving)
    dense = isinstance(loop, np.ndarray)
    if dense and size <= 24:
        return _visits_of_few(loop, leaving)
    if not dense:
        from scipy import sparse

        if loop.count_nonzero() == np.count_nonzero(loop.diagonal()):
            return sparse.diags_array(1 / leaving, format="csr")
        if size <= ALWAYS_DENSE:
            return sparse.csr_array(visits(loop.toarray(), leaving))
    half = size // 2
    onward, back = loop[:half, half:], loop[half:, :half]
    first = visits(loop[:half, :half], leaving[:half] + onward.sum(axis=1))
    into, out_of = times(back, first), times(first, onward)
    second = visits(loop[half:, half:] + times(into, onward), leaving[half:] + into @ leaving[:half])
    # Visits can be astronomically many, so nothing is negligible any more.
    returning = second @ into
    blocks = [[first + out_of @ returning, out_of @ second], [returning, second]]
    if dense:
        return np.block(blocks)
    return sparse.block_array([[sparse.csr_array(block) for block in row] for row in blocks], format="csr")


def _visits_of_few(loop: Vector, leaving: Vector) -> Vector:
    """Gauss-Jordan elimination in which a pivot is the sum of the ways out of its state."""
    size = len(leaving)
    table = np.hstack([loop, leaving[:, None], np.eye(size)])
    for state in range(size):
        row = table[state]
        row[state] = 0
        row /= row[: size + 1].sum()
        entering = table[:, state].copy()
        table[:, state] = 0
        table += entering[:, None] * row
    return table[:, size + 1 :]
