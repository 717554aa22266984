"""Walks over the causal graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from mbsa.core.graphs import closure
from mbsa.pra import rules
from mbsa.pra.metamodel import Behavior, Consequence, Explanation, Node


def causes_of(node: Node) -> Sequence[Node]:
    return node.causes if isinstance(node, Behavior | Explanation | Consequence) else ()


def is_joint(node: Node) -> bool:
    """Whether it needs several causes, which then back each other up."""
    return isinstance(node, Explanation) and node.minimum > 1


def below(roots: Iterable[Node]) -> list[Node]:
    return closure(roots, causes_of)


def effects_in(nodes: Iterable[Node]) -> dict[Node, list[Node]]:
    """What each node directly brings about."""
    found = defaultdict(list)
    for node in nodes:
        for cause in causes_of(node):
            found[cause].append(node)
    return found


def causes_first(roots: Iterable[Node]) -> list[Node]:
    """The roots and all below them, each after its causes. Raises InputError on a cycle."""
    done: dict[Node, None] = {}
    trail: dict[Node, None] = {}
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
            where = next((each for each in reversed(cycle) if isinstance(each, Explanation)), node).origin
            message = f"causes form a cycle: {' ← '.join([*names, names[0]])}"
            raise rules.CYCLE.error(where, message, "remove one of these cause explanations")
        elif node not in done:
            trail[node] = None
            pending.append(iter(causes_of(node)))
    return list(done)
