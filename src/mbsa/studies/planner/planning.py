"""From a model to its scenarios: the entry points of the planner."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache

from mbsa.analysis.expressions import FALSE, TRUE, Clock, Expression, Extension, InState, nodes, substitute
from mbsa.core.diagnostics import Location
from mbsa.core.settings import Deadline, Settings
from mbsa.design.project import Project
from mbsa.readers.behaviour.dynamics import Dynamics
from mbsa.readers.behaviour.parser import unknown
from mbsa.studies.planner import rules
from mbsa.studies.planner.domain import Domain
from mbsa.studies.planner.events import EventGraph
from mbsa.studies.planner.goals import Condition, GoalGraph, Move, Way
from mbsa.studies.planner.graph import MachineGraph, Projection, Stops
from mbsa.studies.planner.lint import check
from mbsa.studies.planner.listing import Listing
from mbsa.studies.planner.outcomes import Outcomes
from mbsa.studies.planner.reasoning import Reasoned
from mbsa.studies.planner.scenario import Level, Step
from mbsa.studies.planner.search import Census, explore

_TIME = Clock("time")
_QUICK = Settings(max_states=20_000)


def list_scenarios(
    project: Project,
    *,
    level: Level | None = None,
    revisits: int = 0,
    to: Sequence[str] | None = None,
    limit: int = 1000,
    allow_repair: bool = False,
    settings: Settings = _QUICK,
) -> Listing:
    """Counts the scenarios; they are made only as the result is iterated. Raises InputError or Undecided."""
    deadline, domain = Deadline(settings.time_limit), Domain(Dynamics(project))
    outcomes, diagram = Outcomes(domain), domain.dynamics.planning.diagram
    check(domain, outcomes, needs_end=not to)
    stops = _stops(domain, [to] if isinstance(to, str) else to or ())
    project.diagnostics.raise_errors()
    level = level or ("system" if domain.has_outcomes else "component")
    graph: MachineGraph
    if domain.is_simulated:
        graph = EventGraph(domain, stops, revisits)
    else:
        ways = outcomes.ways(settings, allow_repair) if level != "system" else {}
        graph = GoalGraph(domain, _moves(domain, ways), stops, revisits)
    view = _view(domain, outcomes, stops, level)
    seen = Projection(
        Reasoned(graph, diagram) if diagram.elements else graph, view, settings.max_states, deadline
    )
    census = Census.take(seen, settings.max_states)
    leader, root = domain.machines[0], project.parts[0]
    if census and not census.counts:
        message = f"no scenario is left at {level} level with --revisits {revisits}"
        fix = "raise --revisits; check the guards, sub-goals, absorption points and filters"
        project.diagnostics.add(rules.NO_SCENARIO, leader.origin, message, fix)
    return Listing(
        system=root.path,
        start=leader.initial.name if leader.part is root and leader.initial else "Start",
        level=level,
        revisits=revisits,
        source=census.scenarios() if census else explore(seen, settings.max_states),
        totals=census.counts if census else None,
        ranked=bool(census and census.ranked),
        limit=limit,
    )


def _stops(domain: Domain, wanted: Sequence[str]) -> Stops:
    stops: Stops = {}
    names: list[str] = []
    for number, machine in enumerate(domain.machines):
        for at, state in enumerate(machine.states):
            own = [state.name, f"{machine.part.path if machine.part else ''}.{state.name}"]
            names += own
            if any(name in wanted for name in own):
                stops[InState(number, at)] = state.name
            elif state.stops:
                stops[InState(number, at)] = None if wanted else state.name
    for name in wanted:
        if name not in names:
            problem, where = (
                unknown("there is no state", name, names),
                Location(str(domain.project.model.path)),
            )
            domain.project.diagnostics.add(rules.UNKNOWN_END, where, problem.message, problem.fix)
    return stops


def _moves(domain: Domain, ways: dict[Step, list[Way]]) -> list[Move]:
    # With random events, or with no durations at all, the durations do not tell the time.
    timed = any(_TIME in nodes(arrow.guard) for arrow in domain.arrows)
    timed &= all(arrow.transition.kind == "plain" for arrow in domain.arrows)
    timed &= any(arrow.step.duration for arrow in domain.arrows)
    return [
        Move(
            arrow,
            ways.get(arrow.step, [Way(arrow.step)]),
            None if arrow.guard == TRUE else _condition(arrow.guard, timed),
            # As typed, so that 0.1 h and 0.2 h make 0.3 h.
            Fraction(repr(arrow.step.duration)) if timed else Fraction(0),
        )
        for arrow in domain.arrows
    ]


def _condition(guard: Expression, timed: bool) -> Condition:
    """What it cannot know, such as a variable, may be true."""

    def holds(states: Sequence[int], time: Fraction, landmarks: frozenset[str]) -> bool:
        def known(node: Expression) -> float | None:
            if isinstance(node, InState):
                return states[node.machine] == node.state
            if isinstance(node, Extension) and node.name == "landmark":
                return node.argument in landmarks
            return float(time) if timed and node == _TIME else None

        return substitute(guard, known) != FALSE

    return holds


def _view(domain: Domain, outcomes: Outcomes, stops: Stops, level: Level) -> Callable[[Step], Step | None]:
    """Steps of parts below the level are hidden, unless they end the scenario."""
    if level == "component":
        return lambda step: step
    shown = {
        (arrow.step.part, arrow.step.id)
        for arrow in domain.arrows
        if len(domain.lineage[domain.machines[arrow.source.machine].part]) <= (level == "subsystem")
        or any(each in stops for each in arrow.moves)
    }
    # A sum that lacks the hidden durations would pass for the time of the scenario.
    complete = all((each.step.part, each.step.id) in shown for each in domain.arrows if each.step.duration)

    @cache
    def view(step: Step) -> Step | None:
        if (step.part, step.id) not in shown:
            return None
        works, fails = outcomes.subsystems(step.works), outcomes.subsystems(step.fails)
        duration = step.duration if complete else 0.0
        return replace(step, works=works, fails=fails, coupling=outcomes.coupling(fails), duration=duration)

    return view
