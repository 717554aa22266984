"""Find and validate a model's UDP requirements."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from mbsa.core.diagnostics import Location, Undecided, listed
from mbsa.core.results import Claim
from mbsa.core.task import Task
from mbsa.depm.from_system import to_depm
from mbsa.depm.metamodel import Data, Level, WindowFailure
from mbsa.design import rules as system_rules
from mbsa.design.metamodel import PhaseRequirement
from mbsa.design.project import Project
from mbsa.design.requirements import METRICS
from mbsa.design.wiring import Wiring
from mbsa.phased import rules
from mbsa.phased.mission_check import check_mission, window_is_empty
from mbsa.phased.omissions import check_omissions
from mbsa.phased.slicing import Slicer, level_of
from mbsa.phased.solver import Solver
from mbsa.phased.task import PhaseTask, window_name

# After these the mission graph cannot be followed, so further findings would only be their echoes.
_FATAL = {system_rules.MISSION_GRAPH.code, system_rules.GUARD.code, system_rules.NO_MISSION.code}


def tasks(project: Project) -> list[Task]:
    if not any(project.model.applications("UDP", stereotype) for stereotype in METRICS):
        return []
    system, diagnostics = project.system, project.diagnostics
    requirements = [each for each in system.requirements if isinstance(each, PhaseRequirement)]
    claims = [_claim(project, requirement) for requirement in requirements]
    if system.mission is None:
        fix = "add an activity with «UdpMission» and at least one «UdpCallBehaviorAction»"
        diagnostics.add(system_rules.NO_MISSION, requirements[0].origin, "the model has no mission", fix)
    if any(found.code in _FATAL for found in diagnostics):
        return []
    sound = not diagnostics.error_count
    Wiring(system).check(diagnostics)
    slicer, solver = Slicer(to_depm(system)), Solver()
    failures: dict[tuple[Location, str], list[WindowFailure]] = defaultdict(list)
    for failure in slicer.depm.failures:
        assert isinstance(failure, WindowFailure)
        failures[failure.origin, failure.metric].append(failure)
    found = [PhaseTask(claim, failures[claim.location, claim.metric], slicer, solver) for claim in claims]
    try:
        before = diagnostics.error_count
        check_mission(slicer, diagnostics)
        if diagnostics.error_count == before:
            _check_windows(project, found, slicer)
    except Undecided:
        pass  # the logic is past its budget, which each requirement will give as its reason
    if sound:
        _RateCheck(project, slicer).run(found)
    if not diagnostics.error_count:
        check_omissions(project, slicer)
    return list(found)


def _claim(project: Project, requirement: PhaseRequirement) -> Claim:
    metric, mission = requirement.metric, project.system.mission
    unit = mission.time_unit if mission and metric in ("downtime", "mttf") else ""
    element = project.element_of(requirement)
    return project.claim(
        element, metric=metric, limit=requirement.limit, unit=unit, at_least=metric == "mttf"
    )


def _check_windows(project: Project, found: list[PhaseTask], slicer: Slicer) -> None:
    for task in found:
        for failure in {each.phase: each for each in task.failures}.values():
            if window_is_empty(slicer.slice(failure)):
                cut = f" and before time {failure.end:g}" if failure.end else ""
                message = (
                    f"no tick of {task.claim.id} can fall {window_name(failure) or 'in the mission'}{cut}"
                )
                fix = "check `scope`, `stepRange`, the refining phase and the flows that lead to it"
                project.diagnostics.add(rules.EMPTY_WINDOW, task.claim.location, message, fix)


class _RateCheck:
    """Failure data that is missing upstream of a requirement or a guard."""

    def __init__(self, project: Project, slicer: Slicer) -> None:
        self._diagnostics = project.diagnostics
        self._slicer = slicer
        self._logic = slicer.logic
        self._parts = {part.path: part for part in project.parts}
        self._levels = list(self._logic.equations)
        self._unrated = {
            fault: self._parts[law.name]
            for fault, atom in self._logic.atom_of.items()
            if (law := self._logic.faults[atom]).name in self._parts
            and not self._parts[law.name].failure_rate
        }
        rated = [fault for fault, atom in self._logic.atom_of.items() if self._logic.faults[atom].rate]
        self._exposed = {datum for level in self._levels for datum in self._logic.downstream(level, rated)}

    def run(self, found: list[PhaseTask]) -> None:
        unrated: dict[tuple[str, ...], list[Claim]] = defaultdict(list)
        for task in found:
            data = list(dict.fromkeys(failure.data for failure in task.failures if failure.data))
            if safe := [datum.name for datum in data if datum not in self._exposed]:
                message = f"neither {listed(safe)} nor anything upstream has a failure rate"
                self._diagnostics.add(
                    rules.NO_RATE, task.claim.location, message, "set failureRate in «UdpComponent»"
                )
            elif names := self._without_rate(data):
                unrated[names].append(task.claim)
        for names, claims in unrated.items():
            self._warn(claims[0].location, names, listed([claim.id for claim in claims]))
        for phase in self._slicer.graph.phases:
            guards = [datum for guard in self._slicer.graph.routing(phase).guards for datum in guard]
            if names := self._without_rate(guards, [level_of(phase)]):
                self._warn(phase.origin, names, f"the guards after {phase.name}")
        self._check_sources()

    def _without_rate(self, data: list[Data], levels: Iterable[Level] = ()) -> tuple[str, ...]:
        if not self._unrated:
            return ()
        upstream = {datum for level in levels or self._levels for datum in self._logic.upstream(level, data)}
        parts = [part for fault, part in self._unrated.items() if fault in upstream]
        for part in parts:
            if part.lost_type:
                message = f"{part.path} matters to a requirement, but its type {part.lost_type} is not found"
                self._diagnostics.add(
                    system_rules.NEEDED_LINK, part.origin, message, "restore the file that holds it"
                )
        return tuple(part.path for part in parts)

    def _warn(self, where: Location, names: tuple[str, ...], what: str) -> None:
        message = f"taken never to fail for want of a failure rate, upstream of {what}: {', '.join(names)}"
        self._diagnostics.add(rules.UNRATED, where, message, "set failureRate in «UdpComponent»")

    def _check_sources(self) -> None:
        for level, equations in self._logic.equations.items():
            for datum, equation in equations.items():
                if len(equation.inputs) < equation.required:
                    port = datum.name.rpartition(":")[0]
                    message = f"{port} requires {equation.required} sources but has {len(equation.inputs)} ({level.name})"
                    fix = "lower `required`, or connect more; a composite's port counts as one source"
                    self._diagnostics.add(rules.TOO_FEW, datum.origin, message, fix)
