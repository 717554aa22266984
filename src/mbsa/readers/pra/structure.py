"""The causal graph as Boolean logic in each configuration; see transforms/explanations-to-logic.md."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import LogicNode
from mbsa.readers.operation import Redundancy
from mbsa.readers.pra.backups import Backups
from mbsa.readers.pra.graph import (
    Behavior,
    CausalNode,
    JointCause,
    LostPerformer,
    OwnFailure,
    SwapOutcome,
    causes_first,
    causes_of,
)

if TYPE_CHECKING:
    from mbsa.readers.shared import SharedModel

Built = dict[CausalNode, int | None]
"""None for what is not in use in a configuration."""


def out_of_use(order: list[CausalNode], inactive: frozenset[str]) -> set[CausalNode]:
    """The behaviours of inactive parts, and what only they bring about. `order` has causes first."""
    found: set[CausalNode] = set()
    for node in order if inactive else ():
        causes = causes_of(node)
        if (isinstance(node, Behavior) and node.part in inactive) or (causes and found.issuperset(causes)):
            found.add(node)
    return found


def _is_swap_to_spare(cause: CausalNode) -> bool:
    return any(isinstance(each, SwapOutcome) and each.swap.succeeds for each in causes_of(cause))


class ExplainedLogic:
    """The logic's events are nodes of the analysis model.

    The parts `in_view` keep their faults in view while they are inactive, as a part with a UDP limit does.
    """

    def __init__(
        self,
        shared: SharedModel,
        backups: Backups,
        roots: Iterable[CausalNode],
        in_view: Collection[str] = (),
    ) -> None:
        self._shared, self._standby, self._backups, self._in_view = shared, shared.standby, backups, in_view
        self.order = causes_first(roots)
        self.logic = Logic()
        self.about: dict[int, dict[str, Any]] = {}
        self.parts_at: dict[int, set[str]] = defaultdict(set)
        """The parts whose behaviours each node stands for."""
        self._built = cache(self._build)
        self.gate_of = shared.gates(self.logic, lambda key: key, self.about)

    def node(
        self, root: CausalNode, inactive: frozenset[str] = frozenset(), waiting: Redundancy | None = None
    ) -> int:
        """With `waiting`, a spare of that group backs nothing up until it is brought in."""
        return self._built(inactive, waiting)[root] or Logic.FALSE

    def _absent(self, part: str, waiting: Redundancy | None) -> list[int]:
        logic, standby = self.logic, self._standby
        seats = standby.spare_seats(part)
        if waiting:
            return [
                logic.negate(logic.event(standby.outcome(seat, True))) for seat in seats if seat[0] is waiting
            ]
        gates = zip(seats, standby.stranded(part), strict=True)
        return [logic.event(gate) for (group, _), gate in gates if group.swap_failure]

    def _leaf(self, node: CausalNode) -> LogicNode | None:
        if isinstance(node, SwapOutcome):
            return self._standby.outcome((node.swap.group, node.swap.member), node.swap.succeeds)
        if isinstance(node, LostPerformer):
            self._standby.mark_reliance([lost := self._shared.lost(node.part)])
            return lost
        return node.gate if isinstance(node, OwnFailure) else None

    def _build(self, inactive: frozenset[str], waiting: Redundancy | None) -> Built:
        """`backing` is a node's meaning as a backup, which is also lost when the swap to it fails."""
        plain: Built = {}
        backing: Built = {}
        logic, backups, unused = self.logic, self._backups, out_of_use(self.order, inactive)
        spanning = backups.handovers[waiting] if waiting else backups.spanning
        for node in self.order:
            if leaf := self._leaf(node):
                plain[node] = backing[node] = logic.event(leaf)
                if isinstance(node, SwapOutcome) and (swap := node.swap).succeeds and swap.group.swap_failure:
                    stranded = self._standby.groups[swap.group].stranded[swap.member - swap.group.required]
                    backing[node] = logic.any_of([logic.event(leaf), logic.event(stranded)])
                continue
            if isinstance(node, Behavior) and node.part in inactive and node.part not in self._in_view:
                plain[node] = backing[node] = None
                continue
            backing[node] = self._gate(node, backing, unused) if self._standby.groups else None
            plain[node] = backing[node] if node in spanning else self._gate(node, plain, unused)
            if node in spanning and waiting and node in backups.idle_spares:
                # Naming the swap does not make the other causes start it.
                swaps = {each: Logic.TRUE for each in causes_of(node) if _is_swap_to_spare(each)}
                plain[node] = self._gate(node, {**backing, **swaps}, unused)
            if isinstance(node, Behavior) and (own := backing[node]) is not None:
                backing[node] = logic.any_of([own, *self._absent(node.part, waiting)])
            for built in filter(None, () if waiting else (plain[node], backing[node])):
                self.about.setdefault(built, {"name": node.name, "text": node.text, "origin": node.origin})
                self.parts_at[built].update([node.part] if isinstance(node, Behavior) else ())
        return plain

    def _gate(self, node: CausalNode, nodes: Built, unused: set[CausalNode]) -> int | None:
        causes = causes_of(node)
        minimum = node.minimum if isinstance(node, JointCause) else 1
        # What is not in use backs nothing up, even where its own faults stay in view.
        counted = [each for each in causes if minimum == 1 or node in unused or each not in unused]
        in_use = [built for each in counted if (built := nodes[each]) is not None]
        if causes and not in_use:
            return None
        if minimum > 1:
            return self.logic.at_least(minimum - (len(causes) - len(in_use)), in_use)
        if isinstance(node, Behavior) and any(isinstance(each, OwnFailure) for each in causes):
            in_use += map(self.logic.event, filter(None, [self._shared.strained.get(node.part)]))
        return self.logic.any_of(in_use)
