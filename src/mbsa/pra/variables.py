"""Basic events and swaps as functions of variables, which are independent but for the ageing of spares.

Whether a swap or a spare's start would fail is drawn at the outset and shows once the spare is called for.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.pra.metamodel import BasicEvent, Node, Redundancy, Swap
from mbsa.pra.structure import Structure
from mbsa.pra.timeline import Step, Timeline, hazard

Ageing = tuple[tuple[tuple[int, float], ...], ...]
"""For each part struck, and each group in which it is a spare: whether it operates, and its dormancy."""


class Variable(NamedTuple):
    node: Node
    kind: Literal["whole", "ageing", "demand", "start", "swap"]

    @property
    def name(self) -> str:
        notes = {"demand": " on demand", "start": " if started", "swap": " if tried"}
        return self.node.name + notes.get(self.kind, "")

    def exposure(self, timeline: Timeline, step: Step) -> tuple[float, float, float]:
        """As `Exposure`."""
        node, first = self.node, step.previous is None
        if isinstance(node, Swap) and node.group:
            return 0.0, first * hazard(node.group.swap_failure), 0.0
        assert isinstance(node, BasicEvent)
        if self.kind == "start":
            return 0.0, first * hazard(node.on_start), 0.0
        hours, demands, switching = timeline.exposure(node, step)
        if self.kind == "ageing":
            return hours, 0.0, 0.0
        return hours if self.kind == "whole" and node.rate else 0.0, demands, switching


class Variables:
    """`forced` fixes basic events and failed swaps, for importance measures and bounds."""

    def __init__(self, structure: Structure, forced: Mapping[Node, bool]) -> None:
        self.logic = Logic()
        self.ageing: dict[Variable, Ageing] = {}
        self._structure = structure
        self._forced = forced
        self._standby = structure.study.standby
        self._nodes: dict[Redundancy | None, dict[int, int]] = {}
        self._swaps: dict[Redundancy, dict[tuple[int, bool], int]] = {}
        self._open: list[Redundancy] = []
        self._unaged: list[Variable] = []

    def of(self, root: int) -> int:
        """The function for a node of the structure's logic."""
        node = self._translate(root, None)
        while self._unaged:
            variable = self._unaged.pop()
            assert isinstance(variable.node, BasicEvent)
            if variable not in self.ageing:
                self.ageing[variable] = tuple(dict.fromkeys(map(self._operation, variable.node.parts)))
        return node

    def _operation(self, part: str) -> tuple[tuple[int, float], ...]:
        return tuple(
            (self._outcomes(group)[at, True], group.dormancy) for group, at in self._standby.spare_seats(part)
        )

    def _translate(self, root: int, within: Redundancy | None) -> int:
        source, done = self._structure.logic, self._nodes.setdefault(within, {0: 0, 1: 1})
        for number in sorted(closure([root], lambda at: () if at in done else source.nodes[at].inputs)):
            node = source.nodes[number]
            if number in done:
                continue
            if isinstance(node.key, BasicEvent):
                done[number] = self._event(node.key, within)
            elif isinstance(node.key, Swap) and node.key.group:
                swap, group = node.key, node.key.group
                # A member's loss is asked about only once the swaps up to it have succeeded.
                done[number] = (
                    int(swap.succeeds)
                    if group is within
                    else self._outcomes(group)[swap.member, swap.succeeds]
                )
            else:
                done[number] = self.logic.like(node, [done[child] for child in node.inputs])
        return done[root]

    def _variable(self, variable: Variable) -> int:
        return (
            int(self._forced[variable.node]) if variable.node in self._forced else self.logic.event(variable)
        )

    def _event(self, event: BasicEvent, within: Redundancy | None) -> int:
        seats = [self._standby.spare_seats(part) for part in event.parts]
        if event in self._forced or event.shock or not any(seats):
            return self._variable(Variable(event, "whole"))
        ways = [] if all(seats) else [self._variable(Variable(event, "whole"))]
        if all(seats) and event.rate:
            self._unaged.append(Variable(event, "ageing"))
            ways.append(self._variable(self._unaged[-1]))
        if all(seats) and (event.probability or event.on_start or event.on_stop):
            ways.append(self._variable(Variable(event, "demand")))
        for own in filter(None, seats) if event.on_start else ():
            started = [self._outcomes(group)[at, True] for group, at in own if group not in self._open]
            ways.append(self.logic.all_of([self._variable(Variable(event, "start")), *started]))
        return self.logic.any_of(ways)

    def _outcomes(self, group: Redundancy) -> dict[tuple[int, bool], int]:
        """Whether the swap to each spare has succeeded, and whether it has failed."""
        if group in self._swaps:
            return self._swaps[group]
        if group in self._open:
            raise Undecided(f"the swaps of {group.name} and {self._open[-1].name} depend on each other")
        self._open.append(group)
        logic, found, possible = self.logic, {}, Logic.TRUE
        lost = [
            self._translate(self._structure.loss(group, at), group) for at in range(len(group.members) - 1)
        ]
        for swap in (each for each in group.swaps if not each.succeeds):
            tried = logic.all_of(
                [possible, logic.at_least(swap.member - group.required + 1, lost[: swap.member])]
            )
            fails = (
                self._variable(Variable(swap, "swap")) if group.swap_failure or swap in self._forced else 0
            )
            found[swap.member, False] = logic.all_of([tried, fails])
            found[swap.member, True] = possible = logic.all_of([tried, logic.negate(fails)])
        self._swaps[self._open.pop()] = found
        return found
