"""Derived trees as a fault-tree model, for pictures and Open-PSA files."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from mbsa.analysis.fault_tree import BasicEvent, Event, FaultTree, Gate, HouseEvent
from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Location
from mbsa.triggers.derivation import Derivation
from mbsa.triggers.events import Failing, Noise
from mbsa.triggers.scenarios import Term


def to_fault_tree(name: str, origin: Location, terms: Sequence[tuple[Term, Derivation]]) -> FaultTree:
    """Common causes are spelt out as events. Abort conditions exclude each other."""
    builder = _Builder(origin)
    branches, earlier, left = [], list[Event](), 1.0
    # Those of different phases may sum to more than 1, and then cannot exclude each other.
    exclusive = sum(term.weight for term, _ in terms) <= 1 + 1e-9
    for term, derivation in terms:
        top = builder.add(derivation)
        if len(terms) == 1 and term.weight == 1:
            branches.append(top)
            continue
        chance = min(1.0, term.weight / left) if left > 0 else 0.0
        arises = builder.event(BasicEvent, term.name, origin=origin, probability=chance)
        branches.append(builder.gate(f"{term.name} missed", "and", [arises, *earlier, top]))
        if exclusive and term is not terms[-1][0]:
            earlier.append(builder.gate(f"not {term.name}", "not", [arises]))
            left -= term.weight
    top = builder.gate(name, "or", branches)
    top.label = "The upper bound, from the physics of failure; the verdict rests on it."
    return FaultTree(origin=origin, name=name, top=top, events=builder.events)


class _Builder:
    def __init__(self, origin: Location) -> None:
        self._origin = origin
        self._taken: Counter[str] = Counter()
        self.events: list[Event] = []

    def event(self, metaclass: type[Event], name: str, **values: Any) -> Event:
        unique = name
        while unique in self._taken:
            self._taken[name] += 1
            unique = f"{name} ({self._taken[name]})"
        self._taken[unique] = 1
        self.events.append(metaclass(name=unique, **values))
        return self.events[-1]

    def gate(self, name: str, kind: str, inputs: list[Event], minimum: int = 0) -> Event:
        # A gate's inputs are a set, so one that counts twice needs a second name.
        distinct = [
            self.gate(f"{each.name}, once more", "or", [each]) if each in inputs[:at] else each
            for at, each in enumerate(inputs)
        ]
        return self.event(Gate, name, origin=self._origin, kind=kind, inputs=distinct, minimum=minimum)

    def add(self, derivation: Derivation) -> Event:
        built: dict[int, Event] = {}
        keys = derivation.logic.events_below([derivation.top])
        uses = Counter(key.name for key in keys if isinstance(key, Failing))
        for number in derivation.logic.below([derivation.top]):
            node = derivation.logic.nodes[number]
            if isinstance(key := node.key, Failing | Noise):
                where = key.cause.origin if isinstance(key, Failing) else self._origin
                chance = float(key.probability({}))
                name = key.label if uses[key.name] > 1 else key.name
                built[number] = self.event(
                    BasicEvent, name, origin=where, label=key.label, probability=chance
                )
            elif node.inputs:
                inputs = [built[each] for each in node.inputs]
                name = derivation.names.get(number) or f"failures that include {inputs[0].name}"
                built[number] = self.gate(name, node.kind, inputs, node.minimum)
            else:
                state = number == Logic.TRUE
                built[number] = self.event(
                    HouseEvent, "always" if state else "never", origin=self._origin, state=state
                )
        return built[derivation.top]
