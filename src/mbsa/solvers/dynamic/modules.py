"""Splits a dynamic fault tree into independent dynamic modules and the static logic that reads them.

A module may have several outputs. Two spare gates that share a spare are then one small module, however much static
logic lies between them and the top.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

from mbsa.analysis.dynamic_tree import (
    GATES,
    RESTRICTIONS,
    DftElement,
    DynamicTree,
    add_follower,
    below,
    in_spares,
    new_name,
    of_kind,
    parents,
)
from mbsa.core.graphs import closure


@dataclass(frozen=True)
class DynamicModule:
    """The elements are named by their places, so modules that differ only in names are equal.

    The first element is the top, which fails when all outputs have.
    """

    elements: tuple[DftElement, ...]
    outputs: tuple[int, ...]

    @property
    def tree(self) -> DynamicTree:
        return {str(place): element for place, element in enumerate(self.elements)}

    def is_plain_tree(self) -> bool:
        """Whether no element is shared, and nothing but gates connects them."""
        only_gates = all(each.kind in ("event", *GATES) and not each.probability for each in self.elements)
        return only_gates and all(len(found) < 2 for found in parents(self.tree, *GATES).values())

    def watched(self) -> list[str]:
        """The elements that act on others even after the gates above them are settled.

        Storm drops such elements unless it is told to watch them. Watching one makes it go on after the top has
        failed, so those are left out whose gate is settled only when the top fails.
        """
        tree = self.tree
        users, readers = parents(tree, "spare"), parents(tree, *GATES)
        dependencies = [each.children for each in of_kind(tree, "fdep").values()]
        dependents = {name for children in dependencies for name in children[1:]}
        acting = [name for each in of_kind(tree, *RESTRICTIONS).values() for name in each.children]
        acting += [trigger for trigger, *_ in dependencies if readers[trigger] or trigger in dependents]
        acting += [gate for gates in users.values() if len(gates) > 1 for gate in gates]
        fatal = closure(["0"], lambda name: tree[name].children if tree[name].minimum == 1 else ())
        if of_kind(tree, "pand", "por"):
            fatal = ["0"]
        safe = {child for name in fatal if tree[name].kind == "vote" for child in tree[name].children}
        return [name for name in closure(acting, readers.__getitem__) if name not in safe]

    def order_may_matter(self) -> bool:
        """Whether one failure can set off two dependent ones under the same group of dynamic gates."""
        tree = self.tree
        dynamic = below(tree, of_kind(tree, "pand", "por", "spare", *RESTRICTIONS))
        group = _connected(dynamic, lambda name: tree[name].children)
        effects = parents(tree, *GATES)
        dependents = set()
        for trigger, *others in (each.children for each in of_kind(tree, "fdep").values()):
            effects[trigger] += others
            dependents.update(others)
        at_start = [name for name, event in of_kind(tree, "event").items() if event.probability]
        dependents.update(at_start)
        for sources in [at_start, *([name] for name, element in tree.items() if element.rate)]:
            reached = closure(sources, effects.__getitem__)
            groups = [group[name] for name in reached if name in dependents and name in group]
            if len(set(groups)) < len(groups):
                return True
        return False


class Split:
    """`merged` are static gates that must be solved inside a module, with all that they read."""

    def __init__(self, tree: DynamicTree, top: str, merged: Collection[str] = ()) -> None:
        self.tree, self.top = dict(tree), top
        self.causes: dict[str, list[str]] = {name: [] for name in tree}
        """The dependencies that fail each event."""
        for name, dependency in of_kind(tree, "fdep").items():
            for child in dependency.children[1:]:
                self.causes[child].append(name)
        # Spare gates and restrictions act on their children even where the top does not read them.
        relevant = closure([top, *of_kind(tree, "spare", *RESTRICTIONS)], self.inputs)
        dynamic = [name for name in relevant if tree[name].kind not in ("event", "vote") or name in merged]
        self._module_of = _connected(closure(dynamic, self.inputs), self.inputs)
        self._absorb(relevant)
        reached = closure([top], lambda name: () if name in self._module_of else self.inputs(name))
        self.static = self.bottom_up([name for name in reached if name not in self._module_of])
        members: dict[str, list[str]] = {}
        for name, module in self._module_of.items():
            members.setdefault(module, []).append(name)
        outputs: dict[str, list[str]] = {}
        for name in reached:
            if name in self._module_of:
                outputs.setdefault(self._module_of[name], []).append(name)
        self.modules = {tuple(names): self._module(names, members[key]) for key, names in outputs.items()}
        """By the names of their outputs."""

    def inputs(self, name: str) -> list[str]:
        """The children of a gate, or the triggers that can fail an event."""
        triggers = (self.tree[cause].children[0] for cause in self.causes.get(name, ()))
        return [*self.tree[name].children, *triggers]

    def bottom_up(self, names: Iterable[str]) -> list[str]:
        graph = {name: self.tree[name].children for name in names}
        return [name for name in TopologicalSorter(graph).static_order() if name in graph]

    def lowest_above(self, outputs: Iterable[str]) -> str:
        """The static element with the fewest descendants that reads all of these outputs."""
        readers: dict[str, list[str]] = {}
        for name in self.static:
            for each in self.inputs(name):
                readers.setdefault(each, []).append(name)
        above = [set(closure([output], lambda name: readers.get(name, ()))) for output in outputs]
        common = (name for name in self.static if all(name in each for each in above))
        return min(common, key=lambda name: len(closure([name], self.inputs)))

    def _absorb(self, relevant: list[str]) -> None:
        """Move into each module the static gates that read only it: its chain ends sooner, and has fewer outputs."""
        tree, module_of = self.tree, self._module_of
        for name in self.bottom_up(relevant):
            gate = tree[name]
            if name in module_of or not gate.children:
                continue
            by_module: dict[str | None, list[str]] = {}
            for child in gate.children:
                by_module.setdefault(module_of.get(child), []).append(child)
            if None not in by_module and len(by_module) == 1:
                module_of[name] = module_of[gate.children[0]]
            elif gate.minimum in (1, len(gate.children)):
                children = by_module.pop(None, [])
                for some in by_module.values():
                    part = some[0]
                    if len(some) > 1:
                        word = " or " if gate.minimum == 1 else " and "
                        part = new_name(tree, f"({word.join(some)})")
                        tree[part] = DftElement("vote", tuple(some), min(gate.minimum, len(some)))
                        module_of[part] = module_of[some[0]]
                    children.append(part)
                tree[name] = DftElement("vote", tuple(children), min(gate.minimum, len(children)))

    def _module(self, outputs: list[str], members: list[str]) -> DynamicModule:
        inside = set(members)
        acting = [name for name in members if self.tree[name].kind in ("spare", *RESTRICTIONS)]
        tree = {name: self.tree[name] for name in closure([*outputs, *acting], self.inputs)}
        for cause in dict.fromkeys(cause for name in tree for cause in self.causes.get(name, ())):
            trigger, *dependents = self.tree[cause].children
            kept = (name for name in dependents if name in inside and name in tree)
            tree[cause] = replace(self.tree[cause], children=(trigger, *kept))
        _avoid_storms_traps(tree)
        # Storm wakes a spare that the top reads, so the top reads an event that follows it.
        spares = in_spares(tree)
        outputs = [add_follower(tree, name) if name in spares else name for name in outputs]
        tree[top := new_name(tree, "top")] = DftElement("vote", tuple(outputs), len(outputs))
        places = {name: place for place, name in enumerate(dict.fromkeys([top, *tree]))}
        elements = (
            replace(tree[name], children=tuple(str(places[child]) for child in tree[name].children))
            for name in places
        )
        return DynamicModule(tuple(elements), tuple(places[name] for name in outputs))


def _avoid_storms_traps(tree: dict[str, DftElement]) -> None:
    """Say in other words what Storm would misread or refuse."""

    def add(wanted: str, element: DftElement) -> str:
        tree[name := new_name(tree, wanted)] = element
        return name

    for name, event in of_kind(tree, "event").items():
        if event.phases > 1 and event.dormancy < 1:  # Storm would keep all phases but the last awake.
            phases = tuple(add(f"phase {n} of {name}", replace(event, phases=1)) for n in range(event.phases))
            tree[name] = DftElement("vote", phases, len(phases))
            add(f"phases of {name}", DftElement("seq", phases))
        elif event.probability == 1:
            # Storm refuses this event under a spare gate, but not one that follows it.
            tree[name] = DftElement("event")
            add(f"cause of {name}", DftElement("fdep", (add(f"start of {name}", event), name), probability=1))
    # Storm takes a spare gate's child for lost once it can no longer fail, as a priority gate after a wrong order.
    guarded: dict[str, str] = {}
    for name, gate in of_kind(tree, "spare").items():
        for child in gate.children:
            if child not in guarded and any(
                tree[each].kind in ("pand", "por") for each in below(tree, [child])
            ):
                never = add(f"beside {child}", DftElement("event"))
                guarded[child] = add(f"spare {child}", DftElement("vote", (child, never), 1))
        tree[name] = replace(gate, children=tuple(guarded.get(child, child) for child in gate.children))


def _connected(names: list[str], inputs: Callable[[str], Sequence[str]]) -> dict[str, str]:
    """For each name, the first one of its connected component."""
    neighbours = {name: list(inputs(name)) for name in names}
    for name in names:
        for each in inputs(name):
            neighbours[each].append(name)
    found: dict[str, str] = {}
    for name in names:
        if name not in found:
            found.update(dict.fromkeys(closure([name], neighbours.__getitem__), name))
    return found
