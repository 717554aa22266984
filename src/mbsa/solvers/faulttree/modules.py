"""Splits a function into modules: subtrees that share no event with the rest, and so act as one event."""

from __future__ import annotations

from dataclasses import dataclass

from mbsa.analysis.logic import Logic


@dataclass(frozen=True)
class Module:
    """The variable that stands for one of the roots of `split`."""

    index: int


def split(logic: Logic, top: int) -> tuple[Logic, list[int], dict[int, int]]:
    """The root of each module, after that of the module that uses it; the top is the first.

    Every other module is false while no event has occurred, as an event is. The last result
    says which node each old one became.
    """
    independent = _independent(logic, top)
    result, new = Logic(), {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
    at_rest = {Logic.FALSE: False, Logic.TRUE: True}
    indices = {number: index for index, number in enumerate(sorted(independent | {top}, reverse=True))}
    roots = [0] * len(indices)
    for number in logic.below([top]):
        node = logic.nodes[number]
        if node.kind == "event":
            new[number], at_rest[number] = result.event(node.key), False
        elif node.inputs:
            new[number] = result.like(node, [new[child] for child in node.inputs])
            at_rest[number] = bool(result.like(node, [int(at_rest[child]) for child in node.inputs]))
        if number in independent and number != top:
            root, variable = new[number], result.event(Module(indices[number]))
            if at_rest[number]:
                root, variable = result.negate(root), result.negate(variable)
            roots[indices[number]], new[number] = root, variable
    roots[0] = new[top]
    return result, roots, new


def _independent(logic: Logic, top: int) -> set[int]:
    """Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees"."""
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    pending, clock = [top], 0
    while pending:
        number, clock = pending.pop(), clock + 1
        if number < 0:
            left[~number] = last[~number] = clock
            continue
        last[number] = clock
        if number not in first:
            first[number] = clock
            pending.extend((~number, *logic.nodes[number].inputs))
    found = set()
    for number in sorted(first):
        node = logic.nodes[number]
        if node.inputs:
            earliest = min(first[child] for child in node.inputs)
            latest = max(last[child] for child in node.inputs)
            if first[number] < earliest and latest < left[number] and node.kind != "not":
                found.add(number)
            first[number], last[number] = min(first[number], earliest), max(last[number], latest)
    return found
