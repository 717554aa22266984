"""Whether to continue, shorten or abort."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

from mbsa.analysis.metamodel import PhaseNode
from mbsa.readers.reliability.routes import NamedRoute
from mbsa.studies.monitor.assessment import BestChoice, FlightAssessment, RouteOutlook, Shortening
from mbsa.studies.monitor.configurations import most_reliable
from mbsa.studies.monitor.forecast import Forecast
from mbsa.studies.monitor.health import Health
from mbsa.studies.monitor.progress import Branches, Progress
from mbsa.studies.monitor.shortening import longest

Choice = list[Branches]
"""All that may be flown if the operator chooses so; each must meet its limit."""


class Option(NamedTuple):
    """A choice of routes, flown in the configurations of a forecast."""

    choice: Choice
    forecast: Forecast

    @property
    def outlook(self) -> RouteOutlook:
        return min(map(self.forecast.outlook, self.choice), key=lambda each: each.lower - each.limit)

    @property
    def reliability(self) -> float:
        """With what the value leaves out, where that is known to matter."""
        outlooks = map(self.forecast.outlook, self.choice)
        return min(each.lower if each.overturned_by else each.reliability for each in outlooks)

    @property
    def configurations(self) -> dict[str, str]:
        """By phase. Of several phases with one name, the second is `name #2`."""
        phases = dict.fromkeys(
            phase for branches in self.choice for route in branches for phase in route.phases
        )
        found = {}
        for switch in self.forecast.switches:
            keys = [each.key for each in phases if each.name == switch.name]
            found[switch.name + f" #{keys.index(switch.key) + 1}" * (len(keys) > 1)] = switch.configuration
        return found


def advise(
    forecast: Forecast, progress: Progress, health: Health, shorten: Collection[str]
) -> FlightAssessment:
    """The advice changes as little as the limit allows: first the configurations, then the route."""
    ranked = sorted(progress.open, key=lambda route: -forecast.outlook((route,)).reliability)
    if progress.is_unknown:
        choices = [[progress.branches(route) for route in ranked if route in progress.flying]]
    else:
        choices = [[progress.branches(route)] for route in ranked]
    planned = [Option(choice, forecast) for choice in choices]
    options = [*planned, *filter(None, (_reconfigured(each, progress) for each in planned))]
    options.sort(key=lambda each: each.choice[0][0] not in progress.flying)
    good = [each for each in options if each.outlook.meets_limit]
    cuts: dict[Shortening, Option] = {}
    for option in () if good else options:
        # The shortenings that are listed together must all hold in the configurations that the advice names.
        if all(each.configurations == option.configurations for each in cuts.values()):
            for cut in _shortenings(option.forecast, progress, option.choice, option.outlook.name, shorten):
                cuts.setdefault(cut, option)
    unchanged = (each for each in options if not each.configurations)
    option, best = (
        next(chain(good, cuts.values(), unchanged)),
        max(options, key=lambda each: each.reliability),
    )
    outlook = option.outlook
    route = next(each for each in ranked if each.name == outlook.name)
    at = progress.position(route)[0]
    is_only = any(not each.outlook.meets_limit and each.choice[0][0] in progress.flying for each in planned)
    return FlightAssessment(
        elapsed=progress.elapsed,
        phase=route.phases[at].name if at < len(route.phases) else None,
        advice="continue" if good else "shorten" if cuts else "abort",
        route=route.name,
        reliability=outlook.reliability,
        feasible=outlook.feasible,
        reason=_reason(progress, option, is_only),
        routes=tuple(forecast.outlook((each,)) for each in ranked),
        shortenings=tuple(cuts),
        functions=_by_name(forecast),
        failed=tuple(sorted(part.path for part in health.failed)),
        degraded={part.path: degree for part, degree in health.degrees.items() if degree < 1},
        configurations=option.configurations,
        best=BestChoice(
            best.choice[0][0].name, best.configurations, best.reliability, best.outlook.meets_limit
        ),
    )


def _reconfigured(planned: Option, progress: Progress) -> Option | None:
    """The same routes in their most reliable configurations, unless those are the planned ones."""
    alternatives, (choice, forecast) = progress.functions.alternatives, planned
    routes = (route for branches in choice for route in branches) if alternatives else ()
    left = (
        x for route in routes for x in route.phases[min(progress.position(route)[0], len(route.phases) - 1) :]
    )
    if not (options := [alternatives[phase] for phase in dict.fromkeys(left) if phase in alternatives]):
        return None
    switches = most_reliable(options, lambda own: min(map(forecast.switched(own).typed, choice)))
    return Option(choice, forecast.switched(switches)) if switches else None


def _by_name(forecast: Forecast) -> dict[str, bool]:
    """A function that works must not hide a lost one of the same name."""
    found: dict[str, bool] = {}
    for function, available in forecast.available().items():
        found[function.name] = available and found.get(function.name, True)
    return found


def _reason(progress: Progress, option: Option, is_only: bool) -> str:
    outlook, choice = option.outlook, option.choice
    switches = ", ".join(f"{phase} to {name}" for phase, name in option.configurations.items())
    changes = ["changing to this route"] * (choice[0][0] not in progress.flying) + [
        f"switching {switches}"
    ] * bool(switches)
    if outlook.overturned_by:
        reason = f"the limit is not met with {outlook.overturned_by}"
    elif outlook.lower < outlook.limit <= outlook.upper:
        reason = "the limit lies within the sampling error"
    elif not outlook.meets_limit:
        reason = "the limit is not met" if outlook.feasible else "a required function is lost or switched out"
    elif changes:
        reason = f"the limit is met only after {' and '.join(changes)}"
    else:
        reason = "the limit is met on this route, but not on every one" if is_only else "the limit is met"
    if switches and not outlook.meets_limit:
        reason += f"; the shortenings need switching {switches}"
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
