"""The block diagram upstream of a trigger, as a plain graph of signals."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from mbsa.core.graphs import closure, inputs_first
from mbsa.readers.connectors import Network


@dataclass(frozen=True)
class Signal:
    """In error when any input is or, with `required`, when fewer than that many are not."""

    name: str
    part: str
    struck: bool
    """Whether the part's own failures spoil it."""
    inputs: tuple[int, ...]
    required: int

    @property
    def place(self) -> str:
        """The part or port, without the side of it."""
        name = re.sub(r":(in|out)( vote)?'*$", "", self.name)
        return re.sub(r":(out:)?from ", " leaving ", name)


Diagram = tuple[Signal, ...]
"""Each signal after its inputs, except around loops. The last is the trigger's recommendation."""


def diagram_of(network: Network, trigger: str, inactive: Collection[str] = ()) -> Diagram:
    order = inputs_first([network.state[trigger]], lambda node: network.inputs(node, inactive))
    index = {node: at for at, node in enumerate(order)}
    return tuple(
        Signal(
            node.name,
            node.part,
            node in network.struck,
            tuple(index[source] for source in network.inputs(node, inactive)),
            0 if node.part in inactive else node.required,
        )
        for node in order
    )


def served_by(network: Network, parts: Collection[str]) -> set[str]:
    """The parts into which these flow."""
    return {
        node.part for node in closure([network.state[part] for part in parts], network.readers.__getitem__)
    }


def downstream(diagram: Diagram, starts: Collection[int], barriers: Collection[int] = ()) -> set[int]:
    """The signals that these reach, themselves included. A barrier is reached but passes nothing on."""
    readers: dict[int, list[int]] = {at: [] for at in range(len(diagram))}
    for at, signal in enumerate(diagram):
        for source in signal.inputs:
            readers[source].append(at)
    return set(closure(starts, lambda at: () if at in barriers else readers[at]))


def signals_of(diagram: Diagram, parts: Collection[str]) -> set[int]:
    return {at for at, signal in enumerate(diagram) if signal.part in parts}


def consolidating(diagram: Diagram, parts: Collection[str]) -> set[int]:
    return {at for at in signals_of(diagram, parts) if diagram[at].struck}


def decision_path(diagram: Diagram, consolidators: Collection[int]) -> set[int]:
    """The signals that take a decision from its consolidation to the recommendation."""
    feeding = closure([len(diagram) - 1], lambda at: () if at in consolidators else diagram[at].inputs)
    return downstream(diagram, consolidators).intersection(feeding)


def without_mute(diagram: Diagram, complete: Diagram, consolidators: Collection[str]) -> Diagram:
    """A relay whose computers are all inactive passes on no abort, so it counts as inactive too."""
    relays = {complete[at].name for at in decision_path(complete, consolidating(complete, consolidators))}
    served = downstream(diagram, consolidating(diagram, consolidators))
    mute = {at for at, signal in enumerate(diagram) if signal.name in relays and at not in served}
    if len(diagram) - 1 in mute:
        return ()
    return tuple(replace(each, inputs=tuple(at for at in each.inputs if at not in mute)) for each in diagram)


def readings_in(diagram: Diagram, sensor_of: Mapping[str, str], barriers: set[int]) -> list[tuple[str, ...]]:
    """The sensors whose readings each signal carries, up to the barriers."""
    carried: list[list[str]] = [[] for _ in diagram]
    within = signals_of(diagram, sensor_of)
    for sensor in dict.fromkeys(sensor_of.values()):
        own = {at for at in within if sensor_of[diagram[at].part] == sensor}
        for at in downstream(diagram, own, barriers | (within - own)) - (within - own):
            carried[at].append(sensor)
    return [tuple(sensors) for sensors in carried]
