"""Slice → problem: events in series become one variable, and alike ones are counted."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from functools import reduce
from itertools import product
from operator import and_
from typing import NamedTuple

from mbsa.analysis.error_logic import ALWAYS, NEVER, Operator, Signal, atoms
from mbsa.analysis.hazards import Exposure
from mbsa.analysis.problem import Lump, Problem, Threshold
from mbsa.analysis.slicing import Slice
from mbsa.analysis.ticks import Ticks


def simplified(cut: Slice) -> Slice:
    """The slice without the guards and the recoveries that cannot make a difference to its value."""
    if cut.metric not in ("probability", "mttf"):
        return cut
    cut = _without_idle_guards(cut)
    return cut.treating(cut.fatal, "lasting") if cut.fatal else cut


def reduced(cut: Slice, counted: bool = True) -> Problem:
    """Without `counted`, every variable is one fault, as decision diagrams need."""
    circuit = _Circuit(_absorbed(simplified(cut)))
    circuit.add_lumped_events()
    circuit.skip_single_inputs()
    while circuit.merge_series():
        circuit.skip_single_inputs()
    return circuit.problem(counted)


def flat(cut: Slice) -> Problem:
    """One variable for every event of the model, whether it matters or not."""
    circuit = _Circuit(cut)
    circuit.add_every_event()
    return circuit.problem(counted=False)


def _without_idle_guards(cut: Slice) -> Slice:
    """Where the first error ends the analysis, a guard that implies an error only ever reads `ok`."""
    stages = []
    for stage in cut.stages:
        idle = [not guard & ~(stage.target if stage.in_window else NEVER) for guard in stage.guards]
        readings = product((False, True), repeat=len(idle))
        routes = tuple(
            route
            for route, errors in zip(stage.routes, readings, strict=True)
            if not any(map(and_, idle, errors))
        )
        guards = tuple(guard for guard, dropped in zip(stage.guards, idle, strict=True) if not dropped)
        stages.append(replace(stage, guards=guards, routes=routes))
    return cut if tuple(stages) == cut.stages else replace(cut, stages=tuple(stages))


def _absorbed(cut: Slice) -> Slice:
    """An event that is a failure by itself, in every stage, need not be looked for in votes."""
    targets = {stage.target for stage in cut.stages if stage.target}
    alone = reduce(and_, targets, cut.logic.event_atoms)
    if not alone or not any(target & cut.logic.vote_atoms for target in targets):
        return cut
    simpler = {target: cut.logic.without(target, alone) for target in targets}
    if all(new | alone == target for target, new in simpler.items()):
        return cut
    simpler = {target: new if new == ALWAYS else new | alone for target, new in simpler.items()}
    return replace(cut, stages=tuple(replace(s, target=simpler.get(s.target, NEVER)) for s in cut.stages))


class _Gate(NamedTuple):
    needed: int
    inputs: list[int]
    operator: Operator


class _Circuit:
    """Gates and variables under rewriting. Gates have keys from 0, each after its inputs; variables below 0."""

    def __init__(self, cut: Slice) -> None:
        self._cut = cut
        self._gates: dict[int, _Gate] = {}
        self._variables: dict[int, list[int]] = {}
        """The events of each."""
        self._gate_of: dict[Signal, int] = {}
        self._vote_gate: dict[int, int] = {}
        self._readers: dict[int, list[int]] = defaultdict(list)
        roots = [signal for stage in cut.stages for signal in (stage.target, *stage.guards)]
        roots += [signal for own in cut.conditions.values() for signal, _ in own]
        for atom in cut.logic.votes_under(roots):
            vote = cut.logic.votes[atom]
            self._vote_gate[atom] = self._add_gate(vote.failed, [*map(self._any, vote.inputs)], vote.operator)
        self._roots = {self._any(signal) for signal in roots}
        self._lengths = [cut.parameters.length(phase) for phase in cut.phases]
        self._hours = [cut.schedule.hours(phase) for phase in cut.phases]

    def _add_gate(self, needed: int, inputs: list[int], operator: Operator = "count") -> int:
        self._gates[len(self._gates)] = _Gate(needed, inputs, operator)
        return len(self._gates) - 1

    def _any(self, signal: Signal) -> int:
        if signal not in self._gate_of:
            members = list(atoms(signal & ~ALWAYS))
            votes = [self._vote_gate[atom] for atom in members if atom in self._vote_gate]
            self._gate_of[signal] = gate = self._add_gate(0 if signal & ALWAYS else 1, votes)
            for atom in members:
                if atom not in self._vote_gate:
                    self._readers[atom].append(gate)
        return self._gate_of[signal]

    def _add_variable(self, events: list[int]) -> None:
        key = -1 - len(self._variables)
        self._variables[key] = events
        for gate in self._readers.get(events[0], ()):
            self._gates[gate].inputs.append(key)

    def add_every_event(self) -> None:
        logic = self._cut.logic
        # An event that ages only at times can be followed only beside what decides when.
        others = [each for each in self._cut.slicer.model.events if each.rate and not each.conditions]
        found = (logic.signal(logic.node(each)).bit_length() - 1 for each in others if each.shape == 1)
        for atom in dict.fromkeys([*self._cut.events, *found]):
            self._add_variable([atom])

    def add_lumped_events(self) -> None:
        groups: dict[object, list[int]] = defaultdict(list)
        for atom in self._cut.events:
            exposure = self._cut.exposure(atom)
            event = self._cut.logic.events[atom]
            is_exposed = any(exposure.hours) or any(exposure.demands) or event.predestined or event.latent
            if atom in self._readers and (is_exposed or self._cut.logic.every_event):
                groups[self._kind(atom), tuple(self._readers[atom])].append(atom)
        for events in groups.values():
            self._add_variable(events)

    def _kind(self, atom: int) -> Hashable:
        """Events in series that are of one kind behave as one event with the sum of their hazards."""
        cut = self._cut
        recovery, conditions = cut.recovery(atom), cut.conditions.get(atom, ())
        if recovery.permanent:
            return (conditions, atom) if conditions and cut.is_worn(atom) else conditions
        shortest = min(stage.ticks.last for stage in cut.stages) * cut.seconds_per_unit
        forgets = recovery.chances(shortest)[0] == 1
        return recovery, cut.exposure(atom), forgets or cut.logic.events[atom].fault

    def skip_single_inputs(self) -> None:
        replaced: dict[int, int] = {}
        for gate, (needed, inputs, operator) in list(self._gates.items()):
            inputs[:] = [replaced.get(node, node) for node in inputs]
            if needed == 1:
                inputs[:] = dict.fromkeys(inputs)
            if needed == len(inputs) == 1 and operator == "count" and gate not in self._roots:
                replaced[gate] = inputs[0]
                del self._gates[gate]

    def _by_readers(self) -> dict[int, tuple[int, ...]]:
        readers: dict[int, list[int]] = {key: [] for key in self._variables}
        for key, gate in self._gates.items():
            for node in gate.inputs:
                if node < 0:
                    readers[node].append(key)
        return {key: tuple(gates) for key, gates in readers.items()}

    def merge_series(self) -> bool:
        groups: dict[object, list[int]] = defaultdict(list)
        for key, readers in self._by_readers().items():
            if all(self._gates[gate].needed == 1 for gate in readers):
                groups[readers, self._kind(self._variables[key][0])].append(key)
        merged = [keys for keys in groups.values() if len(keys) > 1]
        for keys in merged:
            self._variables[keys[0]] = [atom for key in keys for atom in self._variables[key]]
        self._remove({key for keys in merged for key in keys[1:]})
        return bool(merged)

    def _remove(self, gone: set[int]) -> None:
        self._variables = {key: events for key, events in self._variables.items() if key not in gone}
        for gate in self._gates.values() if gone else ():
            gate.inputs[:] = [node for node in gate.inputs if node not in gone]

    def _lump(self, events: list[int]) -> Lump:
        cut, count = self._cut, len(self._hours)
        steady: dict[Exposure, list[float]] = defaultdict(list)
        rows, demands, wear, initial = [], [], [], 0.0
        for atom in events:
            life, exposure = cut.life(atom), cut.exposure(atom)
            initial += float(life.initial)
            if any(exposure.demands):
                demands.append([each * life.factor for each in exposure.demands])
            if life.shape == 1 and not cut.is_treated(atom, "early"):
                steady[exposure].append(life.rate)
                continue
            hazards = cut.hazards_by_stage(atom)
            if cut.is_treated(atom, "early"):
                demands.append(hazards)
            else:
                spans = zip(hazards, self._hours, self._lengths, strict=True)
                rows.append([hazard / (hours * length) if hazard else 0.0 for hazard, hours, length in spans])
                wear += [(life.shape, life.age, life.rate, exposure.hours)] * cut.is_worn(atom)
        for exposure, rates in steady.items():
            rate = math.fsum(rates)
            rows.append(
                [own and rate * (own / whole) for own, whole in zip(exposure.hours, self._hours, strict=True)]
            )
        rates_by_stage = tuple(map(math.fsum, zip(*rows, strict=True))) if rows else (0.0,) * count
        recovery = cut.recovery(events[0])
        return Lump(
            names=tuple(cut.logic.events[atom].name for atom in events),
            rates=rates_by_stage,
            active=tuple(map(bool, rates_by_stage)) if recovery.permanent else cut.exposure(events[0]).active,
            recovery=recovery,
            demands=tuple(map(math.fsum, zip(*demands, strict=True))),
            initial=initial,
            conditions=tuple((self._gate_of[signal], x) for signal, x in cut.conditions.get(events[0], ())),
            rivalry=cut.rivalries.get(events[0], 0),
            wear=tuple(wear),
            events=tuple(events),
        )

    def _count_alike(self, lumps: dict[int, Lump]) -> None:
        dependent, groups = self._cut.dependent, defaultdict(list)
        for key, readers in self._by_readers().items():
            if lumps[key].is_plain and not dependent >> lumps[key].events[0] & 1:
                groups[lumps[key], readers].append(key)
        for (lump, readers), keys in groups.items():
            if len(keys) > 1:
                enough = (
                    max(self._gates[gate].needed for gate in readers)
                    if lump.recovery.permanent
                    else len(keys)
                )
                names = tuple(name for key in keys for name in lumps[key].names)
                lumps[keys[0]] = replace(lump, names=names, count=len(keys), cap=min(len(keys), enough))
        self._remove({key for keys in groups.values() for key in keys[1:]})

    def problem(self, counted: bool) -> Problem:
        cut = self._cut
        lumps = {key: self._lump(events) for key, events in self._variables.items()}
        if counted:
            self._count_alike(lumps)
        number = {key: at for at, key in enumerate((*self._variables, *self._gates))}
        per_unit = cut.slicer.model.ticks_per_unit
        stages = tuple(
            replace(
                stage,
                ticks=stage.ticks if length == 1 else Ticks.of(phase.time * length, per_unit),
                target=number[self._gate_of[stage.target]],
                guards=tuple(number[self._gate_of[guard]] for guard in stage.guards),
            )
            for stage, phase, length in zip(cut.stages, cut.phases, self._lengths, strict=True)
        )
        gates = tuple(
            Threshold(needed, tuple(sorted(number[node] for node in inputs)), operator)
            for needed, inputs, operator in self._gates.values()
        )
        variables = tuple(lumps[key].renumbered(number) for key in self._variables)
        return Problem(cut.metric, cut.seconds_per_unit, cut.start, stages, cut.times, variables, gates)
