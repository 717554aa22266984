"""The part of a fault tree that fits a picture: the likeliest branches, with exact probabilities."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

from mbsa.analysis.fault_tree import BasicEvent, Event, FaultTree, Gate, HouseEvent
from mbsa.analysis.logic import Logic
from mbsa.analysis.tree_to_logic import bottom_up, to_logic
from mbsa.core.settings import Deadline, Settings
from mbsa.reports.check import nines_digits
from mbsa.reports.plain import number
from mbsa.solvers.faulttree.engine import SharedDiagram

_DEEPEST = 7
_NEGLIGIBLE = 1e-9
"""A gate with a smaller share of the top event stays closed."""


@dataclass(eq=False)
class TreeBranch:
    event: Event
    fault: str
    """Where the event is one fault or a piece of one: its name, which says nothing of phases. It stays closed."""
    probability: float
    gate: Gate | None = None
    """Whose inputs these are: the event itself, or the gate that it only renames."""
    inputs: list[TreeBranch] = field(default_factory=list)
    omitted: int = 0
    """Inputs that are not shown."""
    likeliest_omitted: float = 0.0
    repeated: bool = False
    """A gate that is opened elsewhere."""

    @property
    def name(self) -> str:
        return self.fault if self.fault and self.event.name.startswith(self.fault) else self.event.name

    def walk(self) -> Iterator[TreeBranch]:
        yield self
        for child in self.inputs:
            yield from child.walk()


class TreeView:
    """Probabilities are found as gates are opened, since one diagram for all gates can be far too large."""

    def __init__(
        self, tree: FaultTree, settings: Settings, note: str = "", cut_sets: Sequence[Sequence[str]] = ()
    ) -> None:
        """`cut_sets` are those that weigh most, by the names of their faults."""
        assert tree.top is not None
        self.top = tree.top
        self._leading = [(fault, each) for each in cut_sets for fault in each]
        self.caption = f"{tree.top.label} {note}".strip()
        self._compiled, self._settings = to_logic(tree), settings
        self._deadline, self._shows_gates = Deadline(settings.time_limit), True
        self._chances = {key: float(value) for key, value in self._compiled.probabilities().items()}
        self._known = {self._compiled.logic.event(key): chance for key, chance in self._chances.items()}
        self._known |= {Logic.FALSE: 0.0, Logic.TRUE: 1.0}
        self._fault_of: dict[Event, str] = {}
        for event in bottom_up([tree.top]):
            own = {self._fault_of[x] for x in event.inputs} if isinstance(event, Gate) else set()
            is_plain = len(own) == 1
            self._fault_of[event] = (
                event.fault if isinstance(event, BasicEvent) else own.pop() if is_plain else ""
            )

    @property
    def probability(self) -> float:
        return self._branches([self.top])[0].probability

    def hide_gate_probabilities(self) -> None:
        self._shows_gates = False
        self.caption += " The gates show no probability, since it would be far from the solver's."

    def figure(self, branch: TreeBranch) -> str:
        """What is written at a branch."""
        if isinstance(branch.event, HouseEvent):
            return str(branch.event.state).lower()
        digits = nines_digits(branch.probability) if branch.probability > 0.99 else 3
        return number(branch.probability, digits) if self._shows_gates or not branch.gate else ""

    def figure_of_omitted(self, branch: TreeBranch) -> str:
        return f"each ≤ {number(branch.likeliest_omitted, 3)}" if self._shows_gates else ""

    def branches(self, most_leaves: int, most_inputs: int, deepest: int = _DEEPEST) -> TreeBranch:
        """Opens each gate once: first those on the way to the leading cut sets, then the likeliest.

        The ways to the cut sets may take twice as many leaves, since a common cause often lies deep in a tree.
        """
        (root,) = self._branches([self.top])
        ticket, leaves = count(), 1
        opened: set[Event] = set()
        sought = {root: list(range(len(self._leading)))}
        queue = [(0, -1.0, next(ticket), 1, root)]
        while queue:
            _, rank, _, depth, branch = heapq.heappop(queue)
            if not isinstance(branch.event, Gate) or self._fault_of[branch.event]:
                continue
            gate = branch.gate = _opened(branch.event)
            events, ways = self._inputs(gate), sought.get(branch, [])
            shown = len(events) if len(events) <= most_inputs + 1 else most_inputs
            added = shown - (shown == len(events))
            branch.repeated, branch.omitted = gate in opened, len(events)
            if branch.repeated or leaves + added > most_leaves * (1 + bool(ways)):
                continue
            if not ways and (depth >= deepest or (-rank < _NEGLIGIBLE and gate.kind != "not")):
                continue
            opened.add(gate)
            inputs = sorted(self._branches(events), key=lambda each: -float(f"{each.probability:.9g}"))
            for way in ways:
                for child in [each for each in inputs if self._leads[each.event] >> way & 1][:1]:
                    sought.setdefault(child, []).append(way)
            kept = sorted(inputs, key=lambda each: each not in sought)[:shown]
            branch.inputs = [each for each in inputs if each in kept]
            branch.omitted, leaves = len(inputs) - shown, leaves + added
            branch.likeliest_omitted = max((x.probability for x in inputs if x not in kept), default=0.0)
            total = sum(each.probability for each in inputs) or 1
            for child in branch.inputs:
                # Each input of an AND matters as much as the gate does. Those of other gates divide that.
                share = 1.0 if gate.kind == "and" else max(1, gate.minimum) * child.probability / total
                share = 0.0 if isinstance(child.event, Gate) and child.event.kind == "not" else share
                turn = min(sought.get(child, [len(self._leading)]))
                heapq.heappush(queue, (turn, rank * min(share, 1.0), next(ticket), depth + 1, child))
        return root

    @cached_property
    def _leads(self) -> dict[Event, int]:
        """Bit i is set where the fault `_leading[i]` lies under an event that its cut set makes true."""
        holds: dict[Event, int] = {}
        leads: dict[Event, int] = {}
        for event in bottom_up([self.top]):
            holds[event] = leads[event] = 0
            for way, (fault, cut_set) in enumerate(self._leading):
                if isinstance(event, Gate):
                    true = sum(holds[each] >> way & 1 for each in event.inputs)
                    # A NOT is a condition of the route, which is taken to be met.
                    needed = {"and": len(event.inputs), "at_least": event.minimum, "not": 0}.get(
                        event.kind, 1
                    )
                    is_true = true >= needed
                    has_it = event.kind != "not" and any(leads[each] >> way & 1 for each in event.inputs)
                else:
                    name = self._fault_of[event] or event.name
                    own = [each for each in cut_set if name == each or name.startswith(f"{each} (")]
                    is_true, has_it = bool(own), fault in own
                holds[event] |= is_true << way
                leads[event] |= (is_true and has_it) << way
        return leads

    def _inputs(self, gate: Gate) -> list[Event]:
        """Parts in series make a chain of OR gates, which is shown as one."""
        found: dict[Event, None] = {}
        pending, seen = [gate], {gate}
        for each in pending:
            gates = [x for x in each.inputs if isinstance(x, Gate) and not self._fault_of[x]]
            if gate.kind == "or" and not gate.is_disjoint and len(gates) == 1 and gates[0].kind == "or":
                pending += [] if gates[0] in seen else gates
                seen.add(gates[0])
            found |= dict.fromkeys(x for x in each.inputs if x not in seen)
        return list(found)

    def _branches(self, events: Sequence[Event]) -> list[TreeBranch]:
        self._solve(events)
        nodes = self._compiled.nodes
        return [
            TreeBranch(x, self._fault_of[x] if x is not self.top else "", self._known[nodes[x]])
            for x in events
        ]

    def _solve(self, events: Sequence[Event]) -> None:
        """Each gate gets a diagram of its own, unless its inputs are disjoint or independent."""
        nodes = self._compiled.nodes
        for gate in (x for x in events if nodes[x] not in self._known):
            inputs = list(gate.inputs) if isinstance(gate, Gate) else []
            if isinstance(gate, Gate) and (gate.is_disjoint or gate.kind == "not"):
                self._solve(inputs)
                total = math.fsum(self._known[nodes[x]] for x in inputs)
                self._known[nodes[gate]] = 1 - total if gate.kind == "not" else total
            elif isinstance(gate, Gate) and gate.kind == "or" and (chances := self._series(nodes[gate])):
                self._known[nodes[gate]] = -math.expm1(math.fsum(math.log1p(-x) for x in chances))
            else:
                diagram = SharedDiagram(
                    self._compiled.logic,
                    [nodes[gate]],
                    self._settings,
                    group=lambda key: key.members[0].fault or key,
                    deadline=self._deadline,
                )
                chances = [self._chances[key] for key in diagram.events]
                self._known[nodes[gate]] = min(1.0, float(diagram.probabilities(chances)[0]))

    def _series(self, node: int) -> list[float]:
        """The probabilities of the events under a node, if it has only OR gates and none is certain."""
        logic = self._compiled.logic
        below = logic.below([node])
        if any(logic.nodes[each].kind not in ("or", "event") for each in below):
            return []
        chances = [self._known[each] for each in below if logic.nodes[each].kind == "event"]
        return chances if max(chances) < 1 else []


def _opened(gate: Gate) -> Gate:
    while gate.kind in ("and", "or") and len(gate.inputs) == 1 and isinstance(gate.inputs[0], Gate):
        gate = gate.inputs[0]
    return gate
