"""Mission-reliability requirements."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.fault_tree import BasicEvent, FaultTree
from mbsa.analysis.logic_to_tree import from_logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Case, Claim, Estimate, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Cause, Task
from mbsa.design import rules as system_rules
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application, Element
from mbsa.reliability import rules
from mbsa.reliability.dependence import Dependence
from mbsa.reliability.design import Design, Life, Route, Step
from mbsa.reliability.diagram import RouteDiagram, Situation, whichever
from mbsa.reliability.doubt import Doubt
from mbsa.reliability.omissions import check_design, check_routes
from mbsa.solvers.faulttree.engine import Analysis


def tasks(project: Project) -> list[Task]:
    limits = project.model.applications("Reliability", "MissionReliability")
    if not limits:
        return []
    if project.system.mission is None:
        fix = "add an activity with «UdpMission» and phases"
        project.diagnostics.add(system_rules.NO_MISSION, limits[0].location, "the model has no mission", fix)
        return []
    design = Design(project)
    dependence = Dependence(project)
    check_design(project, design, limits[0].location)
    return [_task(project, design, dependence, limit) for limit in limits]


def _task(project: Project, design: Design, dependence: Dependence, limit: Application) -> ReliabilityTask:
    claim = project.claim(limit.base, metric="reliability", limit=limit.real("value"), at_least=True)
    if claim.limit == 1:  # only rounding could meet it
        message = f"the limit of {claim.id} is 1, which parts that can fail never reach"
        project.diagnostics.add(system_rules.LIMIT, claim.location, message, "set `value` below 1")
    wanted = _wanted(project, design, limit.base)
    routes = [route for route in design.routes if all(steps & set(route.steps) for steps in wanted)]
    if not routes and not design.obstacle:
        message = f"no route has all phases that refine {claim.id}"
        project.diagnostics.add(rules.ROUTE, claim.location, message, "name phases of one route")
    check_routes(project, design, routes, claim.location)
    idle_ageing = limit.boolean("idleAgeing")
    doubt = Doubt(project, claim, design, dependence, routes, idle_ageing)
    return ReliabilityTask(claim, design, routes, idle_ageing, doubt)


def _wanted(project: Project, design: Design, requirement: Element) -> list[set[Step]]:
    """A route must have one step of each set. An activity stands for any of the phases that call it."""
    named = project.requirement(requirement).phases
    links = (each.base for each in project.model.applications("SysML", "Refine"))
    calls = [project.phases(end) for link in links for end in (*link.refs("client"), *link.refs("supplier"))]
    alike = {
        phase: phases for phases in calls if len(phases) > 1 and set(phases) <= set(named) for phase in phases
    }
    return [{design.steps[each] for each in alike.get(phase, [phase])} for phase in named]


class ReliabilityTask(Task):
    follows_wear = True

    def __init__(
        self, claim: Claim, design: Design, routes: list[Route], idle_ageing: bool, doubt: Doubt
    ) -> None:
        self.claim = claim
        self.design = design
        self.routes = routes
        self.idle_ageing = idle_ageing
        self._doubt = doubt
        self._diagrams: dict[tuple[float, int], list[RouteDiagram]] = {}

    def diagrams(self, settings: Settings) -> list[RouteDiagram]:
        if (key := (settings.time_limit, settings.memory_limit)) not in self._diagrams:
            self._diagrams = {
                key: [RouteDiagram(self.design, route, self.idle_ageing, settings) for route in self.routes]
            }
        return self._diagrams[key]

    def _lives(self) -> list[Life]:
        return list(dict.fromkeys(life for diagram in self.diagrams(Settings()) for life in diagram.lives))

    def inputs(self) -> object:
        design, steps = self.design, [step for route in self.routes for step in route.steps]
        nodes = design.logic.below(
            design.functions[function] for step in steps for function in step.functions
        )
        place = {node: at for at, node in enumerate(nodes)}
        gates = [design.logic.nodes[node] for node in nodes]
        return [
            [design.time_unit, design.is_guarded, design.obstacle, self.idle_ageing],
            [
                [
                    gate.kind,
                    gate.minimum,
                    [place[each] for each in gate.inputs],
                    getattr(gate.key, "path", ""),
                ]
                for gate in gates
            ],
            [[route.name, len(route.steps)] for route in self.routes],
            [
                [
                    step.name,
                    step.time,
                    step.load,
                    [place[design.functions[each]] for each in step.functions],
                    sorted(p.path for p in step.inactive),
                ]
                for step in steps
            ],
            [
                [life.name, [p.path for p in life.parts], life.rate, life.share, life.shape, life.age]
                for life in self._lives()
            ],
            *self._doubt.inputs(),
        ]

    def solve(self, settings: Settings) -> Solution:
        if self.design.obstacle:
            raise Undecided(self.design.obstacle)
        values = [diagram.reliability(Situation()) for diagram in self.diagrams(settings)]
        method = "block diagram, exact"
        cases = tuple(
            Case(
                phase=f"via {route.name}" if len(self.design.routes) > 1 else "",
                estimate=Estimate.exact(value, method),
            )
            for route, value in zip(self.routes, values, strict=True)
        )
        if self.design.is_guarded and len(values) > 1:
            least, reason = float(whichever(values)), "guards choose the route by the parts' health"
            cases = (Case(estimate=Estimate(least, least, 1.0, "block diagram, summed over routes", reason)),)
        ageing = (
            "in every phase in which it is active"
            if self.idle_ageing
            else "only in phases whose functions mention it"
        )
        assumptions = (
            f"A part ages {ageing}. Nothing is repaired, and a phase's functions must hold at its end.",
            "Only functions and implications say what is needed; connectors are not followed.",
            "All parts work at the start. Health dependencies act only on failures that are reported in flight.",
        )
        warnings = self._doubt.warnings(self.diagrams(settings), settings)
        return Solution(cases=cases, assumptions=assumptions, warnings=warnings)

    def _worst(self, settings: Settings) -> RouteDiagram:
        if self.design.obstacle:
            raise Undecided(self.design.obstacle)
        return min(self.diagrams(settings), key=lambda diagram: diagram.reliability(Situation()))

    def single_points(self, settings: Settings) -> dict[str, str] | None:
        if self.design.obstacle:
            return None
        analyses = (Analysis(*diagram.merged()[:2], settings) for diagram in self.diagrams(settings))
        return {life.key: life.name for analysis in analyses for life in analysis.single_points()}

    def causes(self, settings: Settings) -> list[Cause]:
        logic, top, _, chances = self._worst(settings).merged()
        found = Analysis(logic, top, settings).importance(chances)
        causes = [
            Cause(life.name, each.criticality, tuple(p.path for p in life.parts))
            for life, each in found.items()
        ]
        return sorted((cause for cause in causes if cause.share > 0), key=lambda cause: -cause.share)

    def fault_tree(self) -> FaultTree | None:
        if self.design.obstacle:
            return None
        logic, top, names, chances = self._worst(Settings()).merged()

        def basic(life: Life) -> BasicEvent:
            return BasicEvent(origin=life.parts[0].origin, name=life.name, probability=chances[life])

        tree = from_logic(logic, top, self.claim.id, self.claim.location, basic, names)
        assert tree.top
        tree.top.label = (
            "The phases merged, each part with its whole time in use; the verdict does not rest on this."
        )
        return tree

    def rates(self) -> dict[str, float]:
        return {life.source: life.rate for life in self._lives() if life.source}

    def durations(self) -> set[str]:
        return {key for route in self.routes for step in route.steps for key in step.keys}

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        count = max(map(len, rates.values()), default=1)
        values = np.array(
            [np.broadcast_to(each.reliability(Situation(rates)), count) for each in self.diagrams(settings)]
        )
        if self.design.is_guarded and len(values) > 1:
            return np.array([whichever(list(values))])
        return values
