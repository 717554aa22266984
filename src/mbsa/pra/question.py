"""The probability of a function of the variables, read at the end of each segment of a route.

It becomes one static fault tree over independent events. A variable is an event for each segment. What a
chain shows at those times is one of finitely many outcomes, which a list of independent choices selects.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.core.settings import Deadline, Settings
from mbsa.pra.chain import Array, Chain
from mbsa.pra.hazards import Hazards
from mbsa.pra.structure import Route
from mbsa.pra.variables import Variable
from mbsa.solvers.faulttree.engine import Analysis

_MAX_OUTCOMES = 4000
_MAX_CELLS = 50_000_000
History = tuple[int, ...]


class Span(NamedTuple):
    """A variable within one segment."""

    variable: Variable
    segment: int


class Choice(NamedTuple):
    chain: Chain
    outcome: int


class Question:
    """For routes whose segments read the same `roots`."""

    def __init__(
        self,
        source: Logic,
        roots: Sequence[int],
        chains: Sequence[Chain],
        settings: Settings,
        deadline: Deadline,
    ) -> None:
        self.logic = Logic()
        self.origins: dict[int, int] = {}
        """The source's node behind each of this logic's."""
        self._source, self._settings, self._deadline = source, settings, deadline
        self._roots = roots
        self._chain_of: dict[int, Chain | None] = {}
        self._inputs: dict[int, list[int]] = {}
        self._separate({variable: chain for chain in chains for lump in chain.lumps for variable in lump})
        self._shown = {chain: [self._shown_by(chain, root) for root in roots] for chain in chains}
        self._views = {chain: [self._view(chain, nodes) for nodes in self._shown[chain]] for chain in chains}
        self._outcomes = {chain: self._possible(chain) for chain in chains}
        self.top = self.logic.any_of([self._at(segment, root) for segment, root in enumerate(roots)])

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.logic, self.top, self._settings)

    def holding(self, choice: Choice) -> list[tuple[int, int]]:
        """The segments and the source's nodes that hold in them, in the outcome that a choice selects."""
        chain = choice.chain
        return [
            (segment, node)
            for segment, view in enumerate(self._outcomes[chain][choice.outcome])
            for node, holds in zip(
                self._shown[chain][segment], self._views[chain][segment][0][view], strict=True
            )
            if holds
        ]

    def has_rivals(self, choice: Choice) -> bool:
        return len(self._outcomes[choice.chain]) > 2

    def _separate(self, chain_of: Mapping[Hashable, Chain]) -> None:
        """Find the nodes that one chain alone decides. Those under one AND or OR are joined first."""
        source = self._source
        for number in source.below(self._roots):
            node = source.nodes[number]
            owners = {self._chain_of[child] for child in node.inputs} or {chain_of.get(node.key)}
            self._chain_of[number] = owners.pop() if len(owners) == 1 else None
            if self._chain_of[number] is not None:
                continue
            self._inputs[number] = list(node.inputs)
            if chain_of and node.kind in ("and", "or"):
                by_chain = defaultdict(list)
                for child in node.inputs:
                    by_chain[self._chain_of[child]].append(child)
                self._inputs[number] = by_chain.pop(None, [])
                for chain, children in by_chain.items():
                    self._inputs[number].append(source.like(node, children))
                    self._chain_of[self._inputs[number][-1]] = chain

    def _under(self, root: int) -> list[int]:
        """Down to what chains decide; inputs come first."""
        return sorted(
            closure([root], lambda at: self._inputs.get(at, ())), key=lambda at: (at in self._inputs, at)
        )

    def _shown_by(self, chain: Chain, root: int) -> list[int]:
        return [at for at in self._under(root) if self._chain_of[at] is chain]

    def _view(self, chain: Chain, nodes: list[int]) -> tuple[Array, Array]:
        """The distinct values of the nodes, and which of them each state shows."""
        column: dict[Hashable, Array] = {
            v: chain.states[:, at] for at, lump in enumerate(chain.lumps) for v in lump
        }
        values: dict[int, Array] = {}
        for number in self._source.below(nodes):
            node = self._source.nodes[number]
            if node.kind == "event":
                values[number] = column[node.key]
                continue
            true = np.sum([values[child] for child in node.inputs], axis=0)
            needed = {"and": len(node.inputs), "or": 1}.get(node.kind, node.minimum)
            values[number] = true == 0 if node.kind == "not" else true >= needed
        table = np.stack([np.zeros(len(chain.states), dtype=bool), *(values[at] for at in nodes)], axis=1)
        distinct, which = np.unique(table, axis=0, return_inverse=True)
        return distinct[:, 1:], which.reshape(-1)

    def _possible(self, chain: Chain) -> list[History]:
        """Ordered so that the usual one, in which least has happened, is last and needs no choice."""
        found: list[tuple[History, Array]] = [((), np.arange(len(chain.states)) == 0)]
        for _, which in self._views[chain]:
            following = []
            for history, start in found:
                self._deadline.check()
                reached = chain.reachable(start)
                following += [
                    ((*history, int(view)), reached & (which == view)) for view in np.unique(which[reached])
                ]
                if len(following) > _MAX_OUTCOMES or len(following) * len(which) > _MAX_CELLS:
                    raise Undecided("a standby group shares too much with the rest of the tree")
            found = following
        return sorted((history for history, _ in found), reverse=True)

    def _at(self, segment: int, root: int) -> int:
        logic, done = self.logic, {0: 0, 1: 1}
        for number in self._under(root):
            node, chain = self._source.nodes[number], self._chain_of[number]
            if chain is not None:
                values = self._views[chain][segment][0][:, self._shown[chain][segment].index(number)]
                done[number] = self._selected(
                    chain, [values[each[segment]] for each in self._outcomes[chain]]
                )
            elif isinstance(node.key, Variable):
                done[number] = logic.any_of([logic.event(Span(node.key, at)) for at in range(segment + 1)])
            elif node.inputs:
                done[number] = logic.like(node, [done[child] for child in self._inputs[number]])
            self.origins.setdefault(done[number], number)
        return done[root]

    def _selected(self, chain: Chain, holds: list[bool]) -> int:
        logic, node = self.logic, int(holds[-1])
        for outcome in reversed(range(len(holds) - 1)):
            chosen = logic.event(Choice(chain, outcome))
            node = (
                logic.any_of([chosen, node]) if holds[outcome] else logic.all_of([logic.negate(chosen), node])
            )
        return node

    def chances(self, routes: Sequence[Route], hazards: Hazards) -> dict[Any, Array]:
        """Of each event of `logic`, by (route, sample)."""
        found: dict[Any, Array] = {}
        for key in self.logic.events_below([self.top]):
            if isinstance(key, Span):
                found[key] = -np.expm1(
                    -np.array([hazards.over(key.variable, r.segments[key.segment]) for r in routes])
                )
        for chain, outcomes in self._outcomes.items():
            known: dict[object, tuple[list[History], Array]] = {}
            table = np.stack([self._distribution(chain, route, hazards, known) for route in routes], axis=1)
            rest = np.cumsum(table[::-1], axis=0)[::-1]
            shares = np.divide(table, rest, out=np.zeros_like(table), where=rest > 0)
            found |= {Choice(chain, at): shares[at] for at in range(len(outcomes) - 1)}
        return found

    def _distribution(
        self, chain: Chain, route: Route, hazards: Hazards, known: dict[object, tuple[list[History], Array]]
    ) -> Array:
        """By (outcome, sample). `known` lets routes share their beginnings."""
        histories: list[History] = [()]
        chances = np.zeros((len(chain.states), 1, hazards.samples))
        chances[0] = 1
        readings: tuple[object, ...] = ()
        for segment, (_, which) in zip(route.segments, self._views[chain], strict=True):
            for stretch in segment.stretches:
                if (stretch, readings) not in known:
                    known[stretch, readings] = (
                        histories,
                        hazards.fly(chain, chances, stretch.step, self._deadline),
                    )
                histories, chances = known[stretch, readings]
            readings += (segment.stretches[-1],)
            held = chances.sum(axis=2) > 0
            splits = [
                (at, int(view)) for at in range(len(histories)) for view in np.unique(which[held[:, at]])
            ]
            histories = [(*histories[at], view) for at, view in splits]
            if segment is route.segments[-1]:
                totals = [chances[which == view, at].sum(axis=0) for at, view in splits]
            else:
                chances = np.stack([chances[:, at] * (which == view)[:, None] for at, view in splits], axis=1)
        by_history = dict(zip(histories, totals, strict=True))
        return np.array([by_history.get(each, np.zeros(hazards.samples)) for each in self._outcomes[chain]])
