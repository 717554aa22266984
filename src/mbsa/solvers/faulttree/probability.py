"""Probabilities on a diagram of modules. Only sums of products, so tiny values keep all their digits.

`chances` has the shape (outcome, event, column): the probabilities that each event is FALSE and TRUE.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.solvers.faulttree.diagram import Compiled
from mbsa.solvers.faulttree.modules import Module

FALSE, TRUE = 0, 1
Chances = Sequence[NDArray]
Rows = Mapping[Hashable, int]
_VALUES_AT_ONCE = 2**22
# A level is worked on in pieces of this many values, which stay in the processor's cache.
_VALUES_IN_CACHE = 2**14
_NODES_PER_LEVEL = 30


def node_values(compiled: Compiled, rows: Rows, chances: Chances) -> NDArray:
    """By (node, outcome, column): the probability that the node is FALSE, and that it is TRUE."""
    diagram = compiled.diagram
    values = np.empty((len(diagram.level), 2, chances[TRUE].shape[1]))
    values[:2] = np.eye(2)[:, :, None]
    for key, layer in zip(reversed(compiled.order), reversed(diagram.layers), strict=True):
        if layer.start < layer.stop:
            works, fails = variable_chances(compiled, key, rows, chances, values)
            values[layer] = fails * values[diagram.high[layer]] + works * values[diagram.low[layer]]
    return values


def variable_chances(compiled: Compiled, key: Hashable, rows: Rows, chances: Chances, values: NDArray) -> Any:
    """The probabilities that an event or a module is FALSE and TRUE."""
    if isinstance(key, Module):
        return values[compiled.diagram.roots[key.index]]
    return chances[FALSE][rows[key]], chances[TRUE][rows[key]]


def derivatives(compiled: Compiled, rows: Rows, chances: Chances, weights: NDArray) -> NDArray:
    """By (event, column): the derivative of the sum of the tops' probabilities, each times its weight."""
    diagram, result = compiled.diagram, np.zeros_like(chances[TRUE])
    for columns in _slices(result.shape[1], _VALUES_AT_ONCE // len(diagram.level)):
        some = [outcome[:, columns] for outcome in chances]
        values = node_values(compiled, rows, some)
        reach = np.zeros_like(values[:, TRUE])
        np.add.at(reach, compiled.tops, weights[:, None])
        for key, layer in zip(compiled.order, diagram.layers, strict=True):
            works, fails = variable_chances(compiled, key, rows, some, values)
            slope = (reach[layer] * differences(compiled, layer, values)).sum(axis=0)
            np.add.at(reach, diagram.high[layer], reach[layer] * fails)
            np.add.at(reach, diagram.low[layer], reach[layer] * works)
            if isinstance(key, Module):
                reach[diagram.roots[key.index]] += slope
            else:
                result[rows[key], columns] = slope
    return result


def differences(compiled: Compiled, layer: slice, values: NDArray) -> NDArray:
    """P(high) - P(low) for the nodes of a level, from the rarer outcome, which loses fewer digits."""
    change = values[compiled.diagram.high[layer]] - values[compiled.diagram.low[layer]]
    return np.where(values[layer, TRUE] <= values[layer, FALSE], change[:, TRUE], -change[:, FALSE])


class DiagramPass:
    """Evaluates the tops for many columns. A node's row is used again once all its parents are done."""

    def __init__(self, compiled: Compiled, rows: Rows) -> None:
        diagram = compiled.diagram
        self._compiled, self._rows = compiled, rows
        last_reader = np.full(len(diagram.level), len(compiled.order))
        for children in (diagram.high, diagram.low):
            np.minimum.at(last_reader, children[2:], diagram.level[2:])
        last_reader[[FALSE, TRUE, *diagram.roots]] = -1
        by_reader = np.argsort(last_reader, kind="stable")
        starts = np.searchsorted(last_reader[by_reader], np.arange(len(compiled.order) + 1))
        self._slots, self._size = np.arange(len(diagram.level)), 2
        free: list[int] = []
        for level, layer in reversed(list(enumerate(diagram.layers))):
            missing = max(0, layer.stop - layer.start - len(free))
            free.extend(range(self._size, self._size + missing))
            self._size += missing
            kept = len(free) - (layer.stop - layer.start)
            self._slots[layer] = free[kept:]
            free[kept:] = self._slots[by_reader[starts[level] : starts[level + 1]]].tolist()
        self._children = self._slots[np.array([diagram.low, diagram.high])]

    def tops(self, chances: Chances, outcome: int, check: Callable[[], None]) -> NDArray:
        """By (top, column): the probability of the outcome."""
        compiled, slots = self._compiled, self._slots
        if chances[TRUE].shape[1] == 1 and len(slots) <= _NODES_PER_LEVEL * len(compiled.order):
            return self._one_column(chances, outcome)
        result = np.empty((len(compiled.tops), chances[TRUE].shape[1]))
        # A table that stays in the outer cache is faster, unless that leaves its rows very short.
        at_once = max(_VALUES_AT_ONCE // 4 // self._size, min(_VALUES_AT_ONCE // self._size, 64))
        for columns in _slices(result.shape[1], min(at_once, _VALUES_IN_CACHE // 8)):
            check()
            values = np.empty((2, self._size, columns.stop - columns.start))
            values[:, :2] = np.eye(2)[:, :, None]
            for level in reversed(range(len(compiled.order))):
                key, layer = compiled.order[level], compiled.diagram.layers[level]
                if isinstance(key, Module):
                    own = values[:, slots[compiled.diagram.roots[key.index]]]
                else:
                    own = np.array([each[self._rows[key], columns] for each in chances])
                # A module acts as an event, so both its outcomes are needed.
                for table in [values[outcome]] if level in compiled.spans[0] else values:
                    for piece in _slices(layer.stop, _VALUES_IN_CACHE // own.shape[1], layer.start):
                        children = table.take(self._children[:, piece], 0)
                        table[slots[piece]] = np.einsum("onc,oc->nc", children, own)
            result[:, columns] = values[outcome, slots[compiled.tops]]
        return result.clip(max=1.0)

    def _one_column(self, chances: Chances, outcome: int) -> NDArray:
        """In plain floats. On a narrow diagram, that is faster than a few array operations for each level."""
        diagram, (works, fails) = self._compiled.diagram, (each[:, 0].tolist() for each in chances)
        high, low, size = diagram.high.tolist(), diagram.low.tolist(), len(self._slots)
        false, true = [1.0] + [0.0] * (size - 1), [0.0] + [1.0] * (size - 1)
        for key, layer in zip(reversed(self._compiled.order), reversed(diagram.layers), strict=True):
            if isinstance(key, Module):
                q, p = false[diagram.roots[key.index]], true[diagram.roots[key.index]]
            else:
                q, p = works[self._rows[key]], fails[self._rows[key]]
            for node in range(layer.start, layer.stop):
                false[node] = p * false[high[node]] + q * false[low[node]]
                true[node] = p * true[high[node]] + q * true[low[node]]
        return np.array([[min((false, true)[outcome][top], 1.0)] for top in self._compiled.tops])


def _slices(stop: int, step: int, start: int = 0) -> Iterator[slice]:
    step = max(1, step)
    return (slice(at, min(at + step, stop)) for at in range(start, stop, step))
