"""The reliability of the rest of a mission, as health reports come in."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from mbsa.core.diagnostics import InputError, Location, Undecided
from mbsa.core.settings import Settings
from mbsa.reliability import rules
from mbsa.reliability.assessment import Assessment, RouteOutlook, Shortening
from mbsa.reliability.dependence import Dependence
from mbsa.reliability.design import Design, Route, Step
from mbsa.reliability.diagram import RouteDiagram, Situation
from mbsa.reliability.method import LOOPS, ReliabilityTask, tasks
from mbsa.system import rules as system_rules
from mbsa.system.metamodel import Part
from mbsa.system.project import Project
from mbsa.system.wiring import walk
from mbsa.uncertainty.inputs import read_inputs, read_judgement
from mbsa.uncertainty.method import SAMPLES
from mbsa.uncertainty.statistics import Judgement


@dataclass(frozen=True)
class _Demand:
    limit: float
    judgement: Judgement
    idle_ageing: bool


class MissionMonitor:
    """Remembers what it has been told. Parts that were never reported are known to work.

    `limit` replaces those of the model's requirements. With `point`, typed values stand for uncertain ones.
    `shorten` names phases that may be cut short besides those that the model marks.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        limit: float | None = None,
        point: bool = False,
        shorten: Sequence[str] = (),
        overrides: Sequence[str] = (),
        settings: Settings | None = None,
    ) -> None:
        self._project = project = Project.open(path, overrides=overrides)
        self._settings = settings = settings or Settings()
        self._where = Location(str(path))
        if project.system.mission is None:
            project.diagnostics.add(
                system_rules.NO_MISSION, self._where, "the model has no mission", "add one"
            )
        project.diagnostics.raise_errors()
        limited = [task for task in tasks(project) if isinstance(task, ReliabilityTask)]
        self._design = design = limited[0].design if limited else Design(project)
        self._dependence = Dependence(project)
        inputs = read_inputs(project)
        self._demands = {route: self._demands_on(route, limited, limit) for route in design.routes}
        project.diagnostics.raise_errors()
        if design.has_loops:
            raise Undecided(LOOPS)
        self._drawn = (
            {}
            if point
            else {key: each.draw(settings.samples or SAMPLES, settings.seed) for key, each in inputs.items()}
        )
        names = [step.name for step in design.steps.values()]
        self._shorten = {self._known(name, names, "phase") for name in shorten}
        self._diagrams: dict[tuple[Route, int, bool], RouteDiagram] = {}
        self._elapsed, self._flying, self._health = 0.0, design.routes, dict[Part, float]()
        self.time_unit = design.time_unit
        self.diagnostics = tuple(project.diagnostics)

    def _demands_on(self, route: Route, limited: list[ReliabilityTask], limit: float | None) -> list[_Demand]:
        """Of the requirements on this route or, if none is, of all: no route is free of limits."""
        model, found = self._project.model, []
        for task in [task for task in limited if route in task.routes] or limited:
            judgement = read_judgement(self._project, model.by_id(task.claim.location.xmi_id), at_least=True)
            found.append(_Demand(task.claim.limit if limit is None else limit, judgement, task.idle_ageing))
        if (limit is None and not found) or not (limit is None or 0 < limit <= 1):
            message, fix = (
                "there is no limit above 0 and up to 1 to advise by",
                "apply «MissionReliability», or give --limit",
            )
            self._project.diagnostics.add(rules.HEALTH, self._where, message, fix)
        elif not any(step.functions for step in route.steps):
            self._project.diagnostics.add(
                rules.ROUTE, self._where, f"the route {route.name} requires nothing", "apply «PhaseFunctions»"
            )
        return list(dict.fromkeys(found)) or [_Demand(limit or 1.0, Judgement(), False)]

    def update(
        self,
        *,
        elapsed: float | None = None,
        route: str | None = None,
        failed: Iterable[str] = (),
        degraded: Mapping[str, float] | None = None,
        repaired: Iterable[str] = (),
    ) -> Assessment:
        """`route` is a route's name, or a phase that only some routes have. After an InputError nothing has changed."""
        health = dict(self._health)
        reports = [
            *((name, 0.0) for name in repaired),
            *(degraded or {}).items(),
            *((name, 1.0) for name in failed),
        ]
        for name, degree in reports:
            if not _is_number(degree) or not 0 <= degree <= 1:
                raise self._refusal(
                    f"the degradation of {name} is {degree!r}", "give a number from 0 (sound) to 1 (failed)"
                )
            for part in self._parts(name):
                # A failure is taken back only by a repair.
                health[part] = 1.0 if health.get(part) == 1 and name in (degraded or ()) else float(degree)
        flying = self._flying if route is None else self._routes(route)
        now = self._elapsed if elapsed is None else elapsed
        longest = max(sum(step.time for step in each.steps) for each in flying)
        if not _is_number(now) or not 0 <= now <= longest * (1 + 1e-12):
            raise self._refusal(
                f"the elapsed time is {now!r}", f"give a time from 0 to {longest:g} {self.time_unit}"
            )
        self._elapsed, self._flying = float(now), flying
        self._health = {part: degree for part, degree in health.items() if degree}
        return self._assess()

    def _refusal(self, message: str, fix: str) -> InputError:
        return rules.HEALTH.error(self._where, message, fix)

    def _known(self, name: str, names: list[str], what: str) -> str:
        if name not in names:
            nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0)
            raise self._refusal(f"there is no {what} {name!r}", f"did you mean {''.join(nearest)}?")
        return name

    def _parts(self, name: str) -> list[Part]:
        """With all that they contain."""
        found = self._project.named(name) if isinstance(name, str) else []
        if not found:
            self._known(name, [part.path for part in self._project.parts], "part")
        return [inner for part in found for inner in walk(part)]

    def _routes(self, name: str) -> list[Route]:
        routes = self._design.routes
        self._known(
            name,
            [*(each.name for each in routes), *(s.name for each in routes for s in each.steps)],
            "route or phase",
        )
        return [each for each in routes if each.name == name] or [
            r for r in routes if any(s.name == name for s in r.steps)
        ]

    def _position(self, route: Route) -> tuple[int, float]:
        """The step under way, and the time spent in it."""
        left = self._elapsed
        for at, step in enumerate(route.steps):
            if left < step.time * (1 - 1e-12):
                return at, max(left, 0.0)
            left -= step.time
        return len(route.steps), 0.0

    def _past(self, route: Route) -> tuple[Step, ...]:
        at, flown = self._position(route)
        return route.steps[: at + (flown > 0)]

    def _assess(self) -> Assessment:
        design, failed = self._design, {part for part, degree in self._health.items() if degree == 1}
        pasts = {self._past(route) for route in self._flying}
        outlooks = {route: self._outlook(route) for route in design.routes if self._past(route) in pasts}
        ranked = sorted(outlooks, key=lambda route: -outlooks[route].reliability)
        if len(pasts) > 1:  # the routes have parted, and nobody has said which is being flown
            choices = [min(ranked, key=lambda route: outlooks[route].lower - outlooks[route].limit)]
        else:
            choices = sorted(ranked, key=lambda route: route not in self._flying)
        good = [route for route in choices if outlooks[route].meets_limit]
        cuts = [] if good else [(route, cut) for route in choices for cut in self._shortenings(route)]
        route = good[0] if good else cuts[0][0] if cuts else choices[0]
        outlook, at = outlooks[route], self._position(route)[0]
        reason = (
            "the limit is met"
            if good
            else "the limit is not met"
            if outlook.feasible
            else "a required function is lost"
        )
        if good and route not in self._flying:
            reason += " only after changing to this route"
        if len(pasts) > 1:
            reason += "; the route being flown is not known, so the worst is assumed"
        lost = design.logic.true_nodes(failed)
        return Assessment(
            elapsed=self._elapsed,
            phase=route.steps[at].name if at < len(route.steps) else None,
            advice="continue" if good else "shorten" if cuts else "abort",
            route=route.name,
            reliability=outlook.reliability,
            feasible=outlook.feasible,
            reason=reason,
            routes=tuple(outlooks[each] for each in ranked),
            shortenings=tuple(cut for _, cut in cuts),
            functions={function.name: node not in lost for function, node in design.functions.items()},
            failed=tuple(sorted(part.path for part in failed)),
            degraded={part.path: degree for part, degree in self._health.items() if degree < 1},
        )

    def _values(
        self, route: Route, demand: _Demand, drawn: Mapping[str, Any], lengths: Mapping[Step, float]
    ) -> Any:
        at, flown = self._position(route)
        if (key := (route, at, demand.idle_ageing)) not in self._diagrams:
            self._diagrams[key] = RouteDiagram(self._design, route, demand.idle_ageing, self._settings, at)
        diagram, failed = self._diagrams[key], {part for part, degree in self._health.items() if degree == 1}
        rates = self._dependence.rates(diagram.lives, self._health, drawn)
        return np.atleast_1d(diagram.reliability(Situation(drawn, rates, failed, flown, lengths)))

    def _outlook(self, route: Route) -> RouteOutlook:
        """Under the requirement that leaves the least room."""
        failed = {part for part, degree in self._health.items() if degree == 1}
        left = route.steps[self._position(route)[0] :]
        lost = {
            inactive: self._design.logic.true_nodes(failed | inactive)
            for inactive in {step.inactive for step in left}
        }
        feasible = not any(
            self._design.functions[each] in lost[step.inactive] for step in left for each in step.functions
        )
        outlooks = []
        for demand in self._demands[route]:
            values = self._values(route, demand, self._drawn, {})
            point = float((self._values(route, demand, {}, {}) if self._drawn else values)[0])
            value, lower, upper = demand.judgement.of(values)
            spread = (
                dict(zip(("5", "95"), np.quantile(values, [0.05, 0.95]).tolist(), strict=True))
                if self._drawn
                else {}
            )
            outlook = RouteOutlook(
                route.name, value, lower, min(upper, 1.0), point, spread, demand.limit, feasible, False
            )
            outlooks.append(replace(outlook, meets_limit=lower >= demand.limit))
        return min(outlooks, key=lambda each: each.lower - each.limit)

    def _shortenings(self, route: Route) -> list[Shortening]:
        at, flown = self._position(route)
        found = []
        for step in route.steps[at:]:
            if step.shortest is not None or step.name in self._shorten:
                done = flown if step is route.steps[at] else 0.0
                longest = self._longest(
                    route, step, max(0.0, (step.shortest or 0.0) - done), step.time - done
                )
                found += (
                    [Shortening(route.name, step.name, step.time, done + longest)]
                    if longest is not None
                    else []
                )
        return found

    def _longest(self, route: Route, step: Step, short: float, long: float) -> float | None:
        """By false position on the log of the reliability, which is nearly straight. The result always passes."""

        def room(length: float) -> float:
            figures = (
                (each.judgement.of(self._values(route, each, self._drawn, {step: length}))[1], each.limit)
                for each in self._demands[route]
            )
            return min(math.log(max(lower, 1e-300) / limit) for lower, limit in figures)

        if short >= long or (spare := room(short)) < 0:
            return None
        if (excess := room(long)) >= 0:
            return long
        tolerance = 1e-7 * long
        for turn in range(60):
            guess = short + (long - short) * (spare / (spare - excess) if turn < 6 else 0.5)
            if min(guess - short, long - short) <= tolerance:
                break
            if (now := room(guess := guess - tolerance / 2)) >= 0:
                short, spare = guess, now
            else:
                long, excess = guess, now
        return short


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
