"""Brings a Galileo tree into a form that has one meaning, and refuses what has none.

Afterwards, an `fdep` acts only on events with a plain rate, and one with a probability on only one. The subtrees
under spare gates share nothing that Storm would refuse or wake too early.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import replace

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
from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.core.graphs import closure
from mbsa.formats.galileo import rules


class Rewrite:
    def __init__(
        self, tree: DynamicTree, top: str, places: Mapping[str, Location], diagnostics: Diagnostics
    ) -> None:
        self.tree = dict(tree)
        self.renamed: dict[str, str] = {}
        """For an element that a dependency can fail, the gate that stands for it."""
        self._places, self._diagnostics = dict(places), diagnostics
        self._refuse_contradictions()
        self._wake(top)
        self._simplify_dependencies()
        self._separate_spares()

    def _refuse(self, name: str, message: str, fix: str) -> None:
        self._diagnostics.add(rules.UNSUPPORTED, self._places[name], message, fix)

    def _refuse_contradictions(self) -> None:
        tree = self.tree
        dependents = {name for each in of_kind(tree, "fdep").values() for name in each.children[1:]}
        for name in below(tree, of_kind(tree, *RESTRICTIONS)):
            if name in dependents or tree[name].probability:
                cause = "an `fdep` fails it at once" if name in dependents else "`prob` fails it at the start"
                message = f"{name!r} is held back by a `seq` or `mutex`, but {cause}"
                self._refuse(
                    name, message, "put that cause in an event of its own, under an `or` beside this one"
                )
        for name, restriction in of_kind(tree, *RESTRICTIONS).items():
            if sum(len(below(tree, [child])) for child in restriction.children) > len(
                below(tree, restriction.children)
            ):
                message = (
                    f"the children of this `{restriction.kind}` share an event, so they can fail together"
                )
                self._refuse(name, message, "name only the parts that they do not share")
        users = parents(tree, "spare")
        for name, gate in of_kind(tree, "spare").items():
            if len(users[primary := gate.children[0]]) > 1:
                message = f"the primary {primary!r} is also a child of another spare gate"
                self._refuse(name, message, "give each gate a primary of its own")
            if name in dependents:
                message = "an `fdep` onto a spare gate leaves open whether the gate still claims spares"
                self._refuse(name, message, "let it act on the gate's children, or on an `or` above the gate")

    def _wake(self, top: str) -> None:
        """Remove the dormancy of events that never wait, so that `dormancy` below 1 always means something."""
        tree = self.tree
        in_use = closure([top], lambda name: tree[name].children[: 1 if tree[name].kind == "spare" else None])
        spares = in_spares(tree)
        waiting = spares.difference(in_use)
        for name, event in of_kind(tree, "event").items():
            if event.dormancy == 1:
                continue
            if name in waiting and event.probability:
                message = "`prob` fails an event at the start, dormant or not, so `dorm` would be ignored"
                self._refuse(name, message, "remove `dorm`")
            if name in spares and name not in waiting and event.rate:
                message = "this spare is also in use elsewhere in the tree, so it ages at its full rate"
                self._diagnostics.add(rules.DORMANCY, self._places[name], message, "give it dorm=1")
            if name not in waiting or not event.rate:
                tree[name] = replace(event, dormancy=1.0)

    def _simplify_dependencies(self) -> None:
        tree, targets = self.tree, {}
        for name, dependency in of_kind(tree, "fdep").items():
            for child in dependency.children[1:]:
                element = tree[child]
                if child not in targets and (element.children or element.phases > 1 or element.probability):
                    targets[child] = new_name(tree, f"{child} by dependency")
                    tree[targets[child]] = DftElement("event")
                    self.renamed[child] = new_name(tree, f"{child} in all")
                    self._places[self.renamed[child]] = self._places[child]
            if dependency.probability == 0:
                del tree[name]
        for name, element in tree.items():
            children = [self.renamed.get(child, child) for child in element.children]
            if element.kind == "fdep":
                children[1:] = [targets.get(child, child) for child in element.children[1:]]
            tree[name] = replace(element, children=tuple(children))
        for name, target in targets.items():
            tree[self.renamed[name]] = DftElement("vote", (name, target), 1)
        for name, dependency in of_kind(tree, "fdep").items():
            trigger, *dependents = dependency.children
            if dependency.probability < 1 and len(dependents) > 1:  # One draw decides for all dependents.
                effect = add_follower(tree, trigger, dependency.probability, name)
                tree[new_name(tree, f"effect of {name}")] = DftElement(
                    "fdep", (effect, *dependents), probability=1
                )

    def _separate_spares(self) -> None:
        """Where a spare or primary shares an element, give it an event that fails after that element instead."""
        tree = self.tree
        users, readers = parents(tree, "spare"), parents(tree, "vote", "pand", "por", *RESTRICTIONS)
        units = {root: _unit(tree, root) for root in tree if users[root]}
        owners = Counter(name for unit in units.values() for name in unit)
        ordered = set(below(tree, of_kind(tree, "pand", "por", *RESTRICTIONS)))
        sleepy = {name for name, event in tree.items() if event.dormancy < 1}
        gates_above = parents(tree, *GATES)
        sleepy.update(closure(sleepy, gates_above.__getitem__))
        spares, original = in_spares(tree), dict(tree)
        for root, unit in units.items():
            inside = set(unit)
            if all(owners[name] == 1 for name in unit) and not (root in sleepy and root in spares):
                continue
            shared = {
                name
                for name in unit
                if (name != root and users[name])
                or any(tree[reader].kind in GATES and reader not in inside for reader in readers[name])
            }
            kept = _unit(original, root, shared)
            for name in shared.intersection(kept):
                where = name if name in self._places else root
                if name in sleepy and name in spares:
                    message = f"{name!r} is in a spare and is also used outside it, so when it wakes is open"
                    self._refuse(where, message, "give its events dorm=1, or use it in one place only")
                elif not ordered.isdisjoint(users[root]) or any(
                    original[each].kind in ("pand", "por") and each not in shared for each in kept
                ):
                    message = f"{name!r} is shared by a spare whose time of failure a priority gate or `seq` compares"
                    self._refuse(
                        where, message, "give the spare an event of its own, and link the two by an `fdep`"
                    )
            for name in (each for each in kept if each in shared):
                follower = add_follower(tree, name)
                for holder in users[root] if name == root else (each for each in kept if each not in shared):
                    if (tree[holder].kind == "spare") == (name == root):
                        children = (follower if child == name else child for child in tree[holder].children)
                        tree[holder] = replace(tree[holder], children=tuple(children))


def _unit(tree: DynamicTree, root: str, stops: Container[str] = ()) -> list[str]:
    """What wakes together with a spare gate's child: its subtree, down to further spare gates or to `stops`."""
    return closure(
        [root], lambda name: () if name in stops or tree[name].kind == "spare" else tree[name].children
    )
