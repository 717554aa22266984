"""What the causal graph says about standby groups: when a member is lost, and where a spare is relied on."""

from __future__ import annotations

from collections import defaultdict

from mbsa.readers.operation import Redundancy
from mbsa.readers.pra.graph import Behavior, CausalNode, JointCause, SwapOutcome, causes_of, effects_in
from mbsa.readers.standby import Seat, Standby

_CONTROLLER = -1


class Backups:
    """`nodes` has causes first."""

    def __init__(self, nodes: list[CausalNode], standby: Standby) -> None:
        self._seats = standby.seats
        self.spanning: set[CausalNode] = set()
        """Explanations in which the members of a group back each other up."""
        self.handovers: dict[Redundancy, set[CausalNode]] = defaultdict(set)
        """Those of them whose causes are not all about the same members, and those that wait for a spare alone."""
        self.idle_spares: dict[CausalNode, str] = {}
        """Explanations that rely on a spare without naming a member before it."""
        self.losses: dict[Seat, list[CausalNode]] = defaultdict(list)
        """Any of these brings in the next spare."""
        if standby.groups:
            self._find_backups(nodes)
            seat = {path: (group, at) for group in standby.groups for at, path in enumerate(group.members)}
            effects = effects_in(nodes)
            for node in nodes:
                if isinstance(node, Behavior) and node.part in seat and effects[node]:
                    self.losses[seat[node.part]].append(node)

    def _find_backups(self, nodes: list[CausalNode]) -> None:
        reach: dict[CausalNode, set[Seat]] = {}
        effects = effects_in(nodes)
        variants: dict[tuple[Redundancy, frozenset[CausalNode]], list[CausalNode]] = defaultdict(list)
        for node in nodes:
            reach[node] = {seat for cause in causes_of(node) for seat in reach[cause]}
            if isinstance(node, Behavior):
                reach[node].update(self._seats.get(node.part, ()))
            elif isinstance(node, SwapOutcome):
                reach[node].add((node.swap.group, _CONTROLLER))
            elif isinstance(node, JointCause) and node.minimum > 1:
                for group in {group for group, _ in reach[node]}:
                    members = {cause: {at for g, at in reach[cause] if g is group} for cause in node.causes}
                    self._note_backup(node, group, {cause: at for cause, at in members.items() if at})
                    others = [cause for cause, at in members.items() if not at]
                    if len(set().union(*members.values()) - {_CONTROLLER}) == 1:
                        variants[group, frozenset([*others, *effects[node]])].append(node)
        # If the same is said of a member that operates, the other causes do not take that member out.
        for (group, _), alike in variants.items():
            if all(node in self.idle_spares for node in alike):
                self.handovers[group].update(alike)

    def _note_backup(self, node: JointCause, group: Redundancy, members: dict[CausalNode, set[int]]) -> None:
        named = {at for each in members.values() for at in each}
        if len(members) > 1 and len(named) > 1:
            self.spanning.add(node)
            if any(each != named for each in members.values()):
                self.handovers[group].add(node)
            for cause, each in members.items():
                if len(alone := each - {_CONTROLLER}) == 1:
                    self.losses[group, min(alone)].append(cause)
        first = min(named - {_CONTROLLER}, default=_CONTROLLER)
        if len(members) < len(node.causes) and first >= group.required:
            self.idle_spares[node] = group.members[first]
