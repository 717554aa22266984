"""Fault-tree model → Boolean logic, by the rules in transforms/faulttree-to-logic.md."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from mbsa.analysis import common_cause, laws, rules
from mbsa.analysis.fault_tree import BasicEvent, Event, FaultTree, Gate, HouseEvent
from mbsa.analysis.logic import Logic


@dataclass(frozen=True)
class TreeEventKey:
    """The key of an event in the logic: a basic event, or members of a group failing from one cause."""

    members: tuple[BasicEvent, ...]
    share: float = 1.0
    group: str | None = None

    @property
    def name(self) -> str:
        names = " ".join(member.name for member in self.members)
        return names if self.group is None else f"[{names}]"


@dataclass(frozen=True)
class TreeLogic:
    tree: FaultTree
    logic: Logic
    nodes: dict[Event, int]

    @property
    def top(self) -> int:
        assert self.tree.top is not None
        return self.nodes[self.tree.top]

    def probabilities(self, time: Any = None) -> dict[TreeEventKey, Any]:
        """At the mission time, or at `time`, which may be an array."""
        hours = self.tree.mission_time if time is None else time
        keys = (node.key for node in self.logic.nodes if isinstance(node.key, TreeEventKey))
        return {key: key.share * event_probability(key.members[0], hours) for key in keys}


def event_probability(event: BasicEvent, hours: Any) -> Any:
    if event.law == "demand":
        return event.probability + 0 * hours
    if event.law == "exponential":
        return laws.exponential(event.rate, hours)
    return laws.weibull(event.scale, event.shape, event.delay, hours)


def to_logic(tree: FaultTree) -> TreeLogic:
    logic = Logic()
    nodes = _common_causes(tree, logic)
    for event in bottom_up([*tree.events, *([] if tree.top is None else [tree.top])]):
        if isinstance(event, Gate):
            nodes[event] = _gate(logic, event, [nodes[child] for child in event.inputs])
        elif isinstance(event, HouseEvent):
            nodes[event] = Logic.TRUE if event.state else Logic.FALSE
        elif isinstance(event, BasicEvent) and event not in nodes:
            nodes[event] = logic.event(TreeEventKey((event,)))
    return TreeLogic(tree, logic, nodes)


def bottom_up(roots: Iterable[Event]) -> list[Event]:
    """The roots and all under them, inputs before their gates."""
    done: dict[Event, None] = {}
    path: dict[Event, None] = {}
    pending = [iter(roots)]
    while pending:
        event = next(pending[-1], None)
        if event is None:
            pending.pop()
            if path:
                done[path.popitem()[0]] = None
        elif event in path:
            cycle = [*list(path)[list(path).index(event) :], event]
            message = f"gates depend on each other: {' -> '.join(gate.name for gate in cycle)}"
            raise rules.CYCLE.error(event.origin, message, "remove one of these inputs")
        elif event not in done:
            path[event] = None
            pending.append(iter(event.inputs if isinstance(event, Gate) else ()))
    return list(done)


def _common_causes(tree: FaultTree, logic: Logic) -> dict[Event, int]:
    causes: dict[Event, list[int]] = {}
    for group in tree.common_causes:
        members = list(group.members)
        try:
            by_size = common_cause.shares(group.model, list(group.factors), len(members), group.staggered)
            subsets = common_cause.subsets(members, by_size)
        except ValueError as problem:
            raise rules.VALUE.error(group.origin, str(problem), "correct the group's factors") from None
        for subset, share in subsets:
            node = logic.event(TreeEventKey(subset, share, group.name))
            for member in subset:
                causes.setdefault(member, []).append(node)
    return {member: logic.any_of(nodes) for member, nodes in causes.items()}


def _gate(logic: Logic, gate: Gate, inputs: list[int]) -> int:
    if gate.kind == "not":
        return logic.negate(*inputs)
    if gate.kind == "xor":
        return reduce(logic.xor, inputs, Logic.FALSE)
    return logic.at_least({"or": 1, "and": len(inputs), "at_least": gate.minimum}[gate.kind], inputs)
