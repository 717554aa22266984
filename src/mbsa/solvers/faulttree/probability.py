"""Probabilities on a diagram of modules. Only sums of products, so tiny values keep all their digits."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.solvers.faulttree.diagram import Diagram
from mbsa.solvers.faulttree.modules import Module

FALSE, TRUE = 0, 1
_VALUES_AT_ONCE = 2**21


def node_values(diagram: Diagram, order: Sequence[Hashable], p: Mapping[Any, Any], samples: int) -> NDArray:
    """By (node, outcome, sample): the probability that the node is FALSE, and that it is TRUE."""
    values = np.empty((len(diagram.level), 2, samples))
    values[:2] = np.eye(2)[:, :, None]
    for key, layer in zip(reversed(order), reversed(diagram.layers), strict=True):
        if layer.start < layer.stop:
            works, fails = chances(diagram, key, p, values)
            values[layer] = fails * values[diagram.high[layer]] + works * values[diagram.low[layer]]
    return values


def chances(diagram: Diagram, key: Hashable, p: Mapping[Any, Any], values: NDArray) -> Any:
    """The probabilities that a variable is false and true."""
    return values[diagram.roots[key.index]] if isinstance(key, Module) else (1 - p[key], p[key])


def root_values(diagram: Diagram, order: Sequence[Hashable], p: Mapping[Any, Any], root: int) -> NDArray:
    """By (outcome, *the shape that the arrays in `p` broadcast to)."""
    given = {key: np.asarray(p[key], dtype=float) for key in order if not isinstance(key, Module)}
    # A constant function has no variables, but its callers still expect one value for each sample.
    shape = np.broadcast_shapes(*{np.shape(value) for value in p.values()})
    if not shape:
        return node_values(diagram, order, {key: float(v) for key, v in given.items()}, 1)[root, :, 0]
    flat = {key: np.broadcast_to(value, shape).reshape(-1) for key, value in given.items()}
    result = np.empty((2, int(np.prod(shape))))
    step = max(1, _VALUES_AT_ONCE // len(diagram.level))
    for start in range(0, result.shape[1], step):
        chunk = result[:, start : start + step]
        some = {key: value[start : start + step] for key, value in flat.items()}
        chunk[:] = node_values(diagram, order, some, chunk.shape[1])[root]
    return result.reshape(2, *shape)
