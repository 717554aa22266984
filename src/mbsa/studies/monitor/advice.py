"""Whether to continue, shorten or abort."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial

from mbsa.analysis.metamodel import PhaseNode
from mbsa.readers.reliability.routes import NamedRoute
from mbsa.studies.monitor.assessment import Assessment, RouteOutlook, Shortening
from mbsa.studies.monitor.forecast import Forecast
from mbsa.studies.monitor.health import Health
from mbsa.studies.monitor.progress import Branches, Progress
from mbsa.studies.monitor.shortening import longest

Choice = list[Branches]
"""All that may be flown if the operator chooses so; each must meet its limit."""


def advise(forecast: Forecast, progress: Progress, health: Health, shorten: Collection[str]) -> Assessment:
    def worst(choice: Choice) -> RouteOutlook:
        return min(map(forecast.outlook, choice), key=lambda each: each.lower - each.limit)

    ranked = sorted(progress.open, key=lambda route: -forecast.outlook((route,)).reliability)
    if progress.is_unknown:
        choices = [[progress.branches(route) for route in ranked if route in progress.flying]]
    else:
        choices = [
            [progress.branches(route)] for route in sorted(ranked, key=lambda r: r not in progress.flying)
        ]
    good = [choice for choice in choices if worst(choice).meets_limit]
    cuts: dict[Shortening, Choice] = {}
    for choice in () if good else choices:
        for cut in _shortenings(forecast, progress, choice, worst(choice).name, shorten):
            cuts.setdefault(cut, choice)
    choice = (good or list(cuts.values()) or choices)[0]
    outlook = worst(choice)
    route = next(each for each in ranked if each.name == outlook.name)
    at = progress.position(route)[0]
    is_only = any(other not in good and other[0][0] in progress.flying for other in choices)
    return Assessment(
        elapsed=progress.elapsed,
        phase=route.phases[at].name if at < len(route.phases) else None,
        advice="continue" if good else "shorten" if cuts else "abort",
        route=route.name,
        reliability=outlook.reliability,
        feasible=outlook.feasible,
        reason=_reason(progress, choice, outlook, is_only),
        routes=tuple(forecast.outlook((each,)) for each in ranked),
        shortenings=tuple(cuts),
        functions=_by_name(forecast),
        failed=tuple(sorted(part.path for part in health.failed)),
        degraded={part.path: degree for part, degree in health.degrees.items() if degree < 1},
    )


def _by_name(forecast: Forecast) -> dict[str, bool]:
    """A function that works must not hide a lost one of the same name."""
    found: dict[str, bool] = {}
    for function, available in forecast.available().items():
        found[function.name] = available and found.get(function.name, True)
    return found


def _reason(progress: Progress, choice: Choice, outlook: RouteOutlook, is_only: bool) -> str:
    if outlook.overturned_by:
        reason = f"the limit is not met with {outlook.overturned_by}"
    elif outlook.lower < outlook.limit <= outlook.upper:
        reason = "the limit lies within the sampling error"
    elif not outlook.meets_limit:
        reason = "the limit is not met" if outlook.feasible else "a required function is lost"
    elif choice[0][0] not in progress.flying:
        reason = "the limit is met only after changing to this route"
    else:
        reason = "the limit is met on this route, but not on every one" if is_only else "the limit is met"
    if progress.is_unknown:
        return f"{reason}; the route being flown is not known, so the worst is assumed"
    if len(choice[0]) > 1:
        return f"{reason}; guards or chance choose the route, so all that they may choose count"
    return reason


def _shortenings(
    forecast: Forecast, progress: Progress, choice: Choice, name: str, shorten: Collection[str]
) -> Iterator[Shortening]:
    def room(step: PhaseNode, length: float) -> float:
        return min(forecast.room(branches, {step: length}) for branches in choice)

    routes: list[NamedRoute] = [route for branches in choice for route in branches]
    shortest = progress.functions.shortest
    done: dict[PhaseNode, float] = {}
    for route in routes:
        at, flown = progress.position(route)
        for step in route.phases[at:]:
            done[step] = max(done.get(step, 0.0), flown if step is route.phases[at] else 0.0)
    for step, flown in done.items():
        if step in shortest or step.name in shorten:
            length = longest(partial(room, step), max(flown, shortest.get(step, 0.0)), step.time)
            if length is not None:
                yield Shortening(name, step.name, step.time, length)
