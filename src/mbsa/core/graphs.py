"""Reachability, for the paths on which importing networkx would cost more than the whole analysis."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def closure(starts: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> list[T]:
    """The starts and all that can be reached from them, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for other in neighbours(node):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def inputs_first(wanted: Iterable[T], inputs: Callable[[T], Iterable[T]]) -> list[T]:
    """The wanted nodes and all upstream of them, each after its inputs except around loops."""
    order: list[T] = []
    seen: set[T] = set()
    stack = [(node, False) for node in reversed(list(wanted))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack += [(node, True), *((source, False) for source in reversed(list(inputs(node))))]
    return order


def loops_in_order(inputs: Mapping[T, Sequence[T]]) -> list[list[T]]:
    """The strongly connected components, each after those that it reads. Inputs that are no keys are ignored."""
    nodes = inputs_first(inputs, lambda node: [each for each in inputs[node] if each in inputs])
    number = {node: at for at, node in enumerate(nodes)}
    arcs = [(number[each], number[node]) for node in nodes for each in inputs[node] if each in number]
    if all(source < reader for source, reader in arcs):
        return [[node] for node in nodes]
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(nodes)))
    graph.add_edges_from(arcs)
    loops = nx.condensation(graph)
    return [[nodes[at] for at in sorted(loops.nodes[loop]["members"])] for loop in nx.topological_sort(loops)]


def connected_sets(links: Iterable[tuple[T, T]]) -> list[list[T]]:
    """The components of an undirected graph, in the order in which the links first name them."""
    linked: dict[T, list[T]] = {}
    for one, other in links:
        linked.setdefault(one, []).append(other)
        linked.setdefault(other, []).append(one)
    found: list[list[T]] = []
    seen: set[T] = set()
    for node in linked:
        if node not in seen:
            found.append(closure([node], linked.__getitem__))
            seen.update(found[-1])
    return found
