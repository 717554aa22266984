"""The tasks of a model's false-positive and false-negative requirements."""

from __future__ import annotations

from mbsa.core.diagnostics import Undecided
from mbsa.core.task import Task
from mbsa.design.metamodel import Part, Phase
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application
from mbsa.triggers import rules
from mbsa.triggers.reader import Triggers
from mbsa.triggers.scenarios import Flight, Side
from mbsa.triggers.task import TriggerTask, Window

_STEREOTYPES: dict[str, Side] = {"FalsePositive": "false_positive", "FalseNegative": "false_negative"}


def read_flights(project: Project) -> dict[Part, Flight]:
    """Each trigger on the mission. Problems go to the project's diagnostics."""
    triggers, flights = Triggers(project), {}
    for part, trigger in triggers.of.items():
        try:
            flights[part] = Flight(trigger, triggers.architecture, project.system.mission)
        except Undecided as reason:
            raise rules.TRACE.error(trigger.origin, str(reason), "simplify the mission") from None
        if not flights[part].exposed:
            why = "the mission has loops" if project.system.mission else "the model has no mission"
            message = f"{why}, so the time for which the parts of {part.path} run is unknown"
            project.diagnostics.add(rules.TRACE, trigger.origin, message, "set `exposure`, in hours")
        elif trigger.exposure < (least := flights[part].least_exposure) * (1 - 1e-5):
            message = (
                f"the mission has loops, so `exposure` is its whole time; it is {trigger.exposure:g} h, "
                f"but each phase once takes {least:g} h at load 1"
            )
            fix = "set `exposure` to the load-weighted hours of the longest flight"
            project.diagnostics.add(rules.TRACE, trigger.origin, message, fix)
    return flights


def tasks(project: Project) -> list[Task]:
    if not project.model.applications("Trigger"):
        return []
    flights = read_flights(project)
    return [
        _task(project, flights, application, side)
        for stereotype, side in _STEREOTYPES.items()
        for application in project.model.applications("Trigger", stereotype)
    ]


def _task(project: Project, flights: dict[Part, Flight], application: Application, side: Side) -> Task:
    element, add = application.base, project.diagnostics.add
    claim = project.claim(element, metric=side, limit=application.real("value"))
    requirement = project.requirement(element)
    satisfiers = project.related(element, "Satisfy")
    instances = {each: set(project.instances(each)) for each in satisfiers}
    strangers = [each for each, parts in instances.items() if not parts or parts - flights.keys()]
    if strangers or not satisfiers:
        message = f"{strangers[0].name} is no trigger, but" if strangers else "nothing"
        fix = "draw the «satisfy» from the block or part that has «AbortTrigger»"
        add(rules.TRACE, element.location, f"{message} satisfies {claim.id}", fix)
    qualified = not application.boolean("withoutQualification")
    phases: list[Phase | None] = [*requirement.phases] or [None]
    windows = []
    for flight in (flights[part] for part in requirement.parts if part in flights):
        for phase in phases:
            windows.append(Window(flight.trigger, phase.name if phase else "", flight.terms(side, phase)))
            scenarios = [scenario for term in windows[-1].terms for scenario in term.scenarios]
            place = f"{flight.trigger.part.path}" + (f" in {phase.name}" if phase else "")
            if side == "false_negative" and not scenarios:
                message = f"{claim.id} limits false negatives, but there is no abort condition for {place}"
                add(rules.TRACE, element.location, message, "add an «AbortCondition»")
            elif side == "false_positive" and not any(look.diagram for s in scenarios for look in s.looks):
                add(rules.TRACE, element.location, f"{place} is never active", "refine it by another phase")
    show_criteria = application.text("figure") == "criteria"
    return TriggerTask(claim, windows, qualified=qualified, show_criteria=show_criteria)
