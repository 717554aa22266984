"""A project's state machines and their limits, ready to be compiled for any length of time."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from mbsa.analysis.expressions import FALSE, Extension, InState, every, negation
from mbsa.analysis.hazards import Parameters
from mbsa.analysis.metamodel import SECONDS_PER, FailureEvent, LogicNode, MissionNode
from mbsa.analysis.mission import MissionGraph
from mbsa.analysis.program import SAME_TIME, Program
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.core.results import Claim
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.behaviour import lint, rules
from mbsa.readers.behaviour.failures import Failures
from mbsa.readers.behaviour.lowering import DEPENDENCIES, Lowering, end_states
from mbsa.readers.behaviour.planning import PlanningRules
from mbsa.readers.behaviour.reader import read_behaviour
from mbsa.readers.behaviour.timeline import Itinerary, WayOn
from mbsa.readers.omissions import UNCOVERED
from mbsa.readers.shared import SharedModel, shared_model


@dataclass(frozen=True)
class Cutoff:
    """When a limit holds: at the end of a phase, or else at a time, or else at the end of the mission."""

    name: str = ""
    time: float = math.inf
    phase: int | None = None


@dataclass(frozen=True)
class EndStateLimit:
    claim: Claim
    requirement: Element
    ends: tuple[int, ...]
    survival: bool
    cutoffs: tuple[Cutoff, ...]


@dataclass(frozen=True)
class LoweredProgram:
    program: Program
    events: list[FailureEvent]
    """Those of the shared model whose data it uses."""
    obstacles: list[str]
    """What the model says and it does not follow."""

    def faithful(self) -> Program:
        """The program, if probabilities may be taken from it."""
        if self.obstacles:
            raise Undecided(self.obstacles[0])
        return self.program


class Dynamics:
    """Problems go to the project's diagnostics."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.reading = read_behaviour(project)
        self.planning = PlanningRules(project, self.reading)
        self.end_states = end_states(self.reading)
        self.applications = [
            each
            for kind in ("EndStateProbability", "Survival")
            for each in project.model.applications("Dynamics", kind)
        ]

    @cached_property
    def shared(self) -> SharedModel:
        return shared_model(self.project)

    @cached_property
    def mission(self) -> Itinerary:
        return self._itinerary({})

    def _itinerary(self, factors: Mapping[str, float]) -> Itinerary:
        """`factors` scale the lengths of phases, by the key of the phase or of its activity."""
        model, graph = self.shared.model, MissionGraph(self.shared.model)
        if not graph.phases or self.shared.is_mission_broken:
            return Itinerary()
        guards, flaws = [each.guard for each in model.branches], []

        def ways(node: MissionNode) -> list[WayOn]:
            routing, found = graph.routing(node), []
            tests = [Extension("branch", str(guards.index(each))) for each in routing.guards]
            for reading, outcome in routing.outcomes.items():
                guard = every(*(x if bad else negation(x) for x, bad in zip(tests, reading, strict=True)))
                flaws.extend([f"{outcome.flaw.message}; {outcome.flaw.fix}"] if outcome.flaw else [])
                chances = outcome.chances.items()
                found += [
                    WayOn(graph.phases.index(x) if x else None, float(y), guard) for x, y in chances if y
                ]
            return found or [WayOn(None)]

        unit, lengths = SECONDS_PER[model.time_unit] / 3600, Parameters(lengths=factors)
        hours = [each.time * unit * lengths.length(each) for each in graph.phases]
        start, *onward = map(ways, (graph.initial, *graph.phases))
        return Itinerary(graph.phases, hours, start, onward, flaws)

    @cached_property
    def _functions(self) -> dict[str, LogicNode]:
        """By xmi:id, the gate at which each function has failed."""
        from mbsa.readers.reliability.functions import function_logic, gate_of_key

        shared = self.shared
        logic, failed = function_logic(self.project, lambda part: bool(shared.failures(part.path)))
        gate_of = shared.gates(logic, lambda key: gate_of_key(shared, key), {})
        return {function.id: gate_of(node) for function, node in failed.items()}

    def _gate_of(self, condition: Extension) -> LogicNode:
        shared, name = self.shared, condition.argument
        match condition.name:
            case "lost" | "failed":
                return (shared.lost if condition.name == "lost" else shared.failed)(name)
            case "branch":
                return shared.model.branches[int(name)].guard  # type: ignore[return-value]
            case "function":
                return self._functions[name]
        return shared.language.gate(condition)

    def compile(
        self, horizon: float, drawn: Mapping[str, float] | None = None, restored: Collection[str] = ()
    ) -> LoweredProgram:
        """`drawn` replaces rates and scales phases, by their keys. `restored` names the omissions that count."""
        mission = self._itinerary(drawn) if drawn else self.mission
        lowering = Lowering(self.reading, self.planning, mission, horizon)
        failures = Failures(
            self.shared, self.reading, lowering.draft, drawn or {}, {DEPENDENCIES} & {*restored}
        )
        program = lowering.program(failures, self._gate_of, restored)
        if UNCOVERED in restored:
            untold = self.shared.untold_uncovered(self.shared.mode_tests.values())
            failures.obstacles += (
                f"no guard reads {each.name}" for each in failures.events if each in untold
            )
        return LoweredProgram(program, list(failures.events), [*mission.flaws, *failures.obstacles])

    def program(self, horizon: float) -> Program:
        return self.compile(horizon).faithful()

    def validate(self) -> set[int]:
        """Check that the model can be simulated, and give the end states that it may reach."""
        lint.check_behaviour(self.shared, self.reading, self.planning)
        try:
            compiled = None if self.project.diagnostics.error_count else self.compile(math.inf)
        except Undecided:
            compiled = None
        if compiled is None:
            return set(range(len(self.end_states)))
        program = compiled.program
        lint.check_program(program, self.shared, self.reading)
        possible = [each for each in program.actions if each.guard != FALSE]
        starts = [InState(at, machine.initial) for at, machine in enumerate(program.machines)]
        found = closure(
            starts, lambda state: [x for each in possible if each.source == state for x in each.moves]
        )
        return {program.outcome((each,)) for each in found} - {-1}

    def limits(self) -> list[EndStateLimit]:
        # A model that is only planned need not be one that can be simulated.
        reachable = self.validate() if self.applications else set()
        return [self._limit(each, reachable) for each in self.applications]

    def _limit(self, application: Application, reachable: set[int]) -> EndStateLimit:
        report, where = self.project.diagnostics.add, application.location
        survival, keys = application.is_a("Dynamics", "Survival"), list(self.end_states)
        named = application.refs("endStates")
        for state in named:
            if state.id not in keys:
                message = f"{state.name} does not end a history of this system"
                report(rules.REQUIREMENT, where, message, "apply «EndState» to it")
            elif keys.index(state.id) not in reachable:
                message = f"no transition that can be taken leads to {state.name}"
                report(rules.REQUIREMENT, where, message, "correct its transitions and guards")
        if not named and not (survival and reachable):
            fix = "apply «EndState» to a state that can be reached, and name it in `endStates`"
            report(rules.REQUIREMENT, where, "it has no end state", fix)
        ends = tuple(
            at for at, key in enumerate(keys) if not named or any(key == state.id for state in named)
        )
        claim = self.project.claim(
            application.base,
            metric="reliability" if survival else "end_state_probability",
            limit=application.real("value"),
            at_least=survival or application.boolean("atLeast"),
        )
        return EndStateLimit(claim, application.base, ends, survival, self._cutoffs(application))

    def _cutoffs(self, application: Application) -> tuple[Cutoff, ...]:
        time, ends, flown = application.real("time"), self.mission.ends(), self.mission.phases
        phases, end, problem = (
            [self.shared.phases[x] for x in self.project.requirement(application.base).phases],
            max(ends.values()),
            None,
        )
        if time and phases:
            problem = "it has both a time and phases", "set `time` to 0, or remove the «refine» links"
        elif not 0 <= time <= end * (1 + SAME_TIME):
            problem = f"the time of {time:g} h is outside the mission", "correct `time`"
        elif not time and not flown:
            problem = "neither it nor a mission says how long histories last", "set `time`, in hours"
        if problem:
            self.project.diagnostics.add(rules.REQUIREMENT, application.location, *problem)
        named = (at for at in sorted(ends, key=ends.__getitem__) if flown and flown[at] in phases)
        found = tuple(Cutoff(f"end of {flown[at].name}", ends[at], at) for at in named)
        return found or (Cutoff(f"by {time:g} h", min(time, end)) if time else Cutoff(),)
