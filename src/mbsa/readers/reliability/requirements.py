"""A model's mission-reliability requirements, validated and turned into queries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from mbsa.analysis.metamodel import PhaseNode, Query
from mbsa.analysis.mission import MissionGraph
from mbsa.analysis.requirement import CaseQueries, Omission, QuantifiedRequirement
from mbsa.core.diagnostics import Undecided
from mbsa.design import rules as design_rules
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.omissions import omissions
from mbsa.readers.reliability import rules
from mbsa.readers.reliability.lint import check_functions, check_routes
from mbsa.readers.reliability.routes import NamedRoute, PhaseFunctions
from mbsa.readers.shared import SharedModel, shared_model

Flight = tuple[str, Sequence[PhaseNode], dict[str, Any]]
"""A name, the phases that may be flown, and what a query needs to know of it."""


@dataclass
class ReliabilityRequirement(QuantifiedRequirement):
    routes: list[NamedRoute] = field(default_factory=list)
    idle_ageing: bool = False


def phase_functions(project: Project) -> PhaseFunctions:
    if PhaseFunctions not in project.derived:
        project.derived[PhaseFunctions] = PhaseFunctions(shared_model(project))
    return project.derived[PhaseFunctions]


def requirements(project: Project) -> list[ReliabilityRequirement]:
    limits = project.model.applications("Reliability", "MissionReliability")
    if not limits:
        return []
    if project.system.mission is None:
        fix = "add an activity with «UdpMission» and phases"
        project.diagnostics.add(design_rules.NO_MISSION, limits[0].location, "the model has no mission", fix)
    if shared_model(project).is_mission_broken:
        return []
    functions = phase_functions(project)
    check_functions(functions, limits[0].location)
    return [_requirement(functions, limit) for limit in limits]


def _requirement(functions: PhaseFunctions, limit: Application) -> ReliabilityRequirement:
    shared, project, idle_ageing = functions.shared, functions.shared.project, limit.boolean("idleAgeing")
    claim = project.claim(limit.base, metric="reliability", limit=limit.real("value"), at_least=True)
    if claim.limit == 1:  # only rounding could meet it
        message = f"the limit of {claim.id} is 1, which parts that can fail never reach"
        project.diagnostics.add(design_rules.LIMIT, claim.location, message, "set `value` below 1")
    ageing = (
        "in every phase in which it is active" if idle_ageing else "only in phases whose functions mention it"
    )
    assumptions = (
        f"A part ages {ageing}. Nothing is repaired, and a phase's functions must hold at its end.",
        "A function with logic of its own needs just what that says; any other follows the connectors.",
        "Health dependencies are not in the value, but a pass holds with them too.",
    )
    wanted = _wanted(shared, limit.base)
    routes = [route for route in functions.routes if all(not own.isdisjoint(route.phases) for own in wanted)]
    found = ReliabilityRequirement(claim, [], assumptions, routes=routes, idle_ageing=idle_ageing)
    found.has_curve = limit.boolean("curve")
    try:
        flights = list(_flights(functions, routes, wanted))
    except Undecided as reason:
        flights, found.obstacles = [], [str(reason)]
    if not (flights or found.obstacles):
        message = f"no route has all phases that refine {claim.id}"
        project.diagnostics.add(rules.ROUTE, claim.location, message, "name phases of one route")
    check_routes(functions, {name: phases for name, phases, _ in flights}, claim.location)
    as_wired: dict[Query, Query] = {}
    for name, phases, window in flights:
        query = functions.query(phases, idle_ageing, origin=claim.location, **window)
        has_rivals = len(flights) > 1 or (len(functions.routes) > 1 and not query.follows_mission)
        found.cases.append(CaseQueries.of("", f"via {name}" * has_rivals, query))
        idle = [] if idle_ageing else functions.idle(phases, with_partners=False)
        if wired := functions.as_wired(query, phases):
            as_wired[query] = shared.model.varied(wired, idle=idle)
    found.omissions = omissions(shared, limit.base, as_wired)
    if any(query.idle for query in found.queries):
        fix = "set `idleAgeing`, unless the parts really do not age; «Resting» says that of single parts"
        what = "parts that also age in the phases that do not need them"
        found.omissions.append(
            Omission(what, fix, lambda query: shared.model.varied(query, idle=[]), rules.IDLE_AGEING)
        )
    return found


def _flights(
    functions: PhaseFunctions, routes: list[NamedRoute], wanted: list[set[PhaseNode]]
) -> Iterator[Flight]:
    """Each route by itself. Where guards or loops leave no fixed routes, the average for each operator's choice."""
    shared = functions.shared
    if not (functions.obstacle or shared.slicer.graph.is_guarded):
        for route in routes:
            yield (
                route.name,
                route.phases,
                {"route": [phase.key for phase in route.phases], "follows_mission": False},
            )
        return
    if functions.obstacle and len(shared.slicer.graph.choices()) > 1:
        raise Undecided(f"{functions.obstacle}; give its branches probabilities with «UdpControlFlow»")
    seen = set()
    for avoided in shared.slicer.graph.choices() if routes or functions.obstacle else ():
        graph = MissionGraph(shared.model, avoided)
        nodes = graph.reached
        phases = [phase for phase in graph.phases if phase in nodes]
        taken = frozenset(arc for node in nodes for arc in graph.leaving(node))
        if taken not in seen and all(not own.isdisjoint(phases) for own in wanted):
            seen.add(taken)
            rivals = {arc.source for arc in avoided}
            chosen = [
                arc.target.name
                for arc in shared.model.branches
                if arc in taken and arc.source in rivals and arc.target
            ]
            yield " + ".join(chosen) or "direct", phases, {"avoided": avoided}


def _wanted(shared: SharedModel, requirement: Element) -> list[set[PhaseNode]]:
    """A route must have one phase of each set. An activity stands for any of the phases that call it."""
    project = shared.project
    named = project.requirement(requirement).phases
    links = (each.base for each in project.model.applications("SysML", "Refine"))
    calls = [project.phases(end) for link in links for end in (*link.refs("client"), *link.refs("supplier"))]
    alike = {
        phase: phases for phases in calls if len(phases) > 1 and set(phases) <= set(named) for phase in phases
    }
    return [{shared.phases[each] for each in alike.get(phase, [phase])} for phase in named]
