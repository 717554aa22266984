"""Rewrites that keep functions as they are but make their decision diagram smaller."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence

from mbsa.analysis.logic import Logic

_JUNCTIONS = ("and", "or")


def simplify(logic: Logic, tops: Sequence[int]) -> tuple[Logic, list[int]]:
    return _grouped(*_coalesced(logic, tops))


def folded(logic: Logic, tops: Sequence[int], values: Mapping[Hashable, bool]) -> tuple[Logic, list[int]]:
    """With these events as constants."""
    result, new, below = Logic(), {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}, logic.below(tops)
    for number in below:
        if (node := logic.nodes[number]).kind == "event" and node.key in values:
            new[number] = Logic.TRUE if values[node.key] else Logic.FALSE
    result.copy_from(logic, below, new)
    return result, [new[top] for top in tops]


def _coalesced(logic: Logic, tops: Sequence[int]) -> tuple[Logic, list[int]]:
    """A gate takes over the inputs of a like gate that only it uses."""
    nodes, below = logic.nodes, logic.below(tops)
    uses = Counter(child for number in below for child in nodes[number].inputs)
    uses.update(tops)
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
    return result, [new[top] for top in tops]


def _grouped(logic: Logic, tops: Sequence[int]) -> tuple[Logic, list[int]]:
    """Inputs that only ever act together get a gate of their own, which is a module.

    Inputs act together if chains of like gates lead from each of them to the same gates. That holds for the
    parts of a series in one time step, although each part has its own gates for "failed by this step".
    """
    nodes, below, is_top = logic.nodes, logic.below(tops), set(tops)
    parents: dict[int, list[int]] = defaultdict(list)
    private: set[int] = set()  # The nodes under which nothing is used from elsewhere.
    for number in below:
        for child in nodes[number].inputs:
            parents[child].append(number)
    for number in below:
        if all(n in private and len(parents[n]) == 1 and n not in is_top for n in nodes[number].inputs):
            private.add(number)
    ends: dict[int, frozenset[int]] = {}
    together: dict[frozenset[int], list[int]] = defaultdict(list)
    for number in reversed(below):
        ends[number] = frozenset([number])
        kinds = {nodes[parent].kind for parent in parents[number]}
        if number not in is_top and kinds in ({"and"}, {"or"}):
            reached = frozenset[int]().union(*(ends[parent] for parent in parents[number]))
            if nodes[number].kind in kinds:
                ends[number] = reached
            if number in private and parents[number][0] not in private:
                together[reached].append(number)
    result, new = Logic(), {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
    result.copy_from(logic, (number for number in below if number in private), new)
    for members in together.values():
        group = result.like(nodes[parents[members[0]][0]], [new[member] for member in reversed(members)])
        new.update(dict.fromkeys(members, group))
    result.copy_from(logic, (number for number in below if number not in private), new)
    return result, [new[top] for top in tops]
