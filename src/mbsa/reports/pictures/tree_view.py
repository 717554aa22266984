"""The part of a fault tree that fits a picture: the likeliest branches, with exact probabilities."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from mbsa.analysis.fault_tree import Event, FaultTree, Gate
from mbsa.analysis.tree_to_logic import to_logic
from mbsa.core.settings import Settings
from mbsa.solvers.faulttree.engine import node_probabilities

_DEEPEST = 7


@dataclass(eq=False)
class Branch:
    event: Event
    probability: float | None
    """None under a gate that a house event decides."""
    gate: Gate | None = None
    """Whose inputs these are: the event itself, or the gate that it only renames."""
    inputs: list[Branch] = field(default_factory=list)
    omitted: int = 0
    """Inputs that are not shown."""
    repeated: bool = False
    """A gate that is opened elsewhere."""

    def walk(self) -> Iterator[Branch]:
        yield self
        for child in self.inputs:
            yield from child.walk()


class TreeView:
    def __init__(self, tree: FaultTree, settings: Settings, note: str = "") -> None:
        assert tree.top is not None
        self.top = tree.top
        self.caption = f"{tree.top.label} {note}".strip()
        compiled = to_logic(tree)
        p = {key: float(value) for key, value in compiled.probabilities().items()}
        by_node = node_probabilities(compiled.logic, compiled.top, p, settings)
        by_node |= {compiled.logic.event(key): chance for key, chance in p.items()}
        self._probabilities = {event: by_node.get(node) for event, node in compiled.nodes.items()}

    def branches(self, most_leaves: int, most_inputs: int, deepest: int = _DEEPEST) -> Branch:
        """Opens gates likeliest first, each once."""
        root = self._branch(self.top)
        ticket, leaves = count(), 1
        opened: set[Event] = set()
        queue = [(-1.0, next(ticket), 1, root)]
        while queue:
            rank, _, depth, branch = heapq.heappop(queue)
            gate = branch.event
            if not isinstance(gate, Gate):
                continue
            gate = branch.gate = _opened(gate)
            inputs = sorted(map(self._branch, gate.inputs), key=lambda each: -(each.probability or 0))
            shown = inputs if len(inputs) <= most_inputs + 1 else inputs[:most_inputs]
            added = len(shown) - (len(shown) == len(inputs))
            branch.repeated = gate in opened
            if branch.repeated or leaves + added > most_leaves or depth >= deepest:
                branch.omitted = len(inputs)
                continue
            opened.add(gate)
            branch.inputs, branch.omitted, leaves = shown, len(inputs) - len(shown), leaves + added
            total = sum(each.probability or 0 for each in inputs) or 1
            for child in shown:
                # A branch matters as much as its gate does, times its share of that gate's inputs.
                heapq.heappush(
                    queue, (rank * (child.probability or 0) / total, next(ticket), depth + 1, child)
                )
        return root

    def _branch(self, event: Event) -> Branch:
        return Branch(event, self._probabilities[event])


def _opened(gate: Gate) -> Gate:
    while gate.kind in ("and", "or") and len(gate.inputs) == 1 and isinstance(gate.inputs[0], Gate):
        gate = gate.inputs[0]
    return gate


def gate_word(gate: Gate) -> str:
    return f"{gate.minimum}/{len(gate.inputs)}" if gate.kind == "at_least" else gate.kind.upper()
