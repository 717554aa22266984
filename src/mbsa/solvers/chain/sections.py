"""Split a problem into sections in series that are independent once the shared faults and the path are given."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from mbsa.analysis.problem import Problem, Threshold
from mbsa.core.graphs import closure

_MAX_COMBINATIONS = 256
_MAX_SHARED = 12


class Sections:
    """In each stage the part is in error if any of some *terms* is. A section is a set of terms.

    `base` has the terms that read shared faults only. `sections` is empty where no useful split exists.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._first_gate = len(problem.variables)
        self._terms = [self._terms_of(stage.target) for stage in problem.stages]
        self._reads = {term: self._faults([term]) for term in sorted(set().union(*self._terms))}
        self._shared = self._faults(problem.steering())
        self.sections = self._split()
        self.base = frozenset(self._reads).difference(*self.sections)

    def _terms_of(self, target: int) -> set[int]:
        def is_or(node: int) -> bool:
            return node >= self._first_gate and self._problem.gates[node - self._first_gate].is_or

        met = closure([target], lambda node: self._problem.inputs(node) if is_or(node) else ())
        return {node for node in met if not is_or(node)}

    def _faults(self, nodes: set[int] | Sequence[int]) -> set[int]:
        return {node for node in self._problem.under(nodes) if node < self._first_gate}

    def _split(self) -> list[frozenset[int]]:
        variables = self._problem.variables
        # The likeliest single point joins the base, where its overlap with each section is exact.
        singles = [term for term in self._reads if term < self._first_gate and term not in self._shared]
        if lasting := [term for term in singles if variables[term].recovery.permanent]:
            self._shared.add(max(lasting, key=lambda term: max(variables[term].rates)))
        while len(self._shared) <= _MAX_SHARED:
            sections = self._connected()
            for section in sections:
                readers = Counter(node for term in section for node in self._reads[term] - self._shared)
                if math.prod(variables[node].cap + 1 for node in readers) > _MAX_COMBINATIONS:
                    self._shared.add(max(sorted(readers), key=readers.__getitem__))
                    break
            else:
                return sections if len(sections) > 1 else []
        return []

    def _connected(self) -> list[frozenset[int]]:
        import networkx as nx

        joined = nx.utils.UnionFind()
        private = {term: own for term, faults in self._reads.items() if (own := faults - self._shared)}
        for faults in private.values():
            joined.union(*faults)
        sections: dict[int, set[int]] = {}
        for term, faults in private.items():
            sections.setdefault(joined[min(faults)], set()).add(term)
        return [frozenset(terms) for terms in sections.values()]

    def problem_of(self, *copies: frozenset[int]) -> Problem:
        """The problem with only these sets of terms, each on a copy of its own of the faults not shared."""
        problem = self._problem

        def key(node: int, copy: int) -> tuple[int, int]:
            return node, 0 if node in self._shared else copy

        wanted = enumerate((problem.steering(), *map(problem.under, copies)))
        keys = sorted({key(node, copy) for copy, nodes in wanted for node in nodes})
        number = {each: at for at, each in enumerate(keys)}
        gates = [
            Threshold(
                problem.gates[node - self._first_gate].needed,
                tuple(number[key(each, copy)] for each in problem.inputs(node)),
                problem.gates[node - self._first_gate].operator,
            )
            for node, copy in keys
            if node >= self._first_gate
        ]
        shared = {node: at for (node, copy), at in number.items() if not copy}
        variables = tuple(
            problem.variables[node].renumbered(shared) for node, _ in keys if node < self._first_gate
        )
        stages = []
        for stage, terms in zip(problem.stages, self._terms, strict=True):
            inputs = {number[key(term, copy)] for copy, own in enumerate(copies, 1) for term in own & terms}
            guards = tuple(number[key(guard, 0)] for guard in stage.guards)
            stages.append(replace(stage, target=len(variables) + len(gates), guards=guards))
            gates.append(Threshold(1, tuple(sorted(inputs))))
        return replace(problem, stages=tuple(stages), variables=variables, gates=tuple(gates))
