"""What the causal graph says about standby groups: when a member is lost, and where a spare is relied on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from mbsa.core.graphs import closure
from mbsa.pra.graph import causes_first, causes_of, effects_in
from mbsa.pra.metamodel import BasicEvent, Behavior, Explanation, Node, Redundancy, RiskModel, Swap
from mbsa.pra.places import Places

Seat = tuple[Redundancy, int]
"""A standby group and the index of a member."""
_CONTROLLER = -1


class Standby:
    def __init__(self, risk: RiskModel, places: Places) -> None:
        groups = [group for group in risk.redundancies if group.standby]
        seat = {path: (group, at) for group in groups for at, path in enumerate(group.members)}
        self.seats = {path: [seat[p] for p in around if p in seat] for path, around in places.lineage.items()}
        """Of each part, and of those around it."""
        self.spanning: set[Node] = set()
        """Explanations in which the members of a group back each other up."""
        self.handovers: dict[Redundancy, set[Node]] = defaultdict(set)
        """Those of them whose causes are not all about the same members, and those that wait for a spare alone."""
        self.idle_spares: dict[Node, str] = {}
        """Explanations that rely on a spare without naming a member before it."""
        self.losses: dict[Seat, list[Node]] = defaultdict(list)
        """Any of these brings in the next spare."""
        if groups:
            nodes = causes_first(risk.nodes)
            self._find_backups(nodes)
            self._find_losses(nodes, seat)

    def spare_seats(self, part: str) -> list[Seat]:
        return [(group, at) for group, at in self.seats[part] if at >= group.required]

    def _find_backups(self, nodes: list[Node]) -> None:
        reach: dict[Node, set[Seat]] = {}
        effects = effects_in(nodes)
        variants: dict[tuple[Redundancy, frozenset[Node]], list[Node]] = defaultdict(list)
        for node in nodes:
            reach[node] = {seat for cause in causes_of(node) for seat in reach[cause]}
            if isinstance(node, Behavior):
                reach[node].update(self.seats[node.part])
            elif isinstance(node, Swap) and node.group:
                reach[node].add((node.group, _CONTROLLER))
            elif isinstance(node, Explanation) and node.minimum > 1:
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

    def _note_backup(self, node: Explanation, group: Redundancy, members: dict[Node, set[int]]) -> None:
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

    def _find_losses(self, nodes: list[Node], seat: dict[str, Seat]) -> None:
        effects = effects_in(nodes)
        inner: dict[Seat, list[Node]] = defaultdict(list)
        for node in nodes:
            if isinstance(node, Behavior) and node.part in seat and effects[node]:
                self.losses[seat[node.part]].append(node)
            elif isinstance(node, BasicEvent) and not node.harmless:
                for part in node.parts:
                    for each in self.seats[part]:
                        (self.losses if each == seat.get(part) else inner)[each].append(node)
        for each, events in inner.items():
            self.losses[each] = self.losses[each] or events

    def groups_of(self, node: Node) -> Iterator[Redundancy]:
        """Those whose swaps bear on the node itself."""
        if isinstance(node, Swap) and node.group:
            yield node.group
        parts = (
            node.parts if isinstance(node, BasicEvent) else [node.part] if isinstance(node, Behavior) else []
        )
        yield from (group for part in parts for group, _ in self.spare_seats(part))

    def losses_of(self, group: Redundancy) -> list[Node]:
        return [node for at in range(len(group.members)) for node in self.losses[group, at]]

    def relevant(self, roots: Iterable[Node]) -> tuple[list[Node], list[Redundancy]]:
        """All that the roots depend on, through causes or through the use of spares."""
        groups: dict[Redundancy, None] = {}

        def onward(node: Node) -> list[Node]:
            new = [group for group in dict.fromkeys(self.groups_of(node)) if group not in groups]
            groups.update(dict.fromkeys(new))
            return [
                *causes_of(node),
                *(each for group in new for each in (*self.losses_of(group), *group.swaps)),
            ]

        return closure(roots, onward), list(groups)
