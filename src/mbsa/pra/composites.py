"""Refuse a tree that names a composite as a cause, but does not say what the failures inside it do.

As a cause it stands for its own failures, where a reader may well take it to fail with its parts.
"""

from __future__ import annotations

from collections.abc import Iterator

from mbsa.core.diagnostics import listed
from mbsa.core.graphs import closure
from mbsa.pra.graph import below, causes_of, is_joint
from mbsa.pra.metamodel import BasicEvent, Behavior, Node
from mbsa.pra.structure import Structure


def hollow_composites(structure: Structure) -> Iterator[str]:
    """The reasons."""
    places, reached = structure.study.places, below([structure.consequence])
    composites = [
        node
        for node in reached
        if isinstance(node, Behavior) and places.parts[node.part].parts and places.is_any_failure(node)
    ]
    if not composites:
        return
    events = [
        each for each in structure.study.risk.nodes if isinstance(each, BasicEvent) and not each.harmless
    ]
    fatal = set(closure([structure.consequence], lambda node: () if is_joint(node) else causes_of(node)))
    for node in composites:
        inner, causes = set(places.within([node.part])) - {node.part}, below([node])
        if any(isinstance(each, Behavior) and each.part in inner for each in causes):
            continue
        # Beside a composite that suffices alone, an explanation of its parts is pointless unless it is meant.
        settled: set[Node] = {*causes, *(reached if node in fatal else fatal)}
        if names := [each.name for each in events if each not in settled and inner.intersection(each.parts)]:
            yield (
                f"nothing tells whether {node.name} includes {listed(names)} inside it; make those causes of "
                "it, or name a failure state of its own in its place"
            )
