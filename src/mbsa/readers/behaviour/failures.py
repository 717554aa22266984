"""The events and the logic of the shared analysis model, as actions and conditions of a program.

A part with «Failure» transitions is *drawn*. Its own rate and law drive those transitions, and whatever else fails
it (a common cause, a demand, a failed swap) makes it take one of them. Any other event gets a machine of two
states, as soon as some condition reads it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

from mbsa.analysis.dynamics import Transition
from mbsa.analysis.error_logic import ErrorLogic, Setting
from mbsa.analysis.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    InState,
    Value,
    either,
    equals,
    every,
    negation,
    operation,
)
from mbsa.analysis.hazards import hazard_of
from mbsa.analysis.metamodel import FailureEvent, LogicNode, PhaseNode, inputs_of
from mbsa.analysis.program import ONE, STAGE, ZERO, Action, Automaton, Decision
from mbsa.core.diagnostics import Location
from mbsa.core.graphs import closure
from mbsa.readers.behaviour.drafts import Draft, Effects
from mbsa.readers.behaviour.reader import Reading
from mbsa.readers.shared import SharedModel

_LARGEST = 20_000
"""The most terms that one condition may have, once every shared gate is written out."""

FOLLOWED = frozenset(
    """origin key name text parts common_cause fault mode state effect exclusive harmless is_failure data_source
    declared_rate rate_source share uncertain_modes shape age shock conditions probability demands demand_phases
    on_start on_stop predestined recovery_rate clearing_frequency latent inspection replacement""".split()  # noqa: SIM905
)
"""The fields of an event that this module follows, refuses by name, or has no need of. Any other is an obstacle."""


def failed_states(reading: Reading) -> dict[str, set[InState]]:
    """For each drawn part, the targets of its «Failure» transitions and the states that lie only behind them."""
    found: dict[str, set[InState]] = defaultdict(set)
    for machine in reading.behaviour.machines:
        for part in dict.fromkeys(each.failing for each in machine.transitions if each.failing):

            def others(state: object, part: object = part, own: list = machine.transitions) -> list:
                return [each.target for each in own if each.source is state and each.failing is not part]

            targets = [each.target for each in machine.transitions if each.failing is part]
            behind = set(closure(targets, others)) - set(closure([machine.initial], others))
            found[part.path] |= {reading.places[each] for each in (*targets, *behind) if each}
    return dict(found)


class Failures:
    """`rates` replace the declared ones. `includes` has the topics of the omitted gates that count."""

    def __init__(
        self,
        shared: SharedModel,
        reading: Reading,
        draft: Draft,
        rates: Mapping[str, float],
        includes: Collection[str] = (),
    ) -> None:
        self.shared, self._draft, self._rates, self._includes = shared, draft, rates, frozenset(includes)
        self.failed_states = failed_states(reading)
        self.events: dict[FailureEvent, None] = {}
        """Those whose data the program uses."""
        self.obstacles: list[str] = []
        """What the model says and the program cannot follow."""
        self._phases = draft.timeline.mission.phases
        self._load = draft.timeline.by_phase([each.load for each in self._phases] or [1.0])
        self._logic = ErrorLogic(every_event=True)
        self._terms: dict[int, tuple[Expression, int]] = {0: (FALSE, 1), 1: (TRUE, 1)}
        """For each node of the logic, its condition and the number of terms in that."""
        self._modes: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self._marks: dict[str, list[Value]] = {}
        self._occurred: dict[FailureEvent, InState] = {}
        self._waiting: list[FailureEvent] = []
        self._demands: list[Decision] = []
        self._follows: list[Decision] = []
        self.holds = cache(self._holds)

    def during(self, holds: Callable[[PhaseNode], bool]) -> Expression:
        """Outside a mission, and before its first phase, a plain phase stands in."""
        plain, phases = holds(PhaseNode()), [holds(each) for each in self._phases]
        return self._draft.timeline.during(lambda x: phases[x.phase] if phases and x.phase >= 0 else plain)

    def inactive(self, parts: Iterable[str]) -> Expression:
        """The configuration switches all of them out."""
        paths = set(parts)
        return self.during(lambda phase: paths <= set(phase.inactive))

    def _holds(self, gate: LogicNode) -> Expression:
        settings = dict.fromkeys(frozenset(each.inactive) for each in (PhaseNode(), *self._phases))
        nodes = {each: self._logic.node(gate, Setting(each, self._includes)) for each in settings}
        return either(
            *(
                every(self.during(lambda x, at=at: nodes[frozenset(x.inactive)] == at), self._term(at))  # type: ignore[misc]
                for at in dict.fromkeys(nodes.values())
            )
        )

    def _term(self, root: int) -> Expression:
        logic, terms = self._logic.logic, self._terms
        for number in (each for each in logic.below([root]) if each not in terms):
            node = logic.nodes[number]
            inputs, size = [terms[each][0] for each in node.inputs], 1 + sum(terms[x][1] for x in node.inputs)
            if isinstance(node.key, FailureEvent):
                term = self._event(node.key)
            elif node.kind == "event" or size > _LARGEST:
                why = "is too large" if node.inputs else "reads `fails()`; use `failed()`"
                self.obstacles.append(f"the logic that the state machines depend on {why}")
                term, size = FALSE, 1
            elif node.kind == "at_least":
                count = operation("+", *(operation("if", each, ONE, ZERO) for each in inputs))
                term = operation(">=", count, Constant(float(node.minimum)))
            else:
                term = operation(node.kind, *inputs)
            terms[number] = term, size
        return terms[root][0]

    def _is_drawn(self, event: FailureEvent) -> bool:
        """Whether it is part of the rate that drives the «Failure» transitions of its part."""
        return _owner(event) in self.failed_states and not event.common_cause and event in self._own(event)

    def _own(self, event: FailureEvent) -> list[FailureEvent]:
        return self.shared.data.of[event.parts[0]] if event.parts else []

    def _event(self, event: FailureEvent) -> Expression:
        if self._is_drawn(event):
            failed = either(*sorted(self.failed_states[event.parts[0]], key=repr))
            return either(failed, self._machine(event)) if event.on_demand else failed
        if event.common_cause and not event.on_demand and event.fault not in self._lasting:
            return FALSE
        return self._machine(event) if event.can_occur else FALSE

    @cached_property
    def _lasting(self) -> set[str]:
        """The faults with a victim whose own states cannot show them."""
        return {
            event.fault
            for path, events in self.shared.data.of.items()
            if not any(map(self._is_drawn, events))
            for event in events
            if event.common_cause
        }

    def _machine(self, event: FailureEvent) -> InState:
        """Its actions come later, since they may depend on logic that reads the event."""
        if event not in self._occurred:
            machines = self._draft.machines
            self._occurred[event] = InState(len(machines), 1)
            machines.append(Automaton(event.name, _owner(event), ("Working", "Failed"), 0, (-1, -1)))
            self._waiting.append(event)
        return self._occurred[event]

    def mode(self, index: int, transition: Transition, factor: float = 1.0) -> None:
        """Note the action of a «Failure». It gets its rate in `finish`."""
        assert transition.failing
        self._modes[transition.failing.path].append((index, transition.share * factor))

    def finish(self) -> tuple[list[Decision], list[Decision]]:
        """Give the «Failure» actions their rates, and add all others. Gives the demands, and the strikes."""
        data, actions = self.shared.data, self._draft.actions
        self._drawn = {at: actions[at] for modes in self._modes.values() for at, _ in modes}
        self._victims: dict[FailureEvent, list[str]] = defaultdict(list)
        for path, modes in self._modes.items():
            own = [each for each in data.of[path] if self._is_drawn(each)]
            for at, share in modes:
                actions[at] = self._timed(actions[at], own, share, (path,))
            for event in (each for each in data.of[path] if each.common_cause and each.rate):
                self._victims[event].append(path)
            self._follow(path)
        for event in self._victims:
            self._event(event)
            self._waiting += [event] * (event not in self._occurred)
        for event in self._waiting:
            self._add_rate(event)
            if event in self._occurred:
                self._add_demands(event)
        return self._demands, [*map(self._strike, self._marks), *self._follows]

    def _running(self, part: str) -> Expression:
        duties = {key: x for x in self.shared.model.duties if part in x.parts for key in x.phases or [""]}
        if any(each.cycles for each in duties.values()):
            self.obstacles.append(f"the operating cycles of {part} have no times; draw them as states")
        return self.during(lambda x: not (part in x.inactive or x.key in duties or "" in duties))

    def _timed(
        self, action: Action, events: Sequence[FailureEvent], share: float, parts: tuple[str, ...]
    ) -> Action:
        """The action at this share of the hazard of the events, which are modes of one fault."""
        self._use(events)
        if not (events := [each for each in events if each.rate]):
            return replace(action, size=0.0, failing=parts)
        first, pace = events[0], self._load
        running = negation(self.inactive(parts)) if first.shock else either(*map(self._running, parts))
        if first.conditions:
            factor: Expression = ZERO
            for each in sorted(first.conditions, key=lambda each: each.factor):
                assert each.logic
                factor = operation("if", self.holds(each.logic), Constant(each.factor), factor)
            pace = operation("*", pace, factor)
        shape, declared = first.shape, [self._rates.get(x.rate_source, x.declared_rate) for x in events]
        weight = share * math.fsum(
            x.share * self._factor(x) * rate**shape for x, rate in zip(events, declared, strict=True)
        )
        action = replace(action, failing=parts, guard=every(action.guard, running))
        if shape == 1 or not weight:
            return replace(action, size=weight, pace=pace)
        scale = weight ** (-1 / shape) / math.gamma(1 + 1 / shape)
        pace = operation("if", running, pace, ZERO)
        return replace(action, kind="weibull", size=scale, shape=shape, age=first.age, pace=pace)

    def _factor(self, event: FailureEvent) -> float:
        """On its hazard, by the draws of its uncertain modes."""
        return math.prod(self._rates.get(each, 1.0) for each in event.uncertain_modes)

    def _chance(self, event: FailureEvent, probability: float, demands: int = 1) -> float:
        return -math.expm1(-demands * self._factor(event) * hazard_of(probability))

    def _use(self, events: Iterable[FailureEvent]) -> None:
        for event in events:
            self.events[event] = None
            for field in event.eClass.eAllStructuralFeatures():
                if field.name not in FOLLOWED and getattr(event, field.name):
                    self.obstacles.append(f"state machines cannot follow the {field.name} of {event.name}")
            wears = event.shape != 1 and (self.shared.model.life or event.replacement)
            if event.can_occur and (event.latent or wears):
                self.obstacles.append(
                    f"{event.name} depends on earlier flights, but state machines are run for one flight"
                )

    def _add_rate(self, event: FailureEvent) -> None:
        failed, victims = self._occurred.get(event), self._victims.get(event, [])
        if not event.rate or self._is_drawn(event):
            return
        exposed = [self._drawn[at].guard for path in victims for at, _ in self._modes[path]]
        action = self._onset(event, "fails " + ", ".join(event.parts) if event.common_cause else "fails")
        action = replace(action, kind="exponential", effects=self._marked(victims))
        action = replace(action, guard=either(action.guard, *exposed))
        self._draft.add(self._timed(action, [event], 1.0, tuple(event.parts) or ("",)))
        if failed and event.recovers:
            rate, working = event.recovery_rate or event.clearing_frequency * 3600, replace(failed, state=0)
            guard = every(failed, negation(self.inactive(event.parts)))
            moved = {"source": failed, "target": working, "moves": (working,)}
            self._draft.add(
                Action(name="recovers", part=action.part, guard=guard, kind="exponential", size=rate, **moved)  # type: ignore[arg-type]
            )

    def _onset(self, event: FailureEvent, name: str) -> Action:
        """The step into the event's failed state, which another exclusive mode of its fault rules out."""
        name += f" ({event.mode})" * bool(event.mode)
        action = Action(name=name, part=_owner(event), guard=FALSE, failing=tuple(event.parts))
        if event not in self._occurred:
            return action
        rivals = [x for x in self._own(event) if x.exclusive and x.fault == event.fault and x.can_occur]
        others = map(self._event, rivals) if event.exclusive and not self._is_drawn(event) else ()
        failed = self._occurred[event]
        return replace(action, guard=negation(either(failed, *others)), moves=(failed,))

    def _add_demands(self, event: FailureEvent) -> None:
        self._use([event])
        timeline, keys = self._draft.timeline, set(event.demand_phases)
        chance = self._chance(event, event.probability, event.demands)
        if at_outset := self._chance(event, event.predestined) or (0.0 if keys else chance):
            made = self._draft.variable(_owner(event), "demand made")
            self._demand(event, equals(made, 0), ((made.variable, ONE),), {"on demand": (TRUE, at_outset)})
        if keys and chance:
            opens = timeline.during(lambda x: x.end > x.start and not x.phase_time)
            last = self._draft.variable(_owner(event), "stage of the last demand", -1.0)
            due = every(opens, self.during(lambda phase: phase.key in keys))
            # It is noted in every stage, so that the next pass through a loop makes the demand again.
            changed = operation("!=", last, STAGE)
            self._demand(event, changed, ((last.variable, STAGE),), {"on demand": (due, chance)})
        for running in (
            dict.fromkeys(map(self._running, event.parts)) if event.on_start or event.on_stop else ()
        ):
            was, now = (
                self._draft.variable(_owner(event), "running", -1.0),
                operation("if", running, ONE, ZERO),
            )
            ways = {
                "on starting": (equals(was, 0), self._chance(event, event.on_start)),
                "on stopping": (equals(was, 1), self._chance(event, event.on_stop)),
            }
            changed = every(timeline.during(lambda x: x.phase >= 0), operation("!=", was, now))
            self._demand(event, changed, ((was.variable, now),), ways)

    def _demand(
        self, event: FailureEvent, due: Expression, note: Effects, ways: dict[str, tuple[Expression, float]]
    ) -> None:
        """A decision that is made when it is due. Each way to fail has a name, a condition and a probability."""
        demands = []
        for name, (condition, chance) in (each for each in ways.items() if each[1][1]):
            onset = self._onset(event, f"fails {name}")
            guard = every(due, condition, onset.guard)
            demands.append(
                self._draft.add(replace(onset, kind="demand", guard=guard, size=chance, effects=note))
            )
        passes = self._draft.at_once(_owner(event), f"a demand on {event.name}", due, note, event.origin)
        self._demands.append(replace(passes, demands=tuple(demands)))

    def _follow(self, part: str) -> None:
        """A failure that lasts, such as a failed swap, strikes a drawn part as soon as a «Failure» is enabled."""
        causes: list[Expression] = []
        for node in self.shared.failures(part):
            for each in inputs_of(node) if node in self.shared.standby.composed.values() else [node]:
                if not isinstance(each, FailureEvent):
                    causes.append(self.holds(each))
                elif each.on_demand:
                    causes.append(self._machine(each))
        if (cause := either(*causes)) != FALSE:
            seen = self._draft.variable(part, "has followed")
            due = every(
                cause, equals(seen, 0), either(*(self._drawn[at].guard for at, _ in self._modes[part]))
            )
            effects = ((seen.variable, ONE), *self._marked([part]))
            self._follows.append(self._draft.at_once(part, f"a failure of {part}", due, effects, Location()))

    def _marked(self, parts: Iterable[str]) -> Effects:
        """Note which modes are enabled now, since the first part to fail may change the guards of the others."""
        found = []
        for part in parts:
            if part not in self._marks:
                self._marks[part] = [self._draft.variable(part, "struck") for _ in self._modes[part]]
            for mark, (at, _) in zip(self._marks[part], self._modes[part], strict=True):
                found.append((mark.variable, operation("if", self._drawn[at].guard, ONE, ZERO)))
        return tuple(found)

    def _strike(self, part: str) -> Decision:
        """A struck part takes each failure mode that was enabled with the chance of its share."""
        marked = [equals(mark, 1) for mark in self._marks[part]]
        struck, clear = either(*marked), tuple((mark.variable, ZERO) for mark in self._marks[part])
        modes = [replace(self._drawn[at], size=share) for at, share in self._modes[part]]
        held = [every(x, y.source or TRUE) for x, y in zip(marked, modes, strict=True)]
        # Parts that share a machine move it on for each other.
        moved_on, demands = every(struck, negation(either(*held))), []
        for mode, kept in zip(modes, held, strict=True):
            total = math.fsum(each.size for each in modes if each.source == mode.source)
            guard, size = either(kept, every(moved_on, mode.guard)), mode.size / max(total, 1)
            action = replace(mode, kind="demand", guard=guard, size=size, effects=mode.effects + clear)
            demands.append(self._draft.add(replace(action, failing=(part,))))
        where = self.shared.places.parts[part].origin
        spared = self._draft.at_once(part, f"a common-cause failure of {part}", struck, clear, where)
        return replace(spared, demands=tuple(demands))


def _owner(event: FailureEvent) -> str:
    return event.common_cause or next(iter(event.parts), event.name)
