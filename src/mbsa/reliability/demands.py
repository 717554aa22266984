"""The limits by which the monitor advises."""

from __future__ import annotations

from dataclasses import dataclass

from mbsa.core.diagnostics import Location
from mbsa.design.project import Project
from mbsa.reliability import rules
from mbsa.reliability.design import Design, Route
from mbsa.reliability.method import ReliabilityTask
from mbsa.reliability.omissions import check_routes
from mbsa.reliability.refusals import is_number
from mbsa.uncertainty.inputs import read_judgement
from mbsa.uncertainty.statistics import Judgement


@dataclass(frozen=True)
class Demand:
    limit: float
    judgement: Judgement
    idle_ageing: bool


def read_demands(
    project: Project, design: Design, tasks: list[ReliabilityTask], limit: float | None, where: Location
) -> dict[Route, list[Demand]]:
    """Of the requirements on each route or, if none is, of all: no route is free of limits."""
    if not (tasks if limit is None else is_number(limit) and 0 < limit <= 1):
        message = "there is no limit above 0 and up to 1 to advise by"
        project.diagnostics.add(rules.HEALTH, where, message, "apply «MissionReliability», or give --limit")
    every: list[Demand] = []
    found: dict[Route, list[Demand]] = {route: [] for route in design.routes}
    for task in tasks:
        judgement = read_judgement(project, task.claim)
        every.append(Demand(task.claim.limit if limit is None else limit, judgement, task.idle_ageing))
        for route in task.routes:
            found[route].append(every[-1])
    check_routes(project, design, [route for route, own in found.items() if not own], where)
    every = every or [Demand(limit or 1.0, Judgement(), False)]
    return {route: list(dict.fromkeys(own or every)) for route, own in found.items()}
