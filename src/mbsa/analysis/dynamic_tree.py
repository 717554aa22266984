"""Dynamic fault trees, in which the order of failures matters. Nothing is repaired."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from mbsa.core.graphs import closure

DftKind = Literal["event", "vote", "pand", "por", "spare", "fdep", "seq", "mutex"]
GATES = ("vote", "pand", "por", "spare")
RESTRICTIONS = ("seq", "mutex")


@dataclass(frozen=True)
class DftElement:
    """A basic event, a gate, or a dependency or restriction, which have no output."""

    kind: DftKind
    children: tuple[str, ...] = ()
    """The first child of an `fdep` is its trigger, and that of a `spare` is its primary."""
    minimum: int = 0
    """How many children fail a `vote`: 1 for an OR gate, and all for an AND gate."""
    rate: float = 0.0
    phases: int = 1
    dormancy: float = 1.0
    """The factor on `rate` while the event is in a spare that no active gate has claimed."""
    probability: float = 0.0
    """That an event is failed from the start, or that an `fdep` takes effect."""


DynamicTree = Mapping[str, DftElement]
"""The elements by name."""


def below(tree: DynamicTree, names: Iterable[str]) -> list[str]:
    """The named elements and all their descendants."""
    return closure(names, lambda name: tree[name].children)


def of_kind(tree: DynamicTree, *kinds: str) -> dict[str, DftElement]:
    return {name: element for name, element in tree.items() if element.kind in kinds}


def parents(tree: DynamicTree, *kinds: str) -> dict[str, list[str]]:
    """For each element, the elements of these kinds that list it as a child."""
    found: dict[str, list[str]] = {name: [] for name in tree}
    for name, element in of_kind(tree, *kinds).items():
        for child in element.children:
            found[child].append(name)
    return found


def in_spares(tree: DynamicTree) -> set[str]:
    """The elements that are part of some gate's spare, as opposed to its primary."""
    return set(below(tree, (name for gate in of_kind(tree, "spare").values() for name in gate.children[1:])))


def new_name(tree: DynamicTree, wanted: str) -> str:
    while wanted in tree:
        wanted += "'"
    return wanted


def add_follower(tree: dict[str, DftElement], trigger: str, probability: float = 1.0, name: str = "") -> str:
    """Add an event that fails only when `trigger` does. `name` is that of the dependency between them."""
    follower = new_name(tree, f"after {trigger}")
    tree[follower] = DftElement("event")
    tree[name or new_name(tree, f"cause of {follower}")] = DftElement(
        "fdep", (trigger, follower), probability=probability
    )
    return follower
