"""State elimination without subtraction (Grassmann, Taksar and Heyman).

The chance of leaving a state is the sum of its ways out, never one minus the chance of staying. Every
result is therefore accurate relative to its own size, however rare the exits are.
"""

from __future__ import annotations

import heapq
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.core.settings import Deadline
from mbsa.solvers.markov.operators import visits

_FILLED_IN, _MAX_DENSE = 2500, 3000


def absorb(
    moves: Any, exits: NDArray[Any], rewards: NDArray[Any], deadline: Deadline | None = None
) -> NDArray[Any]:
    """Solve x = moves @ x + rewards: the reward gathered from each state until the chain is left.

    `exits` is each state's chance of leaving; the diagonal of `moves` is never read. A state that cannot
    leave gathers infinity, or 0 where it earns nothing.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    matrix = csr_array(moves, copy=True)
    matrix.eliminate_zeros()
    starts, columns, chances = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    count, component = connected_components(matrix, connection="strong")
    members: list[list[int]] = [[] for _ in range(count)]
    group_of = component.tolist()
    for state, group in enumerate(group_of):
        members[group].append(state)

    values = [0.0] * len(group_of)
    leave, earn = np.asarray(exits, dtype=float).tolist(), np.asarray(rewards, dtype=float).tolist()
    for group in _successors_first(matrix, component, count):
        rows: dict[int, dict[int, float]] = {}
        for state in members[group]:
            rows[state] = row = {}
            for at in range(starts[state], starts[state + 1]):
                if group_of[columns[at]] != group:
                    leave[state] += chances[at]
                    earn[state] += chances[at] * values[columns[at]]
                elif columns[at] != state:
                    row[columns[at]] = chances[at]
        _eliminate(rows, leave, earn, values, deadline)
    return np.array(values)


def _successors_first(matrix: Any, component: NDArray[Any], count: int) -> list[int]:
    from graphlib import TopologicalSorter

    sources, targets = (component[ends] for ends in matrix.nonzero())
    if np.all(sources >= targets):  # scipy happens to number them so, but does not promise it
        return list(range(count))
    needs: dict[int, set[int]] = {group: set() for group in range(count)}
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        if source != target:
            needs[source].add(target)
    return list(TopologicalSorter(needs).static_order())


def _solve_densely(
    states: list[int],
    rows: dict[int, dict[int, float]],
    leave: list[float],
    earn: list[float],
    values: list[float],
) -> bool:
    """Declines states that are never left, infinite rewards, and chances near those that `visits` drops."""
    place = {state: at for at, state in enumerate(states)}
    loop = np.zeros((len(states), len(states)))
    for at, state in enumerate(states):
        loop[at, [place[target] for target in rows[state]]] = list(rows[state].values())
    leaving, earned = (np.array([each[state] for state in states]) for each in (leave, earn))
    if not (leaving.any() and np.isfinite(earned).all()) or loop[loop > 0].min(initial=1) < 1e-75:
        return False
    for state, value in zip(states, (visits(loop, leaving) @ earned).tolist(), strict=True):
        values[state] = value
    return True


def _eliminate(
    rows: dict[int, dict[int, float]],
    leave: list[float],
    earn: list[float],
    values: list[float],
    deadline: Deadline | None,
) -> None:
    """Solve one strongly connected component, taking first the states that create the fewest new moves."""
    entering: dict[int, set[int]] = {state: set() for state in rows}
    for state, row in rows.items():
        for target in row:
            entering[target].add(state)
    queue = [(len(row) * len(entering[state]), state) for state, row in rows.items()]
    heapq.heapify(queue)
    done: list[tuple[int, float]] = []
    may_be_dense = True
    while queue:
        noted, state = heapq.heappop(queue)
        row = rows[state]
        if (cost := len(row) * len(entering[state])) > noted:
            heapq.heappush(queue, (cost, state))
            continue
        if deadline:
            deadline.check()
        if cost > _FILLED_IN and len(queue) < _MAX_DENSE and may_be_dense:
            if _solve_densely([state, *(each for _, each in queue)], rows, leave, earn, values):
                break
            may_be_dense = False
        away = leave[state] + sum(row.values())
        done.append((state, away))
        for target in row:
            entering[target].discard(state)
        for source in entering[state]:
            into = rows[source]
            weight = into.pop(state) / away
            leave[source] += weight * leave[state]
            earn[source] += weight * earn[state]
            for target, chance in row.items():
                if target != source:
                    into[target] = into.get(target, 0.0) + weight * chance
                    entering[target].add(source)
    for state, away in reversed(done):
        total = earn[state] + sum(chance * values[target] for target, chance in rows[state].items())
        values[state] = total / away if away else math.inf if total else 0.0
