"""The behaviour model to a program (transforms/behaviour-to-program.md)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

from mbsa.analysis.dynamics import Machine, State, Transition
from mbsa.analysis.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    Extension,
    InState,
    Value,
    either,
    equals,
    every,
    negation,
    operation,
    substitute,
)
from mbsa.analysis.metamodel import LogicNode
from mbsa.analysis.program import ONE, STAGE, ZERO, Action, Automaton, Decision, Program
from mbsa.core.diagnostics import Location
from mbsa.design.metamodel import Part
from mbsa.readers.behaviour.drafts import Draft, Effects
from mbsa.readers.behaviour.failures import Failures
from mbsa.readers.behaviour.planning import PlanningRules
from mbsa.readers.behaviour.reader import Reading
from mbsa.readers.behaviour.timeline import Itinerary, Timeline
from mbsa.readers.behaviour.wiring import WrittenLogic

REST_OF_RATE, CONNECTORS, DEPENDENCIES = "rest of the rate", "connectors", "dependencies"
"""What state machines may leave out of the model."""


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


def drawn_shares(reading: Reading) -> dict[Part, float]:
    """For each part whose «Failure» transitions never take all of its rate, the most that they take."""
    shares: dict[Part, dict[InState, float]] = defaultdict(lambda: defaultdict(float))
    for each in reading.transitions():
        if each.failing and each.source:
            shares[each.failing][reading.places[each.source]] += each.share
    totals = {
        part: sum(max(y for x, y in own.items() if x.machine == at) for at in {x.machine for x in own})
        for part, own in shares.items()
    }
    return {part: total for part, total in totals.items() if total < 1 - 1e-9}


def _path(owner: Machine) -> str:
    return owner.part.path if owner.part else ""


class Lowering:
    def __init__(self, reading: Reading, planning: PlanningRules, mission: Itinerary, horizon: float) -> None:
        self.reading, self.planning, self.ends = reading, planning, end_states(reading)
        variables = list(reading.behaviour.variables)
        assigned = {variable for effects in reading.effects.values() for variable, _ in effects}
        changing = [
            at for at, x in enumerate(variables) if at in assigned or x.rate or x.physics or x.time_factors
        ]
        self._values: dict[int, Expression] = {
            at: Constant(each.initial) for at, each in enumerate(variables)
        }
        self._values |= {at: Value(number) for number, at in enumerate(changing, 1)}
        self._expressions = expressions = [
            *reading.guards.values(),
            *reading.rates.values(),
            *(value for effects in reading.effects.values() for _, value in effects),
            *(condition for conditions in reading.conditions.values() for condition in conditions),
        ]
        self.draft = draft = Draft(Timeline(mission, horizon, map(self._renumbered, expressions)))
        for machine, initial in zip(reading.behaviour.machines, reading.initial, strict=True):
            outcomes = tuple(
                list(self.ends).index(x.origin.xmi_id) if x.stops else -1 for x in machine.states
            )
            names = tuple(each.name for each in machine.states)
            draft.machines.append(Automaton(machine.name, _path(machine), names, initial, outcomes))
        # Constants stay readable for user physics.
        self._variables = [
            variables[at] for at in (*changing, *(x for x in range(len(variables)) if x not in changing))
        ]
        for each in self._variables:
            draft.variable(each.part.path if each.part else "", each.name, each.initial)
        self._landmarks = {
            name: draft.variable("", f"landmark {name}")
            for name in dict.fromkeys(name for each in reading.transitions() for name in each.landmarks)
        }

    def _renumbered(self, expression: Expression) -> Expression:
        return substitute(expression, lambda n: self._values[n.variable] if isinstance(n, Value) else None)

    def lowered(self, expression: Expression, ends_history: bool = False) -> Expression:
        def known(node: Expression) -> Expression | None:
            if isinstance(node, Extension) and node.name == "landmark":
                return (
                    equals(self._landmarks[node.argument], 1) if node.argument in self._landmarks else FALSE
                )
            if isinstance(node, Extension):
                return self.failures.holds(self._gate_of(node))
            return self.draft.timeline.lower(node)

        expression = self._renumbered(expression)
        if CONNECTORS in self._restored:
            expression = self.written.as_wired(expression)
        elif ends_history:
            expression = self.written.without_inactive(expression)
        return substitute(expression, known)

    def program(
        self, failures: Failures, gate_of: Callable[[Extension], LogicNode], restored: Collection[str] = ()
    ) -> Program:
        """`gate_of` gives the shared logic behind a condition, and `restored` names the omissions that count."""
        self.failures, draft, reading = failures, self.draft, self.reading
        self.written = WrittenLogic(failures, reading, self._expressions)
        self._gate_of, self._restored = gate_of, restored
        self._drawn_shares = drawn_shares(reading) if REST_OF_RATE in restored else {}
        for at, each in enumerate(self._variables, 1):
            draft.variables[at] = replace(
                draft.variables[at],
                rate=self.lowered(reading.rates[each]) if each in reading.rates else None,
                physics=each.physics,
                time_factors=tuple(each.time_factors),
                conditions=tuple(map(self.lowered, reading.conditions.get(each, ()))),
            )
        self._guards = {each: self._guard(each) for each in reading.transitions()}
        self._signals, self._goals = (
            _Signals(reading, draft),
            _Goals(self.planning, reading, draft, self._guards),
        )
        choices, others = list[Decision](), list[Decision]()
        signalled: dict[Part | None, list[Decision]] = defaultdict(list)
        # The states inside a composite state take their turn before it does.
        order = {machine.part: at for at, machine in enumerate(reading.behaviour.machines)}
        for machine in sorted(
            reading.behaviour.machines, key=lambda x: (order[x.part], -len(reading.ancestry(x.initial)))
        ):
            for state in machine.states:
                leaving = [each for each in machine.transitions if each.source is state]
                others += self._goals.progress(leaving)
                own = self._state(state, [each for each in leaving if not reading.heard(each)], state.choice)
                (choices if state.choice else others).extend(own)
                signalled[machine.part] += self._state(
                    state, [each for each in leaving if reading.heard(each)]
                )
        forks = [self._fork(stage) for stage in draft.timeline.forks]
        (demands, strikes), signals = failures.finish(), self._signals.dispatch(signalled, others)
        return Program(
            tuple(draft.machines),
            tuple(draft.variables),
            tuple(draft.actions),
            (*forks, *demands, *choices, *strikes, *signals, *others),
            tuple(draft.timeline.stages),
            tuple(self.ends.values()),
            draft.timeline.horizon,
        )

    def _guard(self, transition: Transition) -> Expression:
        assert transition.source
        guard = self.reading.guards.get(transition, TRUE)
        if transition.guard == "else" and not transition.source.regions:
            guard = TRUE
        terms = [self.reading.places[transition.source], self.lowered(guard, _stops(transition))]
        if outcome := self.planning.outcomes.get(transition):
            succeeds, fails = ([self.lowered(Extension("function", x)) for x in y] for y in outcome.functions)
            terms += [*map(negation, succeeds), *fails]
        return every(*terms)

    def _state(self, state: State, leaving: Sequence[Transition], choice: bool = False) -> list[Decision]:
        """Add the actions of these transitions, and give the decision among those that take no time."""
        draft, goals, place = self.draft, self._goals, self.reading.places[state]
        ready = {
            each: every(self._guards[each], self._signals.hears(each), goals.allow(each)) for each in leaving
        }
        plain = [x for x in leaving if x.kind == "plain" and (not x.triggers or self.reading.heard(x))]
        ranked = any(each in self.planning.outcomes or goals.rules(each) for each in plain)
        for each in (each for each in leaving if each.guard == "else"):
            others = (
                ready[x] for x in plain if x.guard != "else" and (each.kind == "plain" or not x.triggers)
            )
            ready[each] = every(ready[each], negation(either(*others)))
        actions = {each: self._action(each, ready[each], each in plain) for each in leaving}
        indices: dict[str, list[int]] = defaultdict(list)
        for each, action in actions.items():
            if each in plain:
                # Two reasons for the same step are no conflict. Among the planner's rules, an end state wins.
                first = [
                    ready[x]
                    for x in plain
                    if (
                        plain.index(x) < plain.index(each)
                        and (actions[x].moves, actions[x].effects) == (action.moves, action.effects)
                    )
                    or (ranked and not _stops(each) and (_stops(x) or plain.index(x) < plain.index(each)))
                ]
                action = goals.delay(
                    each, replace(action, guard=every(action.guard, negation(either(*first))))
                )
            indices[action.kind].append(draft.add(action))
            if each.failing:
                self.failures.mode(len(draft.actions) - 1, each, 1 / self._drawn_shares.get(each.failing, 1))
        demands, plains = tuple(indices["demand"]), tuple(indices["plain"])
        enabled = place if choice else either(*(draft.actions[each].guard for each in demands + plains))
        name = f"{state.name} of {draft.machines[place.machine].name}"
        return [] if enabled == FALSE else [Decision(enabled, demands, plains, name, place, state.origin)]

    def _action(self, transition: Transition, guard: Expression, plain: bool) -> Action:
        reading = self.reading
        assert transition.source and transition.target
        source, effects = reading.places[transition.source], []
        for variable, value in reading.effects[transition]:
            renumbered = self._values[variable]
            assert isinstance(renumbered, Value)
            effects.append((renumbered.variable, self.lowered(value)))
        effects += [(self._landmarks[name].variable, ONE) for name in transition.landmarks]
        clocked = transition.kind in ("delay", "weibull")
        kinds = {"failure": "exponential", "plain": "plain" if plain else "external"}
        return Action(
            name=transition.name,
            part=self.draft.machines[source.machine].part,
            id=transition.origin.xmi_id,
            source=source,
            target=reading.places[transition.target],
            moves=reading.moves[transition],
            guard=guard,
            effects=(*effects, *self._signals.effects(transition), *self._goals.effects(transition)),
            kind=kinds.get(transition.kind, transition.kind),  # type: ignore[arg-type]
            size=transition.rate or transition.hours or transition.probability,
            shape=transition.shape,
            pace=guard if clocked else ONE,
            restart=source if clocked else None,
            where=transition.origin,
        )

    def _fork(self, stage: int) -> Decision:
        draft, here, demands = self.draft, equals(STAGE, stage), []
        for way, following in draft.timeline.forks[stage]:
            name = (
                "ends" if way.phase is None else f"goes on to {draft.timeline.mission.phases[way.phase].name}"
            )
            guard, effects = (
                every(here, self.lowered(way.guard)),
                ((STAGE.variable, Constant(float(following))),),
            )
            action = Action(
                name=name, part="mission", guard=guard, effects=effects, kind="demand", size=way.probability
            )
            demands.append(draft.add(action))
        return Decision(here, tuple(demands), (), "a decision of the mission", None, Location())


def _stops(transition: Transition) -> bool:
    return bool(transition.target and transition.target.stops)


class _Signals:
    """Each part that waits for signals has a queue. Its regions all see the first signal, which is then dropped."""

    def __init__(self, reading: Reading, draft: Draft) -> None:
        self._reading, self._draft = reading, draft
        self._codes: dict[Part | None, dict[str, int]] = defaultdict(dict)
        self._reacted: dict[Machine, Value] = {}
        for machine in reading.behaviour.machines:
            codes = self._codes[machine.part]
            for signal in (name for each in machine.transitions for name in reading.heard(each)):
                codes.setdefault(signal, len(codes) + 1)
                if machine not in self._reacted:
                    self._reacted[machine] = draft.variable(_path(machine), "has reacted")
        sends = [each for found in reading.sends.values() for each in found]
        self._queues = {
            part: [
                draft.variable(part.path, "queued signal")
                for _ in range(2 + sum(each.signal in codes and part in each.receivers for each in sends))
            ]
            for part, codes in self._codes.items()
            if part and codes
        }

    def hears(self, transition: Transition) -> Expression:
        if not (signals := self._reading.heard(transition)):
            return TRUE
        machine = self._reading.machine(transition.source)
        assert machine.part
        first, codes = self._queues[machine.part][0], self._codes[machine.part]
        return every(
            either(*(equals(first, codes[each]) for each in signals)), equals(self._reacted[machine], 0)
        )

    def effects(self, transition: Transition) -> Effects:
        reading, found = self._reading, list[tuple[int, Expression]]()
        if reading.heard(transition):
            # An inner transition overrides an outer one, and a state that is entered has missed the signal.
            served = [reading.machine(each) for each in reading.ancestry(transition.source)]
            served += [reading.behaviour.machines[each.machine] for each in reading.moves[transition]]
            found += [
                (self._reacted[each].variable, ONE) for each in dict.fromkeys(served) if each in self._reacted
            ]
        for signal, receivers, condition in reading.sends[transition]:
            for part in (each for each in receivers if signal in self._codes.get(each, ())):
                queue, code = self._queues[part], Constant(float(self._codes[part][signal]))
                for at in reversed(range(len(queue))):
                    free = every(
                        condition, equals(queue[at], 0), *(negation(equals(x, 0)) for x in queue[:at][-1:])
                    )
                    found.append((queue[at].variable, operation("if", free, code, queue[at])))
        return tuple(found)

    def dispatch(
        self, triggered: dict[Part | None, list[Decision]], plain: Sequence[Decision]
    ) -> list[Decision]:
        """A part with a signal first finishes its own plain transitions, as in UML, and then reacts."""
        draft, found = self._draft, []
        for part, queue in self._queues.items():
            waiting, name = negation(equals(queue[0], 0)), f"the queue of signals of {part.path}"
            # A full queue would lose a signal. It fills only in a loop, and is reported as one.
            found.append(draft.at_once(part.path, name, negation(equals(queue[-1], 0)), (), part.origin))
            own = (
                each for each in plain if each.place and draft.machines[each.place.machine].part == part.path
            )
            found += [replace(each, enabled=every(waiting, each.enabled)) for each in own] + triggered[part]
            later: list[Expression] = [*queue[1:], ZERO]
            shifted = zip((slot.variable for slot in queue), later, strict=True)
            cleared = [
                (flag.variable, ZERO) for machine, flag in self._reacted.items() if machine.part is part
            ]
            found.append(draft.at_once(part.path, name, waiting, (*shifted, *cleared), part.origin))
        return found


class _Goals:
    """Sub-goals and durations.

    A transition waits until its sub-goals have held, in their order, and then takes its duration. Meanwhile it
    commands the machines below it: one that a sub-goal names takes an unguarded plain transition only on command, along
    the shortest way that needs no chance event.
    """

    def __init__(
        self, planning: PlanningRules, reading: Reading, draft: Draft, guards: dict[Transition, Expression]
    ) -> None:
        self._reading, self._draft, self._guards, self._goals = reading, draft, guards, planning.sub_goals
        ways = (way for goals in self._goals.values() for goal in goals for way in goal.alternatives)
        self._driven = {each.machine for way in ways for each in way}
        self._busy = {
            at: draft.variable(_path(machine), "transition under way")
            for at, machine in enumerate(reading.behaviour.machines)
            if any(each.duration for each in machine.transitions)
        }
        self._met = {
            x: draft.variable(x.name, "sub-goals met") for x, goals in self._goals.items() if len(goals) > 1
        }
        self._commanded: dict[Transition, Expression] = {}
        obedient = self._obedient()
        asked: dict[int, Expression] = defaultdict(lambda: FALSE)
        for transition, goals in self._goals.items():
            driven = self._source(transition).machine in self._driven
            active = every(
                guards[transition],
                self._idle(transition),
                self._commanded.get(transition, FALSE) if driven else TRUE,
            )
            for at, goal in enumerate(goals):
                wants = every(active, self._at_goal(transition, at), negation(self._holds(transition, at)))
                for way in goal.alternatives:
                    for number, state in enumerate(way):
                        steps = self._towards(state, obedient)
                        command = every(wants, *way[:number], negation(asked[state.machine]))
                        for each in steps:
                            self._commanded[each] = either(self._commanded.get(each, FALSE), command)
                        # The first command that a machine can follow is the only one.
                        asked[state.machine] = either(
                            asked[state.machine],
                            every(wants, *way[:number], either(*map(guards.__getitem__, steps))),
                        )

    def _source(self, transition: Transition) -> InState:
        return self._reading.places[transition.source]  # type: ignore[index]

    def _obedient(self) -> list[Transition]:
        """The transitions that a command can bring about, from the lowest parts up."""
        found: list[Transition] = []
        for each in reversed(list(self._reading.transitions())):
            reached = {move for other in found for move in self._reading.moves[other]}
            met = (any({*way} <= reached for way in goal.alternatives) for goal in self._goals.get(each, ()))
            if each.kind in ("plain", "delay") and not each.triggers and all(met):
                found.append(each)
        return found[::-1]

    def _towards(self, goal: InState, obedient: Iterable[Transition]) -> list[Transition]:
        """For each state from which commands lead to the goal, the transitions that start a shortest way."""
        found, layer, reached = list[Transition](), {goal}, {goal}
        while steps := [
            x for x in obedient if self._source(x) not in reached and layer & {*self._reading.moves[x]}
        ]:
            layer = set(map(self._source, steps))
            found, reached = found + steps, reached | layer
        return found

    def _idle(self, transition: Transition) -> Expression:
        busy = self._busy.get(self._source(transition).machine)
        return equals(busy, 0) if busy and transition.kind in ("plain", "demand") else TRUE

    def _at_goal(self, transition: Transition, at: int) -> Expression:
        return equals(self._met[transition], at) if transition in self._met else TRUE

    def _holds(self, transition: Transition, at: int) -> Expression:
        return either(*(every(*way) for way in self._goals[transition][at].alternatives))

    def rules(self, transition: Transition) -> bool:
        return transition in self._goals or transition in self._commanded

    def allow(self, transition: Transition) -> Expression:
        if goals := self._goals.get(transition):
            last = len(goals) - 1
            return every(
                self._idle(transition), self._at_goal(transition, last), self._holds(transition, last)
            )
        # A transition with a guard or a trigger reacts to that by itself, and so does a way out of a choice.
        reacts = transition.guard or transition.triggers or (transition.source and transition.source.choice)
        waits = self._source(transition).machine in self._driven and transition.kind == "plain" and not reacts
        return every(self._idle(transition), self._commanded.get(transition, FALSE) if waits else TRUE)

    def progress(self, leaving: Iterable[Transition]) -> list[Decision]:
        found = []
        for each in (each for each in leaving if each in self._met):
            count = range(len(self._goals[each]) - 1)
            guard = every(
                self._guards[each],
                either(*(every(self._at_goal(each, at), self._holds(each, at)) for at in count)),
            )
            effects = ((self._met[each].variable, operation("+", self._met[each], ONE)),)
            found.append(self._draft.at_once("", f"a sub-goal of {each.name}", guard, effects, each.origin))
        return found

    def effects(self, transition: Transition) -> Effects:
        """A machine that moves forgets what it had begun."""
        moved = {each.machine for each in self._reading.moves[transition]}
        begun = [y for x, y in self._busy.items() if x in moved] + [
            y for x, y in self._met.items() if self._source(x).machine in moved
        ]
        return tuple((each.variable, ZERO) for each in begun)

    def delay(self, transition: Transition, action: Action) -> Action:
        """With a duration, the plain action only starts the transition, and a delay completes it."""
        if not (transition.duration and action.source):
            return action
        busy, number = self._busy[action.source.machine], float(len(self._draft.actions) + 1)
        guard, effects = every(action.source, equals(busy, number)), (*action.effects, (busy.variable, ZERO))
        self._draft.add(
            replace(
                action,
                kind="delay",
                size=transition.duration,
                guard=guard,
                pace=guard,
                restart=action.source,
                effects=effects,
            )
        )
        return Action(
            name=action.name,
            part=action.part,
            guard=action.guard,
            effects=((busy.variable, Constant(number)),),
        )
