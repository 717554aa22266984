"""The causal graph that explanations make over part instances, and walks over it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mbsa.analysis.metamodel import FailureEvent, LogicNode
from mbsa.core.diagnostics import Location
from mbsa.core.graphs import closure
from mbsa.readers.operation import Swap
from mbsa.readers.pra import rules


@dataclass(eq=False, kw_only=True)
class CausalNode:
    origin: Location
    name: str = ""
    text: str = ""
    """The modeller's explanation."""
    causes: list[CausalNode] = field(default_factory=list)


@dataclass(eq=False, kw_only=True)
class OwnFailure(CausalNode):
    """A failure mode of a part, or a common cause."""

    event: FailureEvent
    gate: LogicNode


@dataclass(eq=False, kw_only=True)
class SwapOutcome(CausalNode):
    swap: Swap


@dataclass(eq=False, kw_only=True)
class LostPerformer(CausalNode):
    """What takes away a function that has no performance constraint: the connectors decide."""

    part: str


@dataclass(eq=False, kw_only=True)
class JointCause(CausalNode):
    """An explanation, which holds when `minimum` of its causes have occurred."""

    minimum: int = 1


@dataclass(eq=False, kw_only=True)
class Behavior(CausalNode):
    """A part in a state or, with no state, failed in any way. Any one of its causes brings it about."""

    part: str
    state: str


@dataclass(eq=False, kw_only=True)
class Consequence(CausalNode):
    """A requirement that is not met for one part. Any one of the violations brings it about."""

    requirement: str
    part: str
    functions: list[str] = field(default_factory=list)
    performers: list[str] = field(default_factory=list)
    constraints: list[str] = field(default_factory=list)


def causes_of(node: CausalNode) -> Sequence[CausalNode]:
    return node.causes


def is_joint(node: CausalNode) -> bool:
    """Whether it needs several causes, which then back each other up."""
    return isinstance(node, JointCause) and node.minimum > 1


def below(roots: Iterable[CausalNode]) -> list[CausalNode]:
    return closure(roots, causes_of)


def effects_in(nodes: Iterable[CausalNode]) -> dict[CausalNode, list[CausalNode]]:
    """What each node directly brings about."""
    found = defaultdict(list)
    for node in nodes:
        for cause in causes_of(node):
            found[cause].append(node)
    return found


def causes_first(roots: Iterable[CausalNode]) -> list[CausalNode]:
    """The roots and all below them, each after its causes. Raises InputError on a cycle."""
    done: dict[CausalNode, None] = {}
    trail: dict[CausalNode, None] = {}
    pending = [iter(roots)]
    while pending:
        node = next(pending[-1], None)
        if node is None:
            pending.pop()
            if trail:
                done[trail.popitem()[0]] = None
        elif node in trail:
            cycle = list(trail)[list(trail).index(node) :]
            names = [each.name for each in cycle if isinstance(each, Behavior)]
            where = next((each for each in reversed(cycle) if isinstance(each, JointCause)), node).origin
            message = f"causes form a cycle: {' ← '.join([*names, names[0]])}"
            raise rules.CYCLE.error(where, message, "remove one of these cause explanations")
        elif node not in done:
            trail[node] = None
            pending.append(iter(causes_of(node)))
    return list(done)
