"""Boolean logic as a fault tree, for export and for pictures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from mbsa.analysis.fault_tree import BasicEvent, Event, FaultTree, Gate, HouseEvent
from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Location


def from_logic(
    logic: Logic,
    top: int,
    name: str,
    origin: Location,
    basic: Callable[[Any], BasicEvent],
    names: Mapping[int, str],
) -> FaultTree:
    """`basic` makes the event for a key; `names` are for gates, by node."""
    events: list[Event] = []
    made: dict[int, Event] = {}
    for number in logic.below([top]):
        node = logic.nodes[number]
        if node.kind == "event":
            made[number] = basic(node.key)
        elif node.kind == "constant":
            made[number] = HouseEvent(origin=origin, name="by design", state=number == logic.TRUE)
        else:
            inputs: dict[Event, None] = {}
            for child in (made[each] for each in node.inputs):
                if child in inputs:  # a gate's inputs are a set, so one that counts twice needs a stand-in
                    events.append(child := Gate(origin=origin, name=f"{child.name} again", inputs=[child]))
                inputs[child] = None
            usual = {"or": "any", "and": "all"}.get(node.kind, node.minimum)
            plain = f"not: {child.name}" if node.kind == "not" else f"{usual} of {len(inputs)}"
            title = name if number == top else names.get(number, plain)
            made[number] = Gate(
                origin=origin, name=title, kind=node.kind, minimum=node.minimum, inputs=list(inputs)
            )
        events.append(made[number])
    return FaultTree(origin=origin, name=name, top=made[top], events=events)
