"""Find the variables that depend on each other, and give each such set its chain."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from mbsa.core.graphs import closure
from mbsa.core.settings import Settings
from mbsa.pra.chain import Chain, ColdPair, Lump, StormChain
from mbsa.pra.equations import cold_pair
from mbsa.pra.structure import Structure
from mbsa.pra.variables import Variable, Variables


def chains_under(
    roots: list[int], variables: Variables, structure: Structure, settings: Settings
) -> list[Chain]:
    logic = variables.logic

    def guards(key: Any) -> list[int]:
        return [node for part in variables.ageing.get(key, ()) for node, _ in part]

    nodes = closure(roots, lambda at: [*logic.nodes[at].inputs, *guards(logic.nodes[at].key)])
    keys: list[Any] = [logic.nodes[at].key for at in sorted(nodes) if logic.nodes[at].kind == "event"]
    linked: dict[Variable, list[Any]] = {key: [] for key in keys if key in variables.ageing}
    for spare in list(linked):
        for other in logic.events_below(guards(spare)):
            assert isinstance(other, Variable)
            linked[spare].append(other)
            linked.setdefault(other, []).append(spare)
    if not linked:
        return []
    users: dict[int, set[int]] = defaultdict(set)
    for at in nodes:
        for child in logic.nodes[at].inputs:
            users[child].add(at if logic.nodes[at].kind == "or" else -child)
    for at in (*roots, *(node for key in linked for node in guards(key))):
        users[at].add(-at)
    found: list[Chain] = []
    for members in _components(keys, linked):
        lumps: dict[object, list[Variable]] = defaultdict(list)
        for each in members:
            lumps[frozenset(users[logic.event(each)]), variables.ageing.get(each)].append(each)
        plain = _as_cold_pair(members, structure)
        found.append(
            plain or StormChain([tuple(each) for each in lumps.values()], variables, settings.max_states)
        )
    return found


def _components(keys: Iterable[Variable], linked: dict[Variable, list[Any]]) -> Iterator[list[Variable]]:
    seen: set[Variable] = set()
    for key in keys:
        if key in linked and key not in seen:
            members = closure([key], linked.__getitem__)
            seen.update(members)
            yield members


def _as_cold_pair(members: list[Variable], structure: Structure) -> ColdPair | None:
    for group in structure.groups:
        if pair := cold_pair(structure, group)[0]:
            lumps: list[Lump] = [(Variable(pair[0], "whole"),), (Variable(pair[1], "ageing"),)]
            lumps += [
                (Variable(swap, "swap"),) for swap in group.swaps if group.swap_failure and not swap.succeeds
            ]
            if set(members) == {lump[0] for lump in lumps}:
                return ColdPair(lumps)
    return None
