"""The limits by which the monitor advises."""

from __future__ import annotations

from dataclasses import dataclass

from mbsa.core.diagnostics import Location
from mbsa.readers.omissions import CONNECTORS, DEPENDENCIES, UNCOVERED
from mbsa.readers.reliability import rules
from mbsa.readers.reliability.lint import check_routes
from mbsa.readers.reliability.requirements import ReliabilityRequirement
from mbsa.readers.reliability.routes import NamedRoute, PhaseFunctions
from mbsa.readers.uncertainty.inputs import read_judgement
from mbsa.solvers.sampling.statistics import Judgement
from mbsa.studies.monitor.refusals import is_number


@dataclass(frozen=True)
class RouteLimit:
    value: float
    judgement: Judgement
    idle_ageing: bool
    omitted: tuple[str, ...]
    """What the reliability leaves out, and the limit must hold with too."""


def read_limits(
    functions: PhaseFunctions,
    requirements: list[ReliabilityRequirement],
    limit: float | None,
    where: Location,
) -> dict[NamedRoute, list[RouteLimit]]:
    """Of the requirements on each route or, if none is, of all: no route is free of limits."""
    project = functions.shared.project
    if not (requirements if limit is None else is_number(limit) and 0 < limit <= 1):
        message = "there is no limit above 0 and up to 1 to advise by"
        project.diagnostics.add(rules.HEALTH, where, message, "apply «MissionReliability», or give --limit")
    every: list[RouteLimit] = []
    found: dict[NamedRoute, list[RouteLimit]] = {route: [] for route in functions.routes}
    for each in requirements:
        value = each.claim.limit if limit is None else limit
        omitted = tuple(x.what for x in each.omissions if not x.warning)
        every.append(RouteLimit(value, read_judgement(project, each.claim), each.idle_ageing, omitted))
        for route in each.routes:
            found[route].append(every[-1])
    check_routes(functions, {route.name: route.phases for route, own in found.items() if not own}, where)
    unconfirmed = (CONNECTORS,) * bool(project.system.flows) + (DEPENDENCIES,) * bool(
        functions.shared.strained
    )
    unconfirmed += (UNCOVERED,) * bool(functions.shared.data.uncovered)
    every = every or [RouteLimit(limit or 1.0, Judgement(), False, unconfirmed)]
    return {route: list(dict.fromkeys(own or every)) for route, own in found.items()}
