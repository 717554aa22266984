"""The behaviour model to a program (transforms/behaviour-to-program.md)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from mbsa.analysis.common_cause import shares, subsets
from mbsa.analysis.dynamics import Machine, State, Transition
from mbsa.analysis.expressions import FALSE, Constant, Expression, InState, Value, operation, substitute
from mbsa.design.metamodel import CommonCauseGroup, Part, System
from mbsa.design.paths import inactive
from mbsa.readers.behaviour.reader import Reading
from mbsa.solvers.simulation.program import Automaton, Decision, Event, Program, Quantity
from mbsa.solvers.simulation.timeline import Span, Timeline


def end_states(reading: Reading) -> dict[str, str]:
    """xmi:id to name. Instances share an end state; states of different blocks that share a name do not."""
    found = {
        state.origin.xmi_id: (machine.part.block if machine.part else "", state.name)
        for machine in reading.behaviour.machines
        for state in machine.states
        if state.stops
    }
    names = [name for _, name in found.values()]
    return {
        key: name if names.count(name) == 1 else f"{block}.{name}" for key, (block, name) in found.items()
    }


def lower(
    reading: Reading,
    system: System,
    spans: list[Span],
    horizon: float,
    rates: Mapping[str, float] | None = None,
) -> Program:
    """`rates` replace failure rates, by the xmi:id of the element that declares them."""
    return _Lowering(reading, spans, horizon, rates or {}).program(system)


class _Lowering:
    def __init__(
        self, reading: Reading, spans: list[Span], horizon: float, rates: Mapping[str, float]
    ) -> None:
        self.reading, self.rates = reading, rates
        assigned = {variable for effects in reading.effects.values() for variable, _ in effects}
        self.values: dict[int, Expression] = {}
        kept = []
        for index, variable in enumerate(reading.behaviour.variables):
            if index in assigned or variable.rate or variable.physics or variable.time_factors:
                kept.append(variable)
                self.values[index] = Value(len(kept))
            else:
                self.values[index] = Constant(variable.initial)
        expressions = [
            *reading.guards.values(),
            *reading.rates.values(),
            *(value for effects in reading.effects.values() for _, value in effects),
            *(condition for conditions in reading.conditions.values() for condition in conditions),
        ]
        self.timeline = Timeline(spans, horizon, map(self._renumbered, expressions))
        self.variables = [Quantity("", "stage")] + [
            Quantity(
                each.part.path if each.part else "",
                each.name,
                each.initial,
                self._lowered(reading.rates[each]) if each.rate else None,
                each.physics,
                tuple(each.time_factors),
                tuple(map(self._lowered, reading.conditions.get(each, ()))),
            )
            for each in kept
        ]
        # Constants stay readable for user physics.
        self.variables += [
            Quantity(each.part.path if each.part else "", each.name, each.initial)
            for each in reading.behaviour.variables
            if each not in kept
        ]
        self.inactive = [inactive(span.phase) if span.phase else set() for span in spans]
        self.machines: list[Automaton] = []
        self.events: list[Event] = []
        self.modes: dict[Part, list[tuple[int, float]]] = defaultdict(list)
        self.struck: dict[Part, list[int]] = {}

    def _renumbered(self, expression: Expression) -> Expression:
        return substitute(expression, lambda n: self.values[n.variable] if isinstance(n, Value) else None)

    def _lowered(self, expression: Expression) -> Expression:
        return substitute(self._renumbered(expression), self.timeline.lower)

    def _rate(self, part: Part) -> float:
        return self.rates.get(part.rate_source, part.failure_rate)

    def program(self, system: System) -> Program:
        ends = end_states(self.reading)
        choices: list[Decision] = []
        others: list[Decision] = []
        for index, machine in enumerate(self.reading.behaviour.machines):
            states = list(machine.states)
            outcomes = tuple(list(ends).index(each.origin.xmi_id) if each.stops else -1 for each in states)
            names = tuple(each.name for each in states)
            path = machine.part.path if machine.part else ""
            self.machines.append(
                Automaton(machine.name, path, names, states.index(machine.initial or states[0]), outcomes)
            )
            for at, state in enumerate(states):
                if decision := self._state(machine, index, at, state):
                    (choices if state.choice else others).append(decision)
        for group in system.common_causes:
            self._common_cause(group)
        strikes = [self._strike(part) for part in self.struck]
        return Program(
            tuple(self.machines),
            tuple(self.variables),
            tuple(self.events),
            (*choices, *strikes, *others),
            tuple(self.timeline.stages),
            tuple(ends.values()),
        )

    def _state(self, machine: Machine, index: int, at: int, state: State) -> Decision | None:
        first = len(self.events)
        for transition in machine.transitions:
            if transition.source is state:
                event = self._event(
                    transition, index, at, list(machine.states).index(transition.target or state)
                )
                # Two reasons for the same step are no conflict.
                same = [
                    other.guard
                    for other in self.events[first:]
                    if other.kind == event.kind == "plain"
                    and (other.target, other.effects) == (event.target, event.effects)
                ]
                alone = operation("and", event.guard, operation("not", operation("or", *same)))
                self.events.append(replace(event, guard=alone))
        demands, plain = (
            tuple(each for each in range(first, len(self.events)) if self.events[each].kind == kind)
            for kind in ("demand", "plain")
        )
        enabled = operation("or", *(self.events[each].guard for each in demands + plain))
        if state.choice:
            enabled = InState(index, at)
        if enabled == FALSE:
            return None
        return Decision(enabled, demands, plain, f"{state.name} of {machine.name}", (index, at), state.origin)

    def _event(self, transition: Transition, machine: int, source: int, target: int) -> Event:
        effects = []
        for variable, value in self.reading.effects[transition]:
            renumbered = self.values[variable]
            assert isinstance(renumbered, Value)
            effects.append((renumbered.variable, self._lowered(value)))
        event = Event(
            name=transition.name,
            part=self.machines[machine].part,
            id=transition.origin.xmi_id,
            machine=machine,
            source=source,
            target=target,
            guard=operation("and", InState(machine, source), self._lowered(self.reading.guards[transition])),
            effects=tuple(effects),
            kind="exponential" if transition.kind == "failure" else transition.kind,
            size=transition.rate or transition.hours or transition.probability,
            shape=transition.shape,
            where=transition.origin,
        )
        if (part := transition.failing) is None:
            return event
        self.modes[part].append((len(self.events), transition.share))
        active = self.timeline.during(lambda stage: part not in self.inactive[stage.phase])
        guard = operation("and", event.guard, active)
        return replace(
            event, guard=guard, size=self._rate(part) * transition.share, loaded=True, failing=(part.path,)
        )

    def _common_cause(self, group: CommonCauseGroup) -> None:
        members = list(group.members)
        if not any(member in self.modes for member in members):
            return
        strikes = [(tuple(members), group.shock_rate, False)] if group.shock_rate else []
        if group.factors:
            by_size = shares(group.model, list(group.factors), len(members), group.staggered)
            for index, _ in (mode for member in members for mode in self.modes.get(member, ())):
                self.events[index] = replace(self.events[index], size=self.events[index].size * by_size[0])
            rate = self._rate(next(member for member in members if member in self.modes))
            strikes += [(some, rate * share, True) for some, share in subsets(members, [0.0, *by_size[1:]])]
        for some, rate, loaded in strikes:
            exposed = [member for member in some if member in self.modes]
            for member in exposed:
                if member not in self.struck:
                    first, count = len(self.variables), len(self.modes[member])
                    self.struck[member] = list(range(first, first + count))
                    self.variables += [Quantity(member.path, "struck by a common cause")] * count
            paths = tuple(member.path for member in some)
            guard = operation(
                "or", *(self.events[at].guard for each in exposed for at, _ in self.modes[each])
            )
            event = self._unseen(group.name, f"fails {', '.join(paths)}", guard)
            # Which modes are enabled is noted now, as the first member to fail may change the others' guards.
            effects = tuple(
                (mark, operation("if", self.events[at].guard, Constant(1.0), Constant(0.0)))
                for member in exposed
                for mark, (at, _) in zip(self.struck[member], self.modes[member], strict=True)
            )
            self.events.append(
                replace(event, effects=effects, kind="exponential", size=rate, loaded=loaded, failing=paths)
            )

    def _unseen(self, part: str, name: str, guard: Expression) -> Event:
        """An event that changes no state."""
        return Event(name=name, part=part, machine=-1, source=0, target=0, guard=guard)

    def _strike(self, part: Part) -> Decision:
        """A struck part takes each failure mode that was enabled with the chance of its share."""
        marked = [operation(">", Value(mark), Constant(0.0)) for mark in self.struck[part]]
        struck = operation("or", *marked)
        clear = tuple((mark, Constant(0.0)) for mark in self.struck[part])
        modes = [replace(self.events[index], size=share) for index, share in self.modes[part]]
        held = [operation("and", x, InState(y.machine, y.source)) for x, y in zip(marked, modes, strict=True)]
        # Members that share a machine move it on for each other.
        moved_on = operation("and", struck, operation("not", operation("or", *held)))
        first = len(self.events)
        for mode, kept in zip(modes, held, strict=True):
            guard = operation("or", kept, operation("and", moved_on, mode.guard))
            self.events.append(
                replace(mode, kind="demand", guard=guard, loaded=False, effects=mode.effects + clear)
            )
        self.events.append(replace(self._unseen(part.path, "is spared", struck), effects=clear))
        last = len(self.events) - 1
        name = f"a common-cause failure of {part.path}"
        return Decision(struck, tuple(range(first, last)), (last,), name, None, part.origin)
