"""A slice as Boolean logic over variables, and the hazards that they gather along pieces of a route."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from mbsa.analysis.error_logic import AtPhaseStart, Signal, atoms
from mbsa.analysis.hazards import Exposure, Life, Parameters, Quadrature
from mbsa.analysis.logic import Logic
from mbsa.analysis.problem import Lump, Problem, Stage
from mbsa.analysis.slicing import Slice
from mbsa.core.graphs import connected_sets


class Leg(NamedTuple):
    """Time spent in one stage. The numbers may be arrays with a row for each route."""

    stage: int
    ticks: Any
    """Ticks of full length."""
    last: Any
    """Last ticks of an execution, which may be shorter."""
    starts: Any
    """Executions that begin in it."""


class Structure:
    """The stages' targets and guards, and the variables' conditions, are nodes of `logic`."""

    def __init__(self, cut: Slice, logic: Logic, variables: dict[Any, Lump], stages: Sequence[Stage]) -> None:
        self.cut, self.logic, self.variables, self.stages = cut, logic, variables, stages
        self.read_by = cache(self._read_by)
        self.lasts = cache(self._lasts)
        self.terms = cache(self._terms)

    @classmethod
    def lumped(cls, cut: Slice, problem: Problem) -> Structure:
        logic = Logic()
        nodes = [logic.event(at) for at in range(len(problem.variables))]
        for gate in problem.gates:
            inputs = [nodes[each] for each in gate.inputs]
            if gate.operator == "earlier":
                nodes.append(inputs[0] if inputs[0] <= logic.TRUE else logic.event(AtPhaseStart(inputs[0])))
            else:
                nodes.append(
                    logic.negate(*inputs) if gate.operator == "not" else logic.at_least(gate.needed, inputs)
                )
        number = dict(enumerate(nodes))
        stages = [
            replace(
                stage,
                ticks=own.ticks,
                target=nodes[stage.target],
                guards=tuple(nodes[g] for g in stage.guards),
            )
            for stage, own in zip(problem.stages, cut.stages, strict=True)
        ]
        return cls(
            cut, logic, {at: each.renumbered(number) for at, each in enumerate(problem.variables)}, stages
        )

    @classmethod
    def as_drawn(cls, cut: Slice) -> Structure:
        """With the gates that the modeller made, and a variable for each event."""
        source, logic = cut.logic, cut.logic.logic

        def node_of(signal: Signal) -> int:
            found = []
            for atom in atoms(signal):
                if vote := source.votes.get(atom):
                    inputs = [node_of(each) for each in vote.inputs]
                    found.append(
                        logic.negate(*inputs)
                        if vote.operator == "not"
                        else logic.at_least(vote.failed, inputs)
                    )
                else:
                    found.append(logic.event(source.events[atom]) if atom else logic.TRUE)
            return logic.any_of(found)

        read = (key for key in logic.events_below(cut.nodes) if key in source.atom_of)
        variables = {}
        for atom in [*cut.events, *(source.atom_of[key] for key in read)]:
            conditions = tuple((node_of(signal), factor) for signal, factor in cut.conditions.get(atom, ()))
            event, rivalry = source.events[atom], cut.rivalries.get(atom, 0)
            variables[event] = Lump(
                (event.name,),
                (),
                (),
                cut.recovery(atom),
                conditions=conditions,
                rivalry=rivalry,
                events=(atom,),
            )
        stages = [
            replace(stage, target=node, guards=tuple(map(node_of, stage.guards)))
            for stage, node in zip(cut.stages, cut.nodes, strict=True)
        ]
        return cls(cut, logic, variables, stages)

    def _read_by(self, node: int) -> list[Any]:
        """The keys of the leaves under a node."""
        return self.logic.events_below([node])

    def _lasts(self, node: int) -> bool:
        """Whether the node, once true, stays true."""
        below = (self.logic.nodes[each] for each in self.logic.below([node]))
        negated = self.logic.events_below(gate.inputs[0] for gate in below if gate.kind == "not")
        if any(isinstance(key, AtPhaseStart) or self.recovers(key) for key in self.read_by(node)):
            return False
        events = self.cut.logic.events
        return all(events[atom].predestined for key in negated for atom in self.variables[key].events)

    def _terms(self, node: int) -> frozenset[int]:
        gate = self.logic.nodes[node]
        return frozenset(gate.inputs if gate.kind == "or" else [node])

    def recovers(self, key: Hashable) -> bool:
        return key in self.variables and not self.variables[key].recovery.permanent

    def without_recovering(self, node: int) -> int:
        """The node while no fault that recovers is active."""
        logic, copied = self.logic, dict[int, int]()
        for number in logic.below([node]):
            each = logic.nodes[number]
            if each.inputs:
                copied[number] = logic.like(each, [copied[child] for child in each.inputs])
            else:
                copied[number] = logic.FALSE if each.kind == "event" and self.recovers(each.key) else number
        return copied[node]

    @cached_property
    def groups(self) -> list[list[Any]]:
        """The sets of variables that are not independent, because some decide how others age."""
        return connected_sets(
            (key, other)
            for key, variable in self.variables.items()
            for node, _ in variable.conditions
            for other in (key, *self.read_by(node))
        )

    def shared(self, inputs: Collection[str]) -> set[str]:
        """Those of some uncertain inputs that tie variables together, or act on one that is no plain lasting fault.

        The probability of any logic is linear in the chances of one independent variable. So each of the other
        inputs can be averaged out of its variable before the diagram is evaluated.
        """
        dependent = {key for group in self.groups for key in group}
        owners, found = dict[str, Any](), set[str]()
        for key, variable in self.variables.items():
            for atom in variable.events:
                own = [each for each in self.cut.logic.events[atom].sources if each in inputs]
                is_plain = len(own) == 1 and key not in dependent and not self.recovers(key)
                found.update(each for each in own if owners.setdefault(each, key) != key or not is_plain)
        return found

    @cached_property
    def is_ordered(self) -> bool:
        """Whether the order of the phases matters, and not just the time in each."""
        if any(map(self.recovers, self.variables)):
            return True
        later = {to for stage in self.stages for route in stage.routes for to, _ in route if to is not None}
        for group in self.groups:
            exposures = {self.cut.exposure(atom) for key in group for atom in self.variables[key].events}
            ageing = {
                tuple(round(each / max(exposure.hours), 12) for each in exposure.hours)
                for key in group
                for atom in self.variables[key].events
                if self.cut.logic.events[atom].rate and any((exposure := self.cut.exposure(atom)).hours)
            }
            if len(ageing) > 1 or any(exposure.demands[stage] for exposure in exposures for stage in later):
                return True
        return False


class Hazards:
    """What the variables gather on legs, as arrays that broadcast to (route, column).

    The events of an input that is given as a `Quadrature` are left to `averaged`. With `only`, all others are.
    """

    def __init__(self, structure: Structure, parameters: Parameters, only: str = "") -> None:
        self._structure, self._cut = structure, structure.cut
        self._parameters, self._only = parameters, only
        self._rules = {key: each for key, each in parameters.rates.items() if isinstance(each, Quadrature)}
        self.has_quadratures = bool(self._rules)
        self._lengths = [parameters.length(phase) for phase in self._cut.phases]
        self._laws: dict[
            Any, tuple[dict[Exposure, Any], dict[Exposure, Any], list[tuple[Life, Exposure]], Any]
        ] = {}

    def _law(
        self, key: Any
    ) -> tuple[dict[Exposure, Any], dict[Exposure, Any], list[tuple[Life, Exposure]], Any]:
        """A variable's constant rates and its factors on demands by exposure, its worn events, and its initial hazard."""
        if key not in self._laws:
            cut, worn, initial = self._cut, [], 0.0
            rates: dict[Exposure, Any] = defaultdict(float)
            demands: dict[Exposure, Any] = defaultdict(float)
            for atom in filter(self._counts, self._structure.variables[key].events):
                life, exposure = cut.life(atom, self._parameters), cut.exposure(atom)
                initial = initial + life.initial
                if any(exposure.demands):
                    demands[exposure] = demands[exposure] + life.factor
                if cut.is_treated(atom, "early") or (life.shape != 1 and not cut.is_worn(atom)):
                    typed, hazards = cut.life(atom), tuple(cut.hazards_by_stage(atom))
                    scale = (
                        life.factor / typed.factor * (life.declared / typed.declared) ** life.shape
                        if typed.rate
                        else 0.0
                    )
                    found = demands if cut.is_treated(atom, "early") else rates
                    found[replace(exposure, hours=hazards, demands=hazards)] = scale
                elif life.shape == 1:
                    rates[exposure] = rates[exposure] + life.rate
                else:
                    worn.append((life, exposure))
            self._laws[key] = rates, demands, worn, initial
        return self._laws[key]

    def _counts(self, atom: int) -> bool:
        if self._only:
            return self._only in self._cut.logic.events[atom].sources
        return not self._rules or self._rules.keys().isdisjoint(self._cut.logic.events[atom].sources)

    def lasting(self, key: Any, before: Sequence[Leg], legs: Sequence[Leg], hours: Any = None) -> Any:
        """All that a variable that lasts gathers on the legs that follow `before`, besides its initial hazard."""
        hours = hours or (lambda exposure: self.hours(exposure, legs))
        _, demands, worn, _ = self._law(key)
        total = self.steady(key, legs, hours)
        if demands:
            total = total + self.sudden(key, legs)
        for life, exposure in worn:
            total = total + life.ageing(self.hours(exposure, before), hours(exposure))
        return total

    def averaged(self, key: Any, before: Sequence[Leg], legs: Sequence[Leg], is_first: bool) -> Any:
        """The hazard that gives the mean chance of occurring on the legs, for the inputs that are quadratures.

        That the variable has not occurred before speaks for a low rate, so the weights shift along the route.
        """
        atoms = self._structure.variables[key].events
        sources = dict.fromkeys(each for atom in atoms for each in self._cut.logic.events[atom].sources)
        total = 0.0
        for source in filter(self._rules.__contains__, sources):
            values, weights = (
                self._rules[source].values[:, None, None],
                self._rules[source].weights[:, None, None],
            )
            own = Hazards(
                self._structure,
                replace(self._parameters, rates={**self._parameters.rates, source: values}),
                source,
            )
            now, past = own.lasting(key, before, legs), np.zeros_like(weights)
            if is_first:
                now = now + own.initial(key)
            else:
                past = past + own.initial(key) + own.lasting(key, (), before)
            weights = weights * np.exp(past.min(axis=0) - past)
            fails, works = (
                (weights * x).sum(axis=0) / weights.sum(axis=0) for x in (-np.expm1(-now), np.exp(-now))
            )
            total = total - np.where(
                fails < 0.5, np.log1p(-fails.clip(max=0.5)), np.log(works.clip(min=1e-300))
            )
        return total

    def likeness(self, key: Any) -> Hashable:
        """Equal for variables that gather the same hazards. One with a column for each of many values is unique."""
        rates, demands, worn, initial = self._law(key)
        numbers = (initial, *rates.values(), *demands.values())
        return object() if worn or any(map(np.ndim, numbers)) else (tuple(rates), tuple(demands), numbers)

    def initial(self, key: Any) -> Any:
        return self._law(key)[3]

    def worn(self, key: Any) -> list[tuple[Life, Exposure]]:
        return self._law(key)[2]

    def hours(self, exposure: Exposure, legs: Iterable[Leg]) -> Any:
        total = 0.0
        for leg in legs:
            if whole := exposure.hours[leg.stage]:
                full, last = self._structure.stages[leg.stage].ticks.shares
                total = total + (leg.ticks * full + leg.last * last) * (whole * self._lengths[leg.stage])
        return total

    def steady(self, key: Any, legs: Sequence[Leg], hours: Any = None) -> Any:
        """The hazard of a variable's constant rates. `hours` may be a memo of `self.hours` on these legs."""
        hours = hours or (lambda exposure: self.hours(exposure, legs))
        return sum(rate * hours(exposure) for exposure, rate in self._law(key)[0].items())

    def sudden(self, key: Any, legs: Sequence[Leg]) -> Any:
        """The hazard of its demands."""
        found = self._law(key)[1].items()
        return sum(factor * each.demands[leg.stage] * leg.starts for each, factor in found for leg in legs)

    def recovering(self, key: Any, legs: Iterable[Leg]) -> tuple[Any, Any]:
        """The chance of a fault after the legs if there was none before, and how much likelier if there was."""
        variable, fresh, memory = self._structure.variables[key], 0.0, 1.0
        active = self._cut.exposure(variable.events[0]).active
        for leg in (each for each in legs if active[each.stage]):
            ticks = self._structure.stages[leg.stage].ticks
            whole = sum(rate * exposure.hours[leg.stage] for exposure, rate in self._law(key)[0].items())
            counts = (leg.ticks + leg.last,) if ticks.last == ticks.length else (leg.ticks, leg.last)
            for count, length, share in zip(counts, (ticks.length, ticks.last), ticks.shares, strict=False):
                strikes = -np.expm1(-whole * share)
                clears, stays = variable.recovery.chances(length * self._cut.seconds_per_unit)
                # The two-state chain forgets its state by the factor exp(−decay) in each tick.
                decay = whole * share + (-np.log1p(-clears) if clears < 0.5 else -np.log(stays or 1e-300))
                passed = count * self._lengths[leg.stage] * decay
                fresh = strikes * np.expm1(-passed) / np.expm1(-decay) + fresh * np.exp(-passed)
                memory = memory * np.exp(-passed)
        return fresh, memory
