"""Standby groups as gates and ageing conditions.

A spare ages at its dormancy until the swap to it has succeeded. Whether a swap or a start would fail is drawn at
the outset, and shows once the spare is called for. After a failed swap no further spare comes in.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from mbsa.analysis.error_logic import is_plain_or, parts_in_series
from mbsa.analysis.metamodel import (
    AgeingCondition,
    AnalysisModel,
    FailureEvent,
    LogicGate,
    LogicNode,
    Propagation,
    StandbyGroup,
    inputs_of,
)
from mbsa.core.graphs import closure
from mbsa.design.places import Places
from mbsa.readers.failure_data import FailureData
from mbsa.readers.operation import Redundancy

Seat = tuple[Redundancy, int]
"""A standby group and the index of a member."""
_DEMANDS = ("probability", "demands", "demand_phases", "on_start", "on_stop")
_SHARED = (
    "origin",
    "text",
    "parts",
    "common_cause",
    "fault",
    "mode",
    "state",
    "effect",
    "harmless",
    "is_failure",
    "uncertain_modes",
)


class Standby:
    """The members' `losses` start empty, and are filled once the connectors and explanations are known."""

    def __init__(
        self, model: AnalysisModel, places: Places, redundancies: Iterable[Redundancy], data: FailureData
    ) -> None:
        self._model, self._places, self._data = model, places, data
        self.groups = {each: self._group(each) for each in redundancies if each.standby}
        seat = {path: (group, at) for group in self.groups for at, path in enumerate(group.members)}
        self.seats: dict[str, list[Seat]] = defaultdict(list)
        """Of each part, and of those around it."""
        for path in places.within(seat) if seat else ():
            self.seats[path] = [seat[each] for each in places.lineage[path] if each in seat]
        self.composed: dict[FailureEvent, LogicGate] = {}
        """For the modes of spares that take several events: the gate that holds when the mode has occurred."""
        for event in dict.fromkeys(event for path in list(self.seats) for event in data.of[path]):
            self._let_wait(event)
        self._guarded: set[LogicNode] = set()
        self._own_gates = {x for each in self.groups.values() for x in (*each.succeeded, *each.failed)}

    def spare_seats(self, part: str) -> list[Seat]:
        return [(group, at) for group, at in self.seats.get(part, ()) if at >= group.required]

    def outcome(self, seat: Seat, succeeds: bool) -> LogicGate:
        group = self.groups[seat[0]]
        return (group.succeeded if succeeds else group.failed)[seat[1] - group.required]

    def stranded(self, part: str) -> list[LogicNode]:
        """The gates that hold when a failed swap keeps the part out."""
        return [self.groups[group].stranded[at - group.required] for group, at in self.spare_seats(part)]

    def failures(self, part: str) -> list[LogicNode]:
        """What any logic reads as the part's own failure, but for failed swaps."""
        return [self.composed.get(event, event) for event in self._data.of[part]]

    def _group(self, typed: Redundancy) -> StandbyGroup:
        model, about = self._model, dict[str, Any](origin=typed.origin)
        group = StandbyGroup(name=typed.name, members=typed.members, required=typed.required, **about)
        group.swap_failure, group.dormancy = typed.swap_failure, typed.dormancy
        group.losses.extend(
            [model.gate("any", name=f"{member} is lost", **about) for member in typed.members]
        )
        for at in range(typed.required, len(typed.members)):
            spare, key = typed.members[at], f"{self._places.parts[typed.members[at]].key} swap fails"
            switch = model.event(
                name=f"swap to {spare}",
                key=key,
                fault=key,
                text=typed.text,
                parts=[spare],
                mode="the swap to it fails",
                predestined=typed.swap_failure,
                **about,
            )
            needed = model.gate("at_least", list(group.losses)[:at], minimum=at - typed.required + 1)
            tried = [*list(group.succeeded)[-1:], needed]
            works = model.gate("not", [switch], name=f"the swap to {spare} would succeed")
            group.switches.append(switch)
            group.succeeded.append(
                model.gate("all", [*tried, works], name=f"swap to {spare} succeeds", **about)
            )
            group.failed.append(model.gate("all", [*tried, switch], name=f"swap to {spare} fails", **about))
            group.stranded.append(
                model.gate("any", group.failed, name=f"{spare} cannot be brought in", **about)
            )
        model.standby.append(group)
        return group

    def _let_wait(self, event: FailureEvent) -> None:
        """An event that also strikes a part that operates does not wait."""
        seats = list(dict.fromkeys(tuple(self.spare_seats(part)) for part in event.parts))
        if event.shock or not any(seats):
            return
        model, ways = self._model, list[LogicNode]([event])
        about = {name: getattr(event, name) for name in _SHARED}
        for own in filter(None, seats) if event.on_start else ():
            start = model.event(
                name=f"{event.name} on starting", key=f"{event.key} start {len(ways)}", **about
            )
            start.predestined = event.on_start
            ways.append(
                model.gate("all", [start, *(self.outcome(seat, True) for seat in own)], name=start.name)
            )
        if all(seats) and event.rate:
            if event.on_demand:
                demands = {
                    name: getattr(event, name) for name in (*_DEMANDS, "latent", "inspection", "replacement")
                }
                ways.append(model.event(name=event.name, key=f"{event.key} demand", **about, **demands))
                event.probability = event.on_start = event.on_stop = 0.0
            event.conditions.extend([each for own in seats for each in self._conditions(own)])
        if ways[1:]:
            self.composed[event] = model.gate(
                "any", ways, name=event.name, key=event.key, origin=event.origin
            )

    def _conditions(self, seats: Sequence[Seat]) -> Iterable[AgeingCondition]:
        """A part waits in each of the groups in which it, or a part around it, is a spare."""
        for started in product((True, False), repeat=len(seats)):
            factor = math.prod(
                1.0 if runs else seat[0].dormancy for seat, runs in zip(seats, started, strict=True)
            )
            gates = [self.outcome(seat, True) for seat, runs in zip(seats, started, strict=True) if runs]
            if factor:
                yield AgeingCondition(logic=self._model.gate("all", gates), factor=factor)

    def fill_losses(
        self,
        state: Mapping[str, Propagation],
        explained: Mapping[Seat, list[LogicNode]],
        strained: Mapping[str, LogicNode],
    ) -> None:
        """A member is lost by its explanations, by its own failures, and by the inputs that it alone has."""
        for typed, group in self.groups.items():
            shared = set.intersection(*(set(state[member].sources) for member in typed.members))
            for at, member in enumerate(typed.members):
                harmful = [self.composed.get(x, x) for x in self._data.of[member] if not x.harmless]
                harmful += [strained[member]] if member in strained else []
                wired: list[LogicNode] = [each for each in state[member].sources if each not in shared]
                if self._places.parts[member].parts:
                    wired = [] if explained.get((typed, at)) else [state[member]]
                group.losses[at].inputs.extend(
                    list(dict.fromkeys([*explained.get((typed, at), ()), *harmful, *wired]))
                )

    def mark_reliance(self, roots: Iterable[LogicNode]) -> None:
        """Wherever the logic takes a spare for a backup, add the omitted gate that holds while it waits."""

        def below(node: LogicNode) -> list[LogicNode]:
            return [] if node in self._own_gates or node in self._guarded else inputs_of(node)

        found = [node for node in closure(roots, below) if below(node)] if self.groups else []
        self._guarded.update(found)
        for node in (each for each in found if not is_plain_or(each)):
            inputs: list[Any] = node.sources if isinstance(node, Propagation) else getattr(node, "inputs", [])
            if isinstance(node, Propagation) or getattr(node, "kind", "") in ("all", "at_least"):
                marked = [self._as_backup(each) for each in inputs]
                inputs.clear()
                inputs.extend(marked)

    def _as_backup(self, node: LogicNode) -> LogicNode:
        """An input that fails with a spare, but with no member before it, relies on that spare."""
        first: dict[Redundancy, int] = {}
        for group, at in (seat for part in parts_in_series(node) for seat in self.seats.get(part, ())):
            first[group] = min(at, first.get(group, at))
        model, seats = self._model, [(group, at) for group, at in first.items() if at >= group.required]
        waiting = [model.gate("not", [self.outcome(seat, True)]) for seat in seats]
        if not waiting:
            return node
        omitted = model.gate("omitted", waiting, topic="waiting")
        if not isinstance(node, Propagation):
            return model.gate("any", [node, omitted], name=node.name)
        model.gates.append(marked := Propagation(name=node.name, sender=node.sender, own=[omitted, node]))
        return marked
