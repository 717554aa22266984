"""Replace large redundant structures of permanent faults by a count of shocks.

Faults that age in proportion are one Poisson stream of shocks, each of which hits a fault chosen by its
rate. Whether the structure has failed after n shocks does not depend on when they came, so its chance is
worked out once on a decision diagram, and the Markov chain tracks only n and whether it has failed.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from mbsa.analysis.problem import Lump, Problem, Threshold
from mbsa.analysis.ticks import Recovery

# Each combination of the conditions' values needs a spectrum of its own.
_MAX_CONDITIONS = 256
_MIN_COMBINATIONS = 16


@dataclass(frozen=True)
class ChainModule:
    """The OR of `tops`, which are gates of the original problem."""

    tops: tuple[int, ...]
    hidden: tuple[int, ...]
    """The variables that the shocks stand for."""
    conditions: tuple[int, ...]
    """Variables that it also reads, which stay in the chain since they age otherwise or are read elsewhere."""
    counter: int = 0
    failed: int = 0
    columns: tuple[int, ...] = ()
    """The two variables that it adds, and its conditions, as the new problem numbers them."""


@dataclass(frozen=True)
class ModularProblem:
    """`problem` has the variables of `original` that are left, then two for each module."""

    original: Problem
    problem: Problem
    modules: tuple[ChainModule, ...] = ()


def with_modules(problem: Problem) -> ModularProblem:
    return _Search(problem).result()


class _Search:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._first_gate = len(problem.variables)
        self._modules: list[ChainModule] = []
        self._replaced: set[int] = set()
        # A bound on MTTF needs every state of the guards, which a cut-off count of shocks does not give.
        self._pinned = problem.steering() if problem.metric == "mttf" else set()
        self._pinned |= {at for at, variable in enumerate(problem.variables) if not variable.is_plain}
        self._shapes = [_shape(variable) for variable in problem.variables]
        roots = set(problem.roots())
        readers: dict[int, list[int]] = defaultdict(list)
        # A module must stay failed once it has failed, and must age by itself.
        self._unfit = [bool(each.conditions) or not each.recovery.permanent for each in problem.variables]
        for node, gate in enumerate(problem.gates, start=self._first_gate):
            self._unfit.append(gate.operator != "count" or any(self._unfit[each] for each in gate.inputs))
            for each in gate.inputs:
                readers[each].append(node)
        siblings: dict[object, list[int]] = defaultdict(list)
        for node in reversed(range(self._first_gate, len(self._unfit))):
            if node not in roots and not self._unfit[node]:
                in_series = all(problem.gates[each - self._first_gate].is_or for each in readers[node])
                siblings[tuple(readers[node]) if in_series else node].append(node)
        self._live = self._reached(set())
        for nodes in siblings.values():
            by_shape: dict[object, list[int]] = defaultdict(list)
            for node in self._live.intersection(nodes):
                by_shape[self._usual_shape(problem.under([node]))].append(node)
            for tops in by_shape.values():
                if not self._accept(sorted(tops)) and 1 < len(tops) <= 32:
                    for top in sorted(tops):
                        self._accept([top])

    def _reached(self, avoiding: set[int]) -> set[int]:
        """What is still read when the modules so far, and the nodes in `avoiding`, are not opened."""
        closed = avoiding | self._replaced
        pending = [*self._problem.roots(), *(each for module in self._modules for each in module.conditions)]
        reached = set()
        while pending:
            if (node := pending.pop()) not in reached and node not in closed:
                reached.add(node)
                pending += self._problem.inputs(node)
        return reached

    def _usual_shape(self, nodes: set[int]) -> object:
        shapes = Counter(self._shapes[node] for node in sorted(nodes) if node < self._first_gate)
        return shapes.most_common(1)[0][0] if shapes else None

    def _accept(self, tops: list[int]) -> bool:
        problem = self._problem
        below = problem.under(tops)
        if self._combinations(below) < _MIN_COMBINATIONS or not below.isdisjoint(self._replaced):
            return False
        private = below - self._reached(set(tops)) - self._pinned
        shape = self._usual_shape(private)
        hidden = {node for node in private if node < self._first_gate and self._shapes[node] == shape}
        conditions = {node for node in below - hidden if node < self._first_gate}
        if self._combinations(hidden) < _MIN_COMBINATIONS or self._combinations(conditions) > _MAX_CONDITIONS:
            return False
        self._modules.append(ChainModule(tuple(tops), tuple(sorted(hidden)), tuple(sorted(conditions))))
        self._replaced.update(tops)
        self._live = self._reached(set())
        return True

    def _combinations(self, nodes: set[int]) -> int:
        return math.prod(self._problem.variables[node].cap + 1 for node in nodes if node < self._first_gate)

    def result(self) -> ModularProblem:
        original = self._problem
        kept = [node for node in sorted(self._live) if node < self._first_gate]
        variables = [original.variables[node] for node in kept]
        number = {node: at for at, node in enumerate(kept)}
        modules = []
        for module in self._modules:
            members = [original.variables[node] for node in module.hidden]
            stages = range(len(original.stages))
            rates = tuple(math.fsum(each.count * each.rates[stage] for each in members) for stage in stages)
            idle = Lump((), (0.0,) * len(rates), (False,) * len(rates), Recovery())
            columns = tuple(number[node] for node in module.conditions)
            modules.append(
                replace(module, counter=len(variables), failed=len(variables) + 1, columns=columns)
            )
            number.update(dict.fromkeys(module.tops, len(variables) + 1))
            variables += [replace(idle, rates=rates), idle]
        gates: list[Threshold] = []
        for node in sorted(self._live - set(kept)):
            number[node] = len(variables) + len(gates)
            gate = original.gates[node - self._first_gate]
            inputs = [number[each] for each in gate.inputs]
            gates.append(
                Threshold(
                    gate.needed, tuple(dict.fromkeys(inputs) if gate.needed == 1 else inputs), gate.operator
                )
            )
        stages_now = tuple(
            replace(stage, target=number[stage.target], guards=tuple(number[guard] for guard in stage.guards))
            for stage in original.stages
        )
        problem = replace(
            original,
            stages=stages_now,
            variables=tuple(each.renumbered(number) for each in variables),
            gates=tuple(gates),
        )
        return ModularProblem(original, problem, tuple(modules))


def _shape(variable: Lump) -> tuple[str, ...]:
    """Equal for variables whose rates keep one proportion through the stages, rounding aside."""
    peak = max(variable.rates) or 1.0
    return tuple(f"{rate / peak:.13e}" for rate in variable.rates)
