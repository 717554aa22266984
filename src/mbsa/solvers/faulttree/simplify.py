"""Rewrites that keep a function as it is but make its decision diagram smaller."""

from __future__ import annotations

from collections import Counter, defaultdict

from mbsa.analysis.logic import Logic

_JUNCTIONS = ("and", "or")


def simplify(logic: Logic, top: int) -> tuple[Logic, int]:
    return _grouped(*_coalesced(logic, top))


def _coalesced(logic: Logic, top: int) -> tuple[Logic, int]:
    """A gate takes over the inputs of a like gate that only it uses."""
    nodes, below = logic.nodes, logic.below([top])
    uses = Counter(child for number in below for child in nodes[number].inputs)
    absorbed = {
        child
        for number in below
        if nodes[number].kind in _JUNCTIONS
        for child in nodes[number].inputs
        if uses[child] == 1 and nodes[child].kind == nodes[number].kind
    }
    result, new = Logic(), {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
    for number in below:
        node = nodes[number]
        if node.kind == "event":
            new[number] = result.event(node.key)
        elif node.inputs and number not in absorbed:
            inputs, pending = [], list(reversed(node.inputs))
            while pending:
                child = pending.pop()
                if child in absorbed:
                    pending.extend(reversed(nodes[child].inputs))
                else:
                    inputs.append(new[child])
            new[number] = result.like(node, inputs)
    return result, new[top]


def _grouped(logic: Logic, top: int) -> tuple[Logic, int]:
    """Inputs that only ever appear together, under like gates, get a gate of their own: often a module."""
    nodes, below = logic.nodes, logic.below([top])
    parents: dict[int, list[int]] = defaultdict(list)
    for number in below:
        for child in nodes[number].inputs:
            parents[child].append(number)
    # Whether nothing under a node is used from elsewhere.
    private: dict[int, bool] = {}
    together: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for number in below:
        private[number] = all(private[child] and len(parents[child]) == 1 for child in nodes[number].inputs)
        kinds = {nodes[parent].kind for parent in parents[number]}
        if private[number] and kinds in ({"and"}, {"or"}):
            together[tuple(parents[number])].append(number)
    groups = {members[-1]: members for members in together.values()}
    result, new = Logic(), {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
    for number in below:
        node = nodes[number]
        if node.kind == "event":
            new[number] = result.event(node.key)
        elif node.inputs:
            new[number] = result.like(node, [new[child] for child in node.inputs])
        if members := groups.get(number):
            group = result.like(nodes[parents[number][0]], [new[member] for member in members])
            new.update(dict.fromkeys(members, group))
    return result, new[top]
