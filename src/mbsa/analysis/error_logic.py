"""The model's gates as Boolean functions of its events, in each configuration.

A gate first becomes a node of one `Logic`, which keeps its structure. Solvers read the node's *signal*: an OR of
atoms, held as the bits of an int, so that joining a thousand parts in series costs one machine operation each.
An atom is "always", an event, or a vote over other signals.
"""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from operator import or_
from typing import Literal, NamedTuple, cast

from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import FailureEvent, LogicGate, LogicNode, Propagation, inputs_of
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure, loops_in_order

Signal = int
NEVER, ALWAYS = 0, 1
Operator = Literal["count", "not", "earlier"]
_MAX_UNROLLED = 400_000


def atoms(signal: Signal) -> Iterator[int]:
    digits = bin(signal)[:1:-1]
    at = digits.find("1")
    while at >= 0:
        yield at
        at = digits.find("1", at + 1)


def any_of(signals: Iterable[Signal]) -> Signal:
    joined = reduce(or_, signals, NEVER)
    return ALWAYS if joined & ALWAYS else joined


@dataclass(frozen=True)
class Vote:
    """True when at least `failed` of its inputs are. The other operators have one input."""

    failed: int
    inputs: tuple[Signal, ...]
    operator: Operator = "count"


class AtPhaseStart(NamedTuple):
    """The key of a leaf of the logic that stands for what another node was as the phase began."""

    node: int


class Setting(NamedTuple):
    """What a gate's meaning depends on besides the events."""

    inactive: frozenset[str] = frozenset()
    includes: frozenset[str] = frozenset()


class ErrorLogic:
    """Events that cannot occur are left out, unless `every_event` is asked for.

    The gates in `basic` are taken as events, for cut sets that speak of them and not of their inputs.
    """

    def __init__(self, every_event: bool = False, basic: Container[LogicNode] = ()) -> None:
        self._basic = basic
        self.logic = Logic()
        self.events: dict[int, FailureEvent] = {}
        """By atom."""
        self.atom_of: dict[FailureEvent, int] = {}
        self.votes: dict[int, Vote] = {}
        self.event_atoms = self.vote_atoms = NEVER
        self.every_event = every_event
        self._vote_atom: dict[Vote, int] = {}
        self._nodes: dict[Setting, dict[LogicNode, int]] = {}
        self._signals: list[Signal] = [NEVER, ALWAYS]
        self.inputs = cache(inputs_of)

    def node(self, gate: LogicNode, setting: Setting = Setting()) -> int:  # noqa: B008
        known = self._nodes.setdefault(setting, {})
        if gate not in known:
            pending = closure([gate], lambda each: [x for x in self.read(each, setting) if x not in known])
            for loop in loops_in_order({each: self.read(each, setting) for each in pending}):
                if len(loop) == 1 and loop[0] not in self.read(loop[0], setting):
                    known[loop[0]] = self._evaluate(loop[0], setting, known)
                else:
                    self._least_fixed_point(loop, setting, known)
        return known[gate]

    def known(self, setting: Setting) -> dict[LogicNode, int]:
        """The gates that have been turned into nodes so far."""
        return self._nodes.get(setting, {})

    def signal(self, node: int) -> Signal:
        while len(self._signals) <= node:
            self._signals.append(self._signal_of(len(self._signals)))
        return self._signals[node]

    def read(self, gate: LogicNode, setting: Setting) -> list[LogicNode]:
        """The inputs that count in a setting."""
        if gate in self._basic:
            return []
        if isinstance(gate, Propagation) and setting.inactive:
            active = (each for each in gate.sources if each.sender not in setting.inactive)
            return [*gate.own, *(() if gate.part in setting.inactive else active)]
        if isinstance(gate, LogicGate) and gate.kind == "omitted" and gate.topic not in setting.includes:
            return []
        return self.inputs(gate)

    def _evaluate(self, gate: LogicNode, setting: Setting, known: dict[LogicNode, int]) -> int:
        logic, inputs = self.logic, [known[each] for each in self.read(gate, setting)]
        if isinstance(gate, FailureEvent):
            return logic.event(gate) if self.every_event or gate.can_occur else logic.FALSE
        if gate in self._basic:
            return logic.event(gate)
        if not isinstance(gate, LogicGate):
            return logic.at_least(needed_inputs(gate, len(inputs), setting), inputs)
        if gate.kind == "inactive":
            return int(gate.part in setting.inactive)
        if gate.kind == "not":
            return logic.negate(inputs[0])
        if gate.kind == "earlier":
            return inputs[0] if inputs[0] <= logic.TRUE else logic.event(AtPhaseStart(inputs[0]))
        return logic.at_least(needed_inputs(gate, len(inputs), setting), inputs)

    def _least_fixed_point(
        self, loop: list[LogicNode], setting: Setting, known: dict[LogicNode, int]
    ) -> None:
        """Each round turns at least one more vote bad or changes nothing, so there are no more than votes."""
        votes = dict.fromkeys(gate for gate in loop if not is_plain_or(gate))
        rings = loops_in_order({gate: self.read(gate, setting) for gate in loop if gate not in votes})
        known.update(dict.fromkeys(loop, Logic.FALSE))
        most = len(self.logic.nodes) + _MAX_UNROLLED
        for rounds_left in range(len(votes), -1, -1):
            for ring in rings:
                own = set(ring)
                outer = (known[x] for gate in ring for x in self.read(gate, setting) if x not in own)
                known.update(dict.fromkeys(ring, self.logic.any_of(outer)))
            renewed = {gate: self._evaluate(gate, setting, known) for gate in votes if rounds_left}
            if all(self.signal(known[gate]) == self.signal(node) for gate, node in renewed.items()):
                return
            if len(self.logic.nodes) > most or len(self.votes) > _MAX_UNROLLED // 10:
                for gate in loop:
                    del known[gate]
                raise Undecided(
                    "too many redundant inputs feed back into each other; give the connectors directions"
                )
            known.update(renewed)

    def _signal_of(self, number: int) -> Signal:
        node = self.logic.nodes[number]
        inputs = [self._signals[each] for each in node.inputs]
        if isinstance(node.key, AtPhaseStart):
            return self.vote(1, [self._signals[node.key.node]], "earlier")
        if node.kind == "event":
            event = cast(FailureEvent, node.key)
            atom = self.atom_of[event] = 1 + len(self.events) + len(self.votes)
            self.events[atom] = event
            self.event_atoms |= 1 << atom
            return 1 << atom
        if node.kind == "or":
            return any_of(inputs)
        return (
            self.vote(1, inputs, "not")
            if node.kind == "not"
            else self.vote(node.minimum or len(inputs), inputs)
        )

    def vote(self, failed: int, inputs: Sequence[Signal], operator: Operator = "count") -> Signal:
        if operator != "count":
            if inputs[0] in (NEVER, ALWAYS):
                return ALWAYS - inputs[0] if operator == "not" else inputs[0]
            return self._atom(Vote(1, tuple(inputs), operator))
        failed -= sum(1 for signal in inputs if signal & ALWAYS)
        inputs = [signal for signal in inputs if signal and not signal & ALWAYS]
        if failed <= 0 or failed > len(inputs):
            return ALWAYS if failed <= 0 else NEVER
        # What reaches enough inputs by itself, like a shared supply, is in series with the vote.
        reaching = [-1] + [NEVER] * failed
        for signal in inputs:
            for count in range(failed, 0, -1):
                reaching[count] |= reaching[count - 1] & signal
        if series := reaching[failed]:
            return series | self.vote(failed, [signal & ~series for signal in inputs])
        return self._atom(Vote(failed, tuple(sorted(inputs))))

    def _atom(self, vote: Vote) -> Signal:
        if vote not in self._vote_atom:
            self._vote_atom[vote] = atom = 1 + len(self.events) + len(self.votes)
            self.votes[atom] = vote
            self.vote_atoms |= 1 << atom
        return 1 << self._vote_atom[vote]

    def under(self, signals: Iterable[Signal]) -> Signal:
        """The atoms of the signals at any depth. In ascending order, each vote comes after what it reads."""
        seen, fresh = NEVER, reduce(or_, signals, NEVER) & ~ALWAYS
        while fresh:
            seen |= fresh
            inputs = (signal for atom in atoms(fresh & self.vote_atoms) for signal in self.votes[atom].inputs)
            fresh = reduce(or_, inputs, NEVER) & ~seen
        return seen

    def votes_under(self, signals: Iterable[Signal]) -> list[int]:
        return list(atoms(self.under(signals) & self.vote_atoms))

    def signals_under(self, signals: Sequence[Signal]) -> set[Signal]:
        """The signals and all that their votes read. Events that are in the same ones of these act alike."""
        return {*signals, *(each for atom in self.votes_under(signals) for each in self.votes[atom].inputs)}

    def events_under(self, signals: Iterable[Signal]) -> Signal:
        return self.under(signals) & self.event_atoms

    def given(
        self, nodes: Iterable[int], possible: Container[Hashable], certain: Container[Hashable] = ()
    ) -> dict[int, int]:
        """By node, what it is if the `certain` events have occurred, and of the others only the `possible` can."""
        logic, copies = self.logic, {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
        below = logic.below(nodes)
        for number in (each for each in below if logic.nodes[each].kind == "event"):
            if isinstance(key := logic.nodes[number].key, AtPhaseStart):
                node = self.given([key.node], possible, certain)[key.node]
                copies[number] = node if node <= Logic.TRUE else logic.event(AtPhaseStart(node))
            else:
                copies[number] = Logic.TRUE if key in certain else number if key in possible else Logic.FALSE
        logic.copy_from(logic, below, copies)
        return copies

    def without(self, signal: Signal, absent: Signal) -> Signal:
        """The signal while the events in `absent` are false. What was true earlier is left as it is."""
        changed: dict[int, Signal] = {}
        stale = NEVER

        def renew(old: Signal) -> Signal:
            return any_of([old & ~absent & ~stale, *(changed[atom] for atom in atoms(old & stale))])

        for atom in self.votes_under([signal]):
            vote = self.votes[atom]
            if vote.operator != "earlier" and any(each & (absent | stale) for each in vote.inputs):
                changed[atom] = self.vote(vote.failed, [renew(each) for each in vote.inputs], vote.operator)
                stale |= 1 << atom
        return renew(signal)


def needed_inputs(gate: LogicNode, count: int, setting: Setting) -> int:
    """How many of the `count` inputs that a gate reads must be true."""
    if isinstance(gate, Propagation):
        return count - gate.required + 1 if gate.required and gate.part not in setting.inactive else 1
    return {"all": count, "at_least": gate.minimum}.get(gate.kind, 1) if isinstance(gate, LogicGate) else 1


def parts_in_series(node: LogicNode) -> list[str]:
    """The parts with a failure of their own that makes the node true by itself, nearest first."""
    series = closure([node], lambda each: inputs_of(each) if is_plain_or(each) else ())
    return [each.parts[0] for each in series if isinstance(each, FailureEvent) and len(each.parts) == 1]


def is_plain_or(gate: LogicNode) -> bool:
    if isinstance(gate, Propagation):
        return not gate.required
    return isinstance(gate, LogicGate) and gate.kind in ("any", "omitted")
