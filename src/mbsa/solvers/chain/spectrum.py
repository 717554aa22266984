"""A module's chance of having failed after n shocks, from its decision diagram."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import product

import numpy as np

from mbsa.analysis.logic import Logic
from mbsa.analysis.problem import Problem
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.chain.modules import ChainModule
from mbsa.solvers.faulttree.diagram import build_diagram
from mbsa.solvers.markov.operators import NEGLIGIBLE, Vector

MAX_SHOCKS, _FREE_SHOCKS = 768, 64


class Spectrum:
    def __init__(self, problem: Problem, module: ChainModule, settings: Settings) -> None:
        self._sizes = [problem.variables[node].cap + 1 for node in module.conditions]
        hidden = set(module.hidden)
        met = [node for node in _depth_first(problem, module.tops) if node in hidden]
        order = [
            (node, copy)
            for node in (*module.conditions, *met)
            for copy in range(problem.variables[node].count)
        ]
        logic, top = _structure(problem, module.tops)
        self._diagram = diagram = build_diagram(logic, [top], order, settings)
        self._first = sum(node not in hidden for node, _ in order)
        self._weights = [max(problem.variables[node].rates) for node, _ in order]
        self._table, self._roots = np.empty(0), list[int]()
        for values in product(*map(range, self._sizes)):
            faults, node = dict(zip(module.conditions, values, strict=True)), diagram.roots[0]
            while diagram.level[node] < self._first:
                variable, copy = order[diagram.level[node]]
                node = diagram.high[node] if copy < faults[variable] else diagram.low[node]
            self._roots.append(int(node))

    def row(self, conditions: Vector) -> Vector:
        """The row of `table` for each row of the conditions' values."""
        strides = [math.prod(self._sizes[at + 1 :]) for at in range(len(self._sizes))]
        return conditions.astype(np.int64) @ np.array(strides, dtype=np.int64)

    def table(self, shocks: int, deadline: Deadline) -> Vector:
        """Indexed by conditions, then (failed, working), then shocks. Neither is got from the other."""
        if self._table.shape[-1] <= shocks:
            # On a narrow diagram a few shocks more cost nothing, and spare the next passes over it.
            is_narrow = len(self._diagram.level) < 8 * len(self._weights)
            self._table = self._tabulated(max(shocks, _FREE_SHOCKS * is_narrow), deadline)
        return self._table[..., : shocks + 1]

    def _tabulated(self, shocks: int, deadline: Deadline) -> Vector:
        diagram = self._diagram
        level, high, low = diagram.level.tolist(), diagram.high.tolist(), diagram.low.tolist()
        at_level: dict[int, list[int]] = defaultdict(list)
        read_from = [len(self._weights)] * len(level)
        for node in range(2, len(level)):
            at_level[level[node]].append(node)
            for child in (high[node], low[node]):
                read_from[child] = min(read_from[child], level[node])
        for node in (0, 1, *self._roots):
            read_from[node] = -1

        counts = np.arange(shocks + 1)
        ways, mix, padded = _ways(shocks), np.empty((shocks + 1, shocks + 1)), np.zeros(2 * shocks + 1)
        # Entry [m, n] of this view is the chance that n - m shocks all hit.
        hits = np.lib.stride_tricks.sliding_window_view(padded, shocks + 1)[::-1]
        # Chances that are negligible even with the most ways would only slow the arithmetic down.
        least_struck = np.maximum(NEGLIGIBLE / ways[::-1, -1].clip(min=1), NEGLIGIBLE**2)
        slot, rest = {0: 0, 1: 1}, 0.0
        chances = np.array([[[0.0], [1.0]], [[1.0], [0.0]]]).repeat(shocks + 1, axis=2)
        # Going up a level adds one fault to those that the n shocks can hit.
        for here in range(len(self._weights) - 1, self._first - 1, -1):
            deadline.check()
            weight = self._weights[here]
            missed, struck = (rest / (rest + weight)) ** counts, (weight / (rest + weight)) ** counts
            rest += weight
            padded[shocks:] = np.where(struck < least_struck, 0, struck)
            np.multiply(ways, hits, out=mix)
            nodes = [node for node in (*slot, *at_level[here]) if read_from[node] < here]
            spared = chances[[slot[low[node] if level[node] == here else node] for node in nodes]]
            failed = chances[[slot[high[node] if level[node] == here else node] for node in nodes]]
            chances = spared * missed + ((failed * missed).reshape(-1, shocks + 1) @ mix).reshape(
                failed.shape
            )
            chances[chances < NEGLIGIBLE] = 0
            slot = {node: at for at, node in enumerate(nodes)}
        return chances[[slot[root] for root in self._roots]]


def _ways(shocks: int) -> Vector:
    """[m, n]: the ways in which m of n shocks miss a fault that at least one hits."""
    pascal = np.zeros((shocks + 1, shocks + 1))
    pascal[0] = 1
    for n in range(1, shocks + 1):
        pascal[1:, n] = pascal[1:, n - 1] + pascal[:-1, n - 1]
    return np.triu(pascal, 1)


def _depth_first(problem: Problem, tops: tuple[int, ...]) -> list[int]:
    """Faults of one vote stay together, which keeps the diagram narrow.

    A gate's faults are placed once its other inputs are, so cross-strapped lanes go by stage and not by lane.
    """
    met: dict[int, None] = {}
    pending = list(tops)
    while pending:
        if (node := pending.pop()) < len(problem.variables):
            met.pop(node, None)  # a shared fault goes above all that read it
        if node not in met:
            met[node] = None
            pending += problem.inputs(node)
    return list(reversed(met))


def _structure(problem: Problem, tops: tuple[int, ...]) -> tuple[Logic, int]:
    logic = Logic()
    terms: dict[int, list[int]] = {}
    for node in sorted(problem.under(tops)):
        if node < len(problem.variables):
            terms[node] = [logic.event((node, copy)) for copy in range(problem.variables[node].count)]
        else:
            gate = problem.gates[node - len(problem.variables)]
            terms[node] = [
                logic.at_least(gate.needed, [term for each in gate.inputs for term in terms[each]])
            ]
    return logic, logic.any_of([terms[top][0] for top in tops])
