"""The slice of a query: the phases and events that can affect its failure or a guard, and their features."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cache, cached_property, reduce
from operator import or_
from typing import Literal

from mbsa.analysis.error_logic import ALWAYS, NEVER, ErrorLogic, Setting, Signal, atoms
from mbsa.analysis.features import Feature
from mbsa.analysis.hazards import TYPED, Exposure, Life, Parameters, Schedule
from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import (
    SECONDS_PER,
    AnalysisModel,
    Branch,
    Duty,
    FailureEvent,
    LogicNode,
    PhaseNode,
    Query,
)
from mbsa.analysis.mission import Course, MissionGraph, Next, Visit, unfold
from mbsa.analysis.problem import Stage, mean_executions, stages_in_order, weighted_sum
from mbsa.analysis.ticks import Recovery, Ticks, exactly
from mbsa.analysis.timeless import timeless_targets, ways_to_stages
from mbsa.core.diagnostics import Undecided

Treatment = Literal["lasting", "absent", "unconditional", "early", "fastest", "slowest"]
"""A simpler stand-in for an event, which makes it occur no less often or no more often than it does."""
Conditions = tuple[tuple[Signal, float], ...]
_LASTING = Recovery()


@dataclass(frozen=True)
class Slice:
    """Events go by their atoms, and the stages' targets and guards are signals."""

    slicer: Slicer
    schedule: Schedule
    metric: str
    stages: tuple[Stage, ...]
    times: tuple[Fraction, ...] = ()
    includes: frozenset[str] = frozenset()
    credits_recovery: bool = True
    treatments: frozenset[tuple[int, Treatment]] = frozenset()
    parameters: Parameters = TYPED
    nodes: tuple[int, ...] = field(default=(), compare=False)
    """Each stage's target as a node of the logic, which keeps the structure that the modeller gave it."""
    gates: tuple[tuple[LogicNode, ...], ...] = field(default=(), compare=False)
    """The gates of the model behind each of these nodes."""
    is_timeless: bool = field(default=False, compare=False)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Slices are the keys of many caches, and their stages are slow to hash."""
        return hash(tuple(getattr(self, each.name) for each in fields(self) if each.compare))

    @property
    def logic(self) -> ErrorLogic:
        return self.slicer.logic

    @property
    def start(self) -> Next:
        return self.schedule.course.start

    @property
    def phases(self) -> list[PhaseNode]:
        return [visit.phase for visit in self.schedule.course.visits]

    @property
    def seconds_per_unit(self) -> int:
        return SECONDS_PER[self.slicer.model.time_unit]

    def setting(self, phase: PhaseNode) -> Setting:
        return Setting(self.schedule.inactive[phase], self.includes)

    def with_targets(self, nodes: Iterable[int]) -> Slice:
        """The same mission and window, with another node of the logic to watch in each stage."""
        nodes = tuple(nodes)
        stages = (
            replace(s, target=self.logic.signal(node)) for s, node in zip(self.stages, nodes, strict=True)
        )
        return replace(self, stages=tuple(stages), nodes=nodes)

    @cached_property
    def timeless(self) -> Slice:
        """For cut sets: its targets do not look back, and include what leads the mission to their stages."""
        if self.is_timeless:
            return self
        return replace(self.with_targets(timeless_targets(self, ways_to_stages(self))), is_timeless=True)

    def beyond(self, circumstances: Container[FailureEvent]) -> Slice:
        """Timeless, and without what these events alone bring about in the same stage and order."""
        logic, ways = (
            self.logic.logic,
            [Logic.TRUE] * len(self.nodes) if self.is_timeless else ways_to_stages(self),
        )
        calm = self.logic.given([*self.nodes, *ways], circumstances)
        added = self.with_targets(
            logic.all_of([node, logic.negate(logic.all_of([calm[node], calm[way]]))])
            for node, way in zip(self.nodes, ways, strict=True)
        )
        return replace(self.with_targets(timeless_targets(added, ways)), is_timeless=True)

    def nodes_given(
        self, possible: Container[FailureEvent], certain: Container[FailureEvent] = ()
    ) -> list[int]:
        """Each stage's target if the `certain` events have occurred, and of the others only the `possible` can."""
        copies = self.logic.given(self.nodes, possible, certain)
        return [copies[node] for node in self.nodes]

    def on_flight(self, number: int) -> Slice:
        return replace(self, parameters=replace(self.parameters, flight=number))

    def treating(self, events: Iterable[int], treatment: Treatment) -> Slice:
        return replace(self, treatments=self.treatments | {(atom, treatment) for atom in events})

    def is_treated(self, atom: int, treatment: Treatment) -> bool:
        return (atom, treatment) in self.treatments

    def exposure(self, atom: int) -> Exposure:
        return self.schedule.exposure(self.logic.events[atom])

    def life(self, atom: int, parameters: Parameters | None = None) -> Life:
        event = self.logic.events[atom]
        return Life(event, parameters or self.parameters, self.slicer.per_flight(event))

    def recovery(self, atom: int) -> Recovery:
        """Without credit a fault lasts. One that a guard reads does not, since that could make the route safer."""
        event = self.logic.events[atom]
        if not event.recovers or self.is_treated(atom, "lasting"):
            return _LASTING
        if self.credits_recovery or self.steering >> atom & 1:
            return Recovery(event.recovery_rate, event.clearing_frequency)
        return _LASTING

    @property
    def window_is_empty(self) -> bool:
        """By the activity and the earliest times, with guards that can never read `error` reading `ok`."""
        queue = sorted((Fraction(0), to) for to, _ in self.start if to is not None)
        seen = set()
        while queue:
            start, number = heapq.heappop(queue)
            if number in seen or (self.times and start >= self.times[-1]):
                continue
            seen.add(number)
            stage = self.stages[number]
            if stage.in_window:
                return False
            never = sum(1 << at for at, guard in enumerate(reversed(stage.guards)) if not guard)
            for reading, route in enumerate(stage.routes):
                for to, _ in route if not reading & never else ():
                    if to is not None:
                        heapq.heappush(queue, (start + stage.ticks.total, to))
        return True

    def telling_times(self, count: int = 20) -> list[float]:
        """For a curve: even steps on the ticks, and the ends of the phases. With loops, up to twice the mean time."""
        stages, order = self.stages, stages_in_order(self.stages)
        starts: dict[int | None, set[Fraction]] = defaultdict(
            set, {to: {Fraction(0)} for to, _ in self.start}
        )
        ends: set[Fraction] = set()
        for at in order or ():
            own = {pick(starts[at]) + stages[at].ticks.total for pick in (min, max) if starts[at]}
            ends |= own
            for to in {to for route in stages[at].routes for to, _ in route}:
                starts[to] |= own
        mean = weighted_sum([float(each.ticks.total) for each in stages], executions_of(self.schedule.course))
        last, ticks = max(ends, default=Fraction(2 * mean)), self.slicer.model.ticks_per_unit
        steps = {Fraction(math.ceil(last * step / count * ticks), ticks) for step in range(1, count + 1)}
        return [float(time) for time in sorted(ends | {each for each in steps if each < last or not ends})]

    @cached_property
    def steering(self) -> Signal:
        """The events that guards depend on."""
        return self._with_conditions(
            self.logic.events_under(g for stage in self.stages for g in stage.guards)
        )

    @cached_property
    def events(self) -> list[int]:
        read = self._with_conditions(self.logic.events_under(stage.target for stage in self.stages))
        found = read | self.steering
        for modes in self._rivals(found):
            found = self._with_conditions(found | modes)
        return [atom for atom in atoms(found) if not self.is_treated(atom, "absent")]

    @cached_property
    def inputs(self) -> set[str]:
        """The keys of the rates and the uncertain modes behind its events."""
        return {key for atom in self.events for key in self.logic.events[atom].sources}

    @cached_property
    def carried_over(self) -> list[FailureEvent]:
        """The events that differ from flight to flight."""
        return [
            event for atom in self.events if any(self.slicer.per_flight(event := self.logic.events[atom]))
        ]

    @cached_property
    def fatal(self) -> set[int]:
        """The recovering events that end the analysis in the tick in which they occur, so that recovery is moot."""
        return {
            atom
            for atom in self.events
            if self.logic.events[atom].recovers and self.metric in ("probability", "mttf")
            if all(
                stage.in_window and stage.target >> atom & 1
                for stage, hours in zip(self.stages, self.exposure(atom).hours, strict=True)
                if hours
            )
        }

    @cached_property
    def conditions(self) -> dict[int, Conditions]:
        """For the events that age only at times: pairs of a signal and the factor that it gives."""
        found = {atom: own for atom in self.events if (own := self._declared_conditions(atom))}
        for atom, modes in self.rivalries.items():
            free = self.logic.vote(1, [modes & ~(1 << atom)], "not")
            own = found.get(atom, ((ALWAYS, 1.0),))
            found[atom] = tuple((self.logic.vote(2, [signal, free]), x) for signal, x in own)
        return found

    @cached_property
    def rivalries(self) -> dict[int, Signal]:
        """For each exclusive mode, all those of its fault. Modes that are only ever read together need none."""
        if not (rivals := self._rivals(reduce(or_, (1 << atom for atom in self.events), NEVER))):
            return {}
        roots = [each for stage in self.stages for each in (stage.target, *stage.guards)]
        roots += [signal for atom in self.events for signal, _ in self._declared_conditions(atom)]
        signals = self.logic.signals_under(roots)
        apart = (each for each in rivals if any(signal & each not in (0, each) for signal in signals))
        return {x: modes for modes in apart for x in atoms(modes) if not self.is_treated(x, "unconditional")}

    def _rivals(self, events: Signal) -> list[Signal]:
        """The exclusive modes of each fault that has one among the events."""
        found = (self.logic.events[atom] for atom in atoms(events))
        return [self.slicer.modes_of(fault) for fault in dict.fromkeys(x.fault for x in found if x.exclusive)]

    def _with_conditions(self, events: Signal) -> Signal:
        fresh = events
        while fresh:
            signals = [signal for atom in atoms(fresh) for signal, _ in self._declared_conditions(atom)]
            fresh = self.logic.events_under(signals) & ~events
            events |= fresh
        return events

    def _declared_conditions(self, atom: int) -> Conditions:
        event = self.logic.events[atom]
        if not event.conditions or {(atom, "unconditional"), (atom, "absent")} & self.treatments:
            return ()
        phases = [phase for phase, hours in zip(self.phases, self.exposure(atom).hours, strict=True) if hours]
        found = {
            tuple(
                (self.logic.signal(self.logic.node(each.logic, setting)), each.factor)
                for each in event.conditions
                if each.logic
            )
            for setting in dict.fromkeys(map(self.setting, phases))
        }
        if len(found) > 1:
            raise Undecided(
                f"what brings in {event.parts[0]} differs between configurations; keep what the members of its "
                "standby group depend on active while they are"
            )
        return found.pop() if found else ()

    @cached_property
    def hours_before(self) -> dict[Exposure, tuple[tuple[float, float], ...]]:
        """For the exposures of events that wear: the least and the most hours of use as each stage begins."""
        worn = {self.exposure(atom) for atom in self.events if self.logic.events[atom].shape != 1}
        order = None if self.metric == "mttf" else stages_in_order(self.stages)
        found = {}
        for exposure in worn:
            ages: dict[int | None, list[float]] = defaultdict(list, {to: [0.0] for to, _ in self.start})
            for at in order or ():
                hours = exposure.hours[at] * self.parameters.length(self.phases[at])
                for to in {to for route in self.stages[at].routes for to, _ in route} if ages[at] else ():
                    ages[to] += [min(ages[at]) + hours, max(ages[at]) + hours]
            found[exposure] = tuple(
                (0.0, math.inf) if order is None else (min(ages[at], default=0), max(ages[at], default=0))
                for at in range(len(self.stages))
            )
        return found

    def hazards_by_stage(self, atom: int) -> list[float]:
        """The hazard of ageing in one execution of each stage.

        Where a worn event's age at a stage differs between routes, its treatment says which rate stands in.
        """
        life, exposure = self.life(atom), self.exposure(atom)
        hours = [
            each * self.parameters.length(x) for each, x in zip(exposure.hours, self.phases, strict=True)
        ]
        if life.shape == 1:
            return [life.rate * each for each in hours]
        spans = list(zip(self.hours_before[exposure], hours, strict=True))
        if self.is_worn(atom):
            return [float(life.ageing(least, more)) for (least, _), more in spans]
        pick, waits = max if self.is_treated(atom, "fastest") else min, atom in self.conditions
        ends = ((0.0 if waits else least, most + more, more) for (least, most), more in spans)
        return [more and more * pick(life.rate_at(first), life.rate_at(last)) for first, last, more in ends]

    def is_worn(self, atom: int) -> bool:
        steadied = {(atom, "fastest"), (atom, "slowest")} & self.treatments
        return self.logic.events[atom].shape != 1 and not steadied

    @cached_property
    def dependent(self) -> Signal:
        """The events that age only at times, and those that decide when."""
        signals = [signal for own in self.conditions.values() for signal, _ in own]
        return reduce(or_, (1 << atom for atom in self.conditions), self.logic.events_under(signals))

    @cached_property
    def sources(self) -> dict[Feature, list[int]]:
        """The features that events bring in, each with those events."""
        found = defaultdict(list)
        watched = self.logic.events_under(stage.target for stage in self.stages)
        recovering = {atom for atom in self.events if not self.recovery(atom).permanent}
        is_timed = (
            self.metric != "probability" or bool(self.times) or any(watched >> x & 1 for x in recovering)
        )
        for atom in self.events:
            event, exposure = self.logic.events[atom], self.exposure(atom)
            is_worn, recovers, is_dependent = (
                self.is_worn(atom),
                atom in recovering,
                self.dependent >> atom & 1,
            )
            is_cycled = exposure.is_cycled and not self.is_treated(atom, "early")
            causes = {each.cause for each in event.conditions}
            varies = is_worn and any(not math.isclose(*pair) for pair in self.hours_before[exposure])
            holds = {
                Feature.COMMON_CAUSE: len(event.parts) > 1,
                Feature.DEMANDS: event.on_demand,
                Feature.CYCLES: is_cycled,
                Feature.STANDBY: "standby" in causes or event.predestined,
                Feature.DEPENDENCIES: "dependency" in causes,
                Feature.EXCLUSIVE_MODES: event.exclusive,
                Feature.LATENT: event.latent,
                Feature.WEAR: is_worn,
                Feature.RECOVERY: recovers and watched >> atom & 1,
                Feature.RECOVERY_IN_GUARDS: recovers and self.steering >> atom & 1,
                Feature.WEAR_WITHIN_PHASES: is_worn and (is_timed or is_dependent or varies),
                Feature.CYCLES_WITHIN_PHASES: is_cycled
                and (is_timed or recovers or self._is_out_of_step(atom)),
                Feature.WEAR_WITH_RECOVERY: is_worn and recovers,
                Feature.RECOVERY_IN_STANDBY: recovers and is_dependent,
            }
            for feature in filter(holds.__getitem__, holds):
                found[feature].append(atom)
        return dict(found)

    def _is_out_of_step(self, atom: int) -> bool:
        """Events that depend on each other can share a cycle, but the order of unlike cycles would matter."""
        if not self.dependent >> atom & 1:
            return False
        ageing = [self.exposure(each).hours for each in atoms(self.dependent) if self.logic.events[each].rate]
        unlike = any(len(set(hours) - {0.0}) > 1 for hours in zip(*ageing, strict=True))
        return unlike or any(self.exposure(atom).demands)

    @cached_property
    def features(self) -> frozenset[Feature]:
        stages, logic = self.stages, self.logic
        votes = [logic.votes[atom] for atom in logic.votes_under(stage.target for stage in stages)]
        in_guards = (logic.votes[atom] for atom in logic.votes_under(g for s in stages for g in s.guards))
        negated = logic.events_under(each for vote in votes if vote.operator == "not" for each in vote.inputs)
        holds = {
            Feature[self.metric.upper()]: True,
            Feature.CURVE: self.times,
            Feature.LOADS: any(phase.load != 1 for phase in self.phases),
            Feature.CONFIGURATIONS: any(self.schedule.inactive.values()),
            Feature.BRANCHES: any(
                len(each) > 1 for each in (self.start, *(r for s in stages for r in s.routes))
            ),
            Feature.LOOPS: stages_in_order(stages) is None,
            Feature.GUARDS: any(stage.guards for stage in stages),
            # What is settled at the outset never changes, so negating it cannot end a failure.
            Feature.NEGATION: any(not logic.events[atom].predestined for atom in atoms(negated)),
            Feature.AT_RISK: any(vote.operator == "earlier" for vote in (*votes, *in_guards)),
        }
        return frozenset([*filter(holds.__getitem__, holds), *self.sources])


class Slicer:
    """Holds what all queries of a model share."""

    def __init__(self, model: AnalysisModel, every_event: bool = False) -> None:
        self.model = model
        self.logic = ErrorLogic(every_event)
        self.graph = MissionGraph(model)
        self.slice = cache(self._slice)
        self.schedule = cache(self._schedule)
        self.per_flight = cache(self._per_flight)
        self.modes_of = cache(self._modes_of)
        self._ticks = cache(Ticks.of)

    def phase(self, key: str) -> PhaseNode:
        return next(node for node in self.model.nodes if isinstance(node, PhaseNode) and node.key == key)

    @cached_property
    def _memory(self) -> int:
        events = [event for event in self.model.events if event.on_demand]
        if any(event.on_start or event.on_stop for event in events):
            return 2
        return int(any(not event.demand_phases for event in events))

    def _schedule(
        self,
        route: tuple[str, ...] = (),
        avoided: frozenset[Branch] | None = frozenset(),
        window: tuple[str, PhaseNode | None] = ("mission", None),
        whole: bool = False,
        idle: tuple[Duty, ...] = (),
        stand_ins: tuple[PhaseNode, ...] = (),
    ) -> Schedule:
        """With None for `avoided`, only the fixed route is flown."""
        graph = None if avoided is None else MissionGraph(self.model, avoided) if avoided else self.graph
        replaced = {each.key: each for each in stand_ins}
        phases = [replaced.get(key) or self.phase(key) for key in route]
        course = unfold(graph, phases, *window, whole=whole, memory=self._memory)
        return Schedule(self.model, course, idle)

    def _slice(self, query: Query) -> Slice:
        schedule = self.schedule(
            tuple(query.route),
            frozenset(query.avoided) if query.follows_mission else None,
            (query.scope, query.phase),
            query.metric == "mttf",
            tuple(query.idle),
            tuple(query.stand_ins),
        )
        includes = frozenset(query.includes)
        lines = [(line.logic, set(line.phases)) for line in query.lines if line.logic]
        stages, nodes, roots = [], [], []
        for visit in schedule.course.visits:
            setting = Setting(schedule.inactive[visit.phase], includes)
            # A failure counts as new only if there was none in the tick before, which may lie outside the window.
            watched = lines if visit.in_window or query.metric == "number_of_failures" else []
            roots.append(
                gates := tuple(gate for gate, phases in watched if not phases or visit.phase.key in phases)
            )
            nodes.append(self.logic.logic.any_of([self.logic.node(gate, setting) for gate in gates]))
            stages.append(self.stage(visit, self.logic.signal(nodes[-1]), setting))
        times = tuple(map(exactly, query.curve_times))
        credited = query.recovery == "credited"
        return Slice(
            self,
            schedule,
            query.metric,
            tuple(stages),
            times,
            includes,
            credited,
            nodes=tuple(nodes),
            gates=tuple(roots),
        )

    def stage(self, visit: Visit, target: Signal, setting: Setting, every_guard: bool = False) -> Stage:
        routes = tuple(visit.routes.values())
        # A guard whose reading changes nothing that matters here needs no tracking.
        guards = visit.guards if every_guard or len(set(routes)) > 1 else ()
        return Stage(
            phase=visit.phase.name,
            ticks=self._ticks(visit.phase.time, self.model.ticks_per_unit),
            in_window=visit.in_window,
            target=target,
            guards=tuple(self.logic.signal(self.logic.node(guard, setting)) for guard in guards),
            routes=routes if guards else routes[:1],
        )

    @cached_property
    def _by_fault(self) -> dict[str, list[FailureEvent]]:
        found = defaultdict(list)
        for event in self.model.events:
            found[event.fault].append(event)
        return found

    def events_of(self, fault: str) -> list[FailureEvent]:
        return self._by_fault[fault]

    def _modes_of(self, fault: str) -> Signal:
        modes = (event for event in self.events_of(fault) if event.exclusive)
        return reduce(or_, (self.logic.signal(self.logic.node(event)) for event in modes), NEVER)

    @cached_property
    def average_flight(self) -> tuple[Schedule, list[float]]:
        """The mission on which nothing fails, with the mean number of executions of each visit.

        Where the operator chooses, it is the longest choice. With no mission and no typed flight, it is the longest
        typed time.
        """
        if self.model.start:
            schedules = [self.schedule((), frozenset(avoided)) for avoided in self.graph.choices()]
        else:
            nodes = [self.model.flight] if self.model.flight else self.model.nodes
            schedules = [self.schedule((node.key,), None) for node in nodes]
        flights = [(each, executions_of(each.course)) for each in schedules]
        return max(flights, key=lambda flight: _hours(*flight))

    @property
    def flight_hours(self) -> float:
        return _hours(*self.average_flight)

    def _per_flight(self, event: FailureEvent) -> tuple[float, float]:
        """The hours of use and the hazard of demands that an event carries over from each earlier flight."""
        if not (event.latent or (event.shape != 1 and (event.replacement or self.model.life))):
            return 0.0, 0.0
        schedule, executions = self.average_flight
        exposure = schedule.exposure(event)
        return weighted_sum(exposure.hours, executions), weighted_sum(exposure.demands, executions)


def executions_of(course: Course) -> list[float]:
    """The mean number of executions of each visit, if nothing fails."""
    return mean_executions(course.start, [visit.without_faults for visit in course.visits])


def _hours(schedule: Schedule, executions: list[float]) -> float:
    return weighted_sum([schedule.hours(visit.phase) for visit in schedule.course.visits], executions)
