"""Slice → problem: parts in series become one variable, and alike ones are counted."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from functools import reduce
from itertools import product
from operator import and_

from mbsa.depm.logic import ALWAYS, NEVER, Signal, atoms
from mbsa.depm.ticks import Recovery
from mbsa.phased.problem import Gate, Problem, Variable
from mbsa.phased.slicing import Slice

_PERMANENT = Recovery()


def reduced(cut: Slice) -> Problem:
    circuit = _Circuit(_absorbed(_without_idle_guards(cut)))
    circuit.add_lumped_faults()
    circuit.skip_single_inputs()
    while circuit.merge_series():
        circuit.skip_single_inputs()
    circuit.count_alike()
    return circuit.problem()


def flat(cut: Slice) -> Problem:
    """One variable for every fault in the model, whether it matters or not."""
    circuit = _Circuit(cut)
    circuit.add_every_fault()
    return circuit.problem()


def _without_idle_guards(cut: Slice) -> Slice:
    """Where the first error ends the analysis, a guard that would put the part in error only ever reads `ok`."""
    if cut.metric not in ("probability", "mttf"):
        return cut
    stages = []
    for stage in cut.stages:
        idle = [stage.in_window and not guard & ~stage.target for guard in stage.guards]
        readings = product((False, True), repeat=len(idle))
        routes = tuple(
            route
            for route, errors in zip(stage.routes, readings, strict=True)
            if not any(map(and_, idle, errors))
        )
        guards = tuple(guard for guard, dropped in zip(stage.guards, idle, strict=True) if not dropped)
        stages.append(replace(stage, guards=guards, routes=routes))
    return replace(cut, stages=tuple(stages))


def _absorbed(cut: Slice) -> Slice:
    """A fault that puts the part in error by itself, in every stage, need not be looked for in votes."""
    targets = {stage.target for stage in cut.stages if stage.target}
    alone = reduce(and_, targets, (2 << len(cut.logic.faults)) - 2)
    if not any(target >> len(cut.logic.faults) + 1 for target in targets):
        return cut
    simpler = {target: cut.logic.without(target, alone) for target in targets}
    simpler = {target: new if new == ALWAYS else new | alone for target, new in simpler.items()}
    return replace(cut, stages=tuple(replace(s, target=simpler.get(s.target, NEVER)) for s in cut.stages))


class _Circuit:
    """Gates and variables under rewriting. Gates have keys from 0, each after its inputs; variables below 0."""

    def __init__(self, cut: Slice) -> None:
        self._cut = cut
        self._loads = [phase.load for phase in cut.phases]
        self._ageing = [cut.logic.ageing[level] for level in cut.levels]
        self._gates: dict[int, tuple[int, list[int]]] = {}
        self._variables: dict[int, Variable] = {}
        self._gate_of: dict[Signal, int] = {}
        self._vote_gate: dict[int, int] = {}
        self._readers: dict[int, list[int]] = defaultdict(list)
        roots = [signal for stage in cut.stages for signal in (stage.target, *stage.guards)]
        for atom in cut.logic.votes_under(roots):
            vote = cut.logic.votes[atom]
            self._vote_gate[atom] = self._add_gate(vote.failed, [self._any(signal) for signal in vote.inputs])
        self._roots = {self._any(signal) for signal in roots}

    def _add_gate(self, needed: int, inputs: list[int]) -> int:
        self._gates[len(self._gates)] = needed, inputs
        return len(self._gates) - 1

    def _any(self, signal: Signal) -> int:
        if signal not in self._gate_of:
            members = list(atoms(signal & ~ALWAYS))
            votes = [self._vote_gate[atom] for atom in members if atom in self._vote_gate]
            self._gate_of[signal] = gate = self._add_gate(0 if signal & ALWAYS else 1, votes)
            for fault in members[: len(members) - len(votes)]:
                self._readers[fault].append(gate)
        return self._gate_of[signal]

    def _add_variable(self, faults: list[int], recovery: Recovery) -> None:
        cut, key = self._cut, -1 - len(self._variables)
        rate = math.fsum(map(cut.rate, faults))
        active = tuple(faults[0] in ageing for ageing in self._ageing)
        rates = tuple(rate * load if on else 0.0 for load, on in zip(self._loads, active, strict=True))
        names = tuple(cut.logic.faults[fault].name for fault in faults)
        self._variables[key] = Variable(names, rates, active, recovery)
        for gate in self._readers.get(faults[0], ()):
            self._gates[gate][1].append(key)

    def add_every_fault(self) -> None:
        for fault, law in self._cut.logic.faults.items():
            if law.rate:
                self._add_variable([fault], law.recovery)

    def add_lumped_faults(self) -> None:
        """Faults that are read by the same ORs and age in the same stages are one, if they forget alike."""
        groups: dict[object, list[int]] = defaultdict(list)
        ageing = list({id(each): each for each in self._ageing}.values())
        for fault, readers in self._readers.items():
            if not (any(active := tuple([fault in each for each in ageing])) and self._cut.rate(fault)):
                continue
            recovery = self._recovery(fault)
            lumps = recovery.permanent or (recovery.transient and not recovery.frequency)
            groups[recovery, tuple(readers), active, lumps or -fault].append(fault)
        for faults in groups.values():
            self._add_variable(faults, self._recovery(faults[0]))

    def _recovery(self, fault: int) -> Recovery:
        """Recovery is beside the point for a fault that ends the analysis in the tick in which it strikes."""
        recovery = _PERMANENT if fault in self._cut.lasting else self._cut.logic.faults[fault].recovery
        if recovery.permanent or self._cut.metric not in ("probability", "mttf"):
            return recovery
        exposed = [
            stage for stage, ageing in zip(self._cut.stages, self._ageing, strict=True) if fault in ageing
        ]
        return (
            _PERMANENT
            if all(stage.in_window and stage.target >> fault & 1 for stage in exposed)
            else recovery
        )

    def skip_single_inputs(self) -> None:
        replaced: dict[int, int] = {}
        for gate, (needed, inputs) in list(self._gates.items()):
            inputs[:] = [replaced.get(node, node) for node in inputs]
            if needed == 1:
                inputs[:] = dict.fromkeys(inputs)
            if needed == len(inputs) == 1 and gate not in self._roots:
                replaced[gate] = inputs[0]
                del self._gates[gate]

    def _by_readers(self) -> dict[int, tuple[int, ...]]:
        readers: dict[int, list[int]] = {key: [] for key in self._variables}
        for gate, (_, inputs) in self._gates.items():
            for node in inputs:
                if node < 0:
                    readers[node].append(gate)
        return {key: tuple(gates) for key, gates in readers.items()}

    def _in_series(self) -> list[list[int]]:
        groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for key, readers in self._by_readers().items():
            if self._variables[key].recovery.permanent and all(self._gates[gate][0] == 1 for gate in readers):
                groups[readers].append(key)
        return [keys for keys in groups.values() if len(keys) > 1]

    def merge_series(self) -> bool:
        merged = {}
        for keys in self._in_series():
            members = [self._variables[key] for key in keys]
            rates = tuple(map(math.fsum, zip(*(each.rates for each in members), strict=True)))
            names = tuple(name for each in members for name in each.names)
            merged[keys[0]] = Variable(names, rates, tuple(rate > 0 for rate in rates), _PERMANENT), keys[1:]
        self._merge(merged)
        return bool(merged)

    def count_alike(self) -> None:
        groups: dict[tuple[Variable, tuple[int, ...]], list[int]] = defaultdict(list)
        for key, readers in self._by_readers().items():
            groups[self._variables[key], readers].append(key)
        merged = {}
        for (variable, readers), keys in groups.items():
            enough = (
                max(self._gates[gate][0] for gate in readers) if variable.recovery.permanent else len(keys)
            )
            names = tuple(name for key in keys for name in self._variables[key].names)
            merged[keys[0]] = (
                replace(variable, names=names, count=len(keys), cap=min(len(keys), enough)),
                keys[1:],
            )
        self._merge(merged)

    def _merge(self, merged: dict[int, tuple[Variable, list[int]]]) -> None:
        gone = {key for _, others in merged.values() for key in others}
        self._variables.update({key: variable for key, (variable, _) in merged.items()})
        self._variables = {key: variable for key, variable in self._variables.items() if key not in gone}
        for _, inputs in self._gates.values():
            inputs[:] = [node for node in inputs if node not in gone]

    def problem(self) -> Problem:
        cut = self._cut
        number = {key: at for at, key in enumerate((*self._variables, *self._gates))}
        stages = tuple(
            replace(
                stage,
                target=number[self._gate_of[stage.target]],
                guards=tuple(number[self._gate_of[guard]] for guard in stage.guards),
            )
            for stage in cut.stages
        )
        gates = tuple(
            Gate(needed, tuple(sorted(number[node] for node in inputs)))
            for needed, inputs in self._gates.values()
        )
        variables = tuple(self._variables.values())
        return Problem(cut.metric, cut.seconds_per_unit, cut.start, stages, cut.times, variables, gates)
