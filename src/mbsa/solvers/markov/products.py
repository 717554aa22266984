"""Products of sparse matrices that may fill in, a block of rows at a time so that a time limit holds."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline

_BLOCK = 20_000_000
"""Multiplications between two looks at the clock."""
_DENSE_SPEED = 60
_MAX_ENTRIES = 50_000_000


def product(left: Any, right: Any, deadline: Deadline) -> Any:
    deadline.check()
    left, right = left.tocsr(), right.tocsr()
    work = np.append(0, np.diff(right.indptr)[left.indices].cumsum())[left.indptr]
    if work[-1] < _BLOCK // 20:
        return left @ right
    rows, inner, columns = (
        np.flatnonzero(np.diff(left.indptr)),
        np.unique(left.indices),
        np.unique(right.indices),
    )
    fits = max(len(rows), len(inner), len(columns)) ** 2 <= _MAX_ENTRIES / 2
    if fits and len(rows) * len(inner) * len(columns) < _DENSE_SPEED * work[-1]:
        factor = right[inner][:, columns].toarray()
        pieces = []
        for some in np.array_split(rows, 1 + len(rows) // 512):
            deadline.check()
            pieces.append(left[some][:, inner].toarray() @ factor)
        found = sparse.coo_array(np.vstack(pieces))
        shape = left.shape[0], right.shape[1]
        return sparse.csr_array((found.data, (rows[found.row], columns[found.col])), shape=shape)
    edges = np.unique([*np.searchsorted(work, np.arange(0, work[-1], _BLOCK)), left.shape[0]])
    blocks, entries = [], 0
    for first, end in pairwise(edges):
        deadline.check()
        blocks.append(left[first:end] @ right)
        if (entries := entries + blocks[-1].nnz) > _MAX_ENTRIES:
            raise Undecided("the Markov chain is too densely connected")
    return sparse.vstack(blocks, format="csr")
