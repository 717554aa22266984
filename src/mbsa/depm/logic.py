"""Which combinations of faults put a datum in error, in each configuration.

A signal is an OR of atoms, held as the bits of an int: joining a thousand parts in series then costs one
machine operation each. An atom is "always", a fault, or a vote over other signals.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from operator import or_

from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.depm.metamodel import Data, Fault, Level, MissionDepm, Propagation
from mbsa.depm.ticks import Recovery

Signal = int
NEVER, ALWAYS = 0, 1
MAX_VOTES = 40_000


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
    """In error when at least `failed` of its inputs are."""

    failed: int
    inputs: tuple[Signal, ...]


@dataclass(frozen=True)
class FaultLaw:
    """A `Fault` as plain values, for the solvers' inner loops."""

    name: str
    key: str
    parts: tuple[str, ...]
    rate: float
    recovery: Recovery
    rate_source: str
    share: float

    @property
    def declared_rate(self) -> float:
        return self.rate / self.share


@dataclass(frozen=True)
class Equation:
    required: int
    inputs: tuple[Data, ...]


class ErrorLogic:
    def __init__(self, depm: MissionDepm) -> None:
        faults = [data for data in depm.levels[0].data if isinstance(data, Fault)]
        self.atom_of: dict[Data, int] = {fault: atom for atom, fault in enumerate(faults, start=1)}
        self.faults = {self.atom_of[fault]: _law(fault) for fault in faults}
        self.votes: dict[int, Vote] = {}
        self._vote_atoms: dict[Vote, int] = {}
        self.equations: dict[Level, dict[Data, Equation]] = {}
        self.ageing: dict[Level, set[int]] = {}
        self._signals: dict[Level, dict[Data, Signal]] = {}
        for level in list(depm.levels)[1:]:
            elements = [element for element in level.elements if isinstance(element, Propagation)]
            self.equations[level] = {e.outputs[0]: Equation(e.required, tuple(e.inputs)) for e in elements}
            self.ageing[level] = {self.atom_of[fault] for element in elements for fault in element.faults}

    def upstream(self, level: Level, data: Iterable[Data]) -> list[Data]:
        """The data and all that can affect them, faults included."""
        equations = self.equations[level]
        return closure(data, lambda datum: equations[datum].inputs if datum in equations else ())

    def downstream(self, level: Level, data: Iterable[Data]) -> list[Data]:
        """The data and all that they can affect."""
        readers: dict[Data, list[Data]] = defaultdict(list)
        for datum, equation in self.equations[level].items():
            for source in equation.inputs:
                readers[source].append(datum)
        return closure(data, readers.__getitem__)

    def signal(self, level: Level, data: Iterable[Data]) -> Signal:
        """When any of the data is in error. Faults with no rate are left out."""
        if level not in self._signals:
            self._signals[level] = self._solve(self.equations[level])
        return any_of(self._signals[level][datum] for datum in data)

    def vote(self, failed: int, inputs: Sequence[Signal]) -> Signal:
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
        vote = Vote(failed, tuple(sorted(inputs)))
        if vote not in self._vote_atoms:
            if len(self.votes) >= MAX_VOTES:
                raise Undecided(
                    "too many redundant inputs feed back into each other; give the connectors directions"
                )
            self._vote_atoms[vote] = atom = 1 + len(self.faults) + len(self.votes)
            self.votes[atom] = vote
        return 1 << self._vote_atoms[vote]

    def votes_under(self, signals: Iterable[Signal]) -> list[int]:
        """Their votes at any depth, each after those that it reads."""
        first = 1 + len(self.faults)
        seen, fresh = NEVER, reduce(or_, signals, NEVER) >> first
        while fresh:
            seen |= fresh
            inputs = (signal for atom in atoms(fresh) for signal in self.votes[first + atom].inputs)
            fresh = reduce(or_, inputs, NEVER) >> first & ~seen
        return [first + atom for atom in atoms(seen)]

    def holds(self, signal: Signal, faults: Signal) -> bool:
        """Whether the signal is in error when just these faults are active."""
        true = faults & ((2 << len(self.faults)) - 1) | ALWAYS
        for atom in self.votes_under([signal]):
            vote = self.votes[atom]
            true |= (sum(bool(each & true) for each in vote.inputs) >= vote.failed) << atom
        return bool(signal & true)

    def without(self, signal: Signal, absent: Signal) -> Signal:
        """The signal when the faults in `absent` never happen."""
        changed: dict[int, Signal] = {}
        stale = NEVER

        def renew(old: Signal) -> Signal:
            return any_of([old & ~absent & ~stale, *(changed[atom] for atom in atoms(old & stale))])

        for atom in self.votes_under([signal]):
            vote = self.votes[atom]
            if any(each & (absent | stale) for each in vote.inputs):
                changed[atom] = self.vote(vote.failed, [renew(each) for each in vote.inputs])
                stale |= 1 << atom
        return renew(signal)

    def _solve(self, equations: dict[Data, Equation]) -> dict[Data, Signal]:
        signals = {
            fault: 1 << atom if self.faults[atom].rate else NEVER for fault, atom in self.atom_of.items()
        }
        for loop in _loops_in_order({datum: equation.inputs for datum, equation in equations.items()}):
            if len(loop) == 1 and loop[0] not in equations[loop[0]].inputs:
                signals[loop[0]] = self._evaluate(equations[loop[0]], signals)
            else:
                self._least_fixed_point(loop, equations, signals)
        return signals

    def _evaluate(self, equation: Equation, signals: dict[Data, Signal]) -> Signal:
        inputs = [signals[datum] for datum in equation.inputs]
        return self.vote(len(inputs) - equation.required + 1, inputs) if equation.required else any_of(inputs)

    def _least_fixed_point(
        self, loop: list[Data], equations: dict[Data, Equation], signals: dict[Data, Signal]
    ) -> None:
        """Each round turns at least one more vote bad or changes nothing, so there are no more than votes."""
        votes = [datum for datum in loop if equations[datum].required]
        rings = _loops_in_order(
            {datum: equations[datum].inputs for datum in loop if not equations[datum].required}
        )
        signals.update(dict.fromkeys(loop, NEVER))
        for rounds_left in range(len(votes), -1, -1):
            for ring in rings:
                joined = any_of(signals[source] for datum in ring for source in equations[datum].inputs)
                signals.update(dict.fromkeys(ring, joined))
            renewed = {datum: self._evaluate(equations[datum], signals) for datum in votes if rounds_left}
            if all(signals[datum] == signal for datum, signal in renewed.items()):
                return
            signals.update(renewed)


def _loops_in_order(inputs: dict[Data, tuple[Data, ...]]) -> list[list[Data]]:
    """Strongly connected components, each after those that it reads."""
    try:
        return [[datum] for datum in TopologicalSorter(inputs).static_order() if datum in inputs]
    except CycleError:
        import networkx as nx

    data = list(inputs)
    number = {datum: at for at, datum in enumerate(data)}
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(data)))
    graph.add_edges_from(
        (number[each], number[datum]) for datum in data for each in inputs[datum] if each in number
    )
    loops = nx.condensation(graph)
    return [[data[at] for at in sorted(loops.nodes[loop]["members"])] for loop in nx.topological_sort(loops)]


def _law(fault: Fault) -> FaultLaw:
    recovery = Recovery(fault.recovery_rate, fault.transient, fault.frequency)
    return FaultLaw(
        fault.name, fault.key, tuple(fault.parts), fault.rate, recovery, fault.rate_source, fault.share
    )
