"""A requirement's windows on the mission that UDP describes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mbsa.depm.window import unfold
from mbsa.design.metamodel import Phase
from mbsa.design.paths import inactive
from mbsa.design.project import Project
from mbsa.design.tags import amount
from mbsa.formats.xmi.model import Application
from mbsa.pra import rules
from mbsa.pra.flights import Flights, Stop
from mbsa.pra.metamodel import RiskModel
from mbsa.pra.operation import hours_of
from mbsa.pra.timeline import Leg

if TYPE_CHECKING:
    from mbsa.depm.routing import MissionGraph

_ROUNDING = 1 + 1e-9


class Windows:
    """Needs a system that was read without errors."""

    def __init__(self, project: Project, risk: RiskModel) -> None:
        self._project = project
        self._risk = risk
        self._graph: MissionGraph | None = None
        self._legs: dict[str, Leg] = {}
        if mission := project.system.mission:
            for phase in (node for node in mission.nodes if isinstance(node, Phase)):
                idle = frozenset(part.path for part in inactive(phase))
                leg = Leg(
                    phase.origin.xmi_id, phase.name, hours_of(phase, mission.time_unit), phase.load, idle
                )
                self._legs[leg.id] = self._checked(leg)
            self._graph = self._checked_graph()

    def _checked_graph(self) -> MissionGraph:
        from mbsa.core.diagnostics import Undecided
        from mbsa.depm.from_system import to_depm
        from mbsa.phased.mission_check import check_mission
        from mbsa.phased.slicing import Slicer

        slicer = Slicer(to_depm(self._project.system))
        try:
            check_mission(slicer, self._project.diagnostics)
        except Undecided as reason:
            graph = slicer.graph
            for node in (graph.initial, *graph.phases):
                for flaw in filter(None, (each.flaw for each in graph.routing(node).outcomes.values())):
                    self._project.diagnostics.add(
                        rules.TIMELINE, flaw.location, f"{flaw.message} ({reason})", flaw.fix
                    )
        return slicer.graph

    def _checked(self, leg: Leg) -> Leg:
        for cycle in self._risk.cycles:
            if leg.id in cycle.phases and (hours := cycle.cycles * cycle.on_time) > leg.hours * _ROUNDING:
                message = f"the cycles take {hours:g} h, but {leg.name} lasts {leg.hours:g} h"
                self._project.diagnostics.add(
                    rules.TIMELINE, cycle.origin, message, "correct the cycle or its `phases`"
                )
        return leg

    def of(self, limit: Application) -> list[Flights]:
        diagnostics, requirement = self._project.diagnostics, self._project.requirement(limit.base)
        hours, scope = amount(limit, "missionTime", diagnostics), limit.text("scope")
        if self._graph is None:
            if not hours:
                fix = "add an activity with «UdpMission», or set `missionTime` in hours"
                diagnostics.add(rules.TIMELINE, limit.location, f"{requirement.id} has no mission time", fix)
                return []
            return [Flights.of_one(self._checked(Leg("", "the mission", hours)))]
        if hours:
            message = f"{requirement.id} has a missionTime, but the model has a mission"
            diagnostics.add(
                rules.TIMELINE, limit.location, message, "clear it, and refine the requirement by phases"
            )
        elements = {element.origin.xmi_id: element for element in self._graph.phases}
        found = []
        phases: list[Phase | None] = [*requirement.phases] or [None]
        for phase in phases:
            element = elements[phase.origin.xmi_id] if phase else None
            window = unfold(self._graph, scope if phase else "mission", element, whole_mission=False)
            stops = tuple(
                Stop(self._legs[visit.phase.origin.xmi_id], visit.in_window, tuple(visit.routes.values()))
                for visit in window.visits
            )
            found.append(Flights(f"{scope} {phase.name}" if phase else "", window.start, stops))
            if not any(stop.in_window for stop in stops):
                message = f"{requirement.id} has no time {found[-1].name or 'in the mission'}"
                diagnostics.add(
                    rules.TIMELINE, limit.location, message, "check `scope` and the refining phase"
                )
        return found
