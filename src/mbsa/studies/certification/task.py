"""Failure conditions and demands for no single failure, as tasks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from mbsa.analysis.metamodel import Query
from mbsa.analysis.requirement import CaseQueries, QuantifiedRequirement
from mbsa.core.diagnostics import Undecided, listed, natural_order
from mbsa.core.results import Case, Estimate, Solution
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Interval, Task
from mbsa.readers.certification.requirements import ConditionRequirement
from mbsa.solvers.queries.averaged import AveragedTask
from mbsa.solvers.queries.choice import Effort, SliceSolver
from mbsa.solvers.queries.cut_sets import Fault, single_points
from mbsa.solvers.queries.fingerprint import Digests
from mbsa.solvers.queries.task import QueryTask
from mbsa.studies.certification.assurance import items_of, shortfalls
from mbsa.studies.certification.intervals import longest_intervals
from mbsa.studies.certification.latency import ROUNDING, USUAL_LIMIT, Intervals, Latency, LatencyTask, exceeds

if TYPE_CHECKING:
    from numpy.typing import NDArray

_NODES_PER_MEGABYTE = 64
"""The verdict needs no count of the cut sets, so that gets only a small part of the memory."""


def task_of(requirement: ConditionRequirement, solver: SliceSolver) -> Task:
    is_count = requirement.claim.metric == "single_points"
    return (NoSingleFailureTask if is_count else FailureConditionTask)(requirement, solver)


def _single_failures(
    task: QueryTask, requirement: ConditionRequirement, case: CaseQueries, settings: Settings
) -> list[Fault]:
    """A part without a rate counts, since no probability is too small. A mode to which its data give no share does not."""
    modes, parts = requirement.shared.data.modes, requirement.shared.places.parts
    for query in case.queries:
        task.check(query, settings)
    cuts = dict.fromkeys(map(task.solver.with_every_event.slice, case.queries))
    faults = dict.fromkeys(fault for cut in cuts for fault in single_points(cut, settings))
    found = (
        x for x in faults if any(event.can_occur or not modes[parts[event.parts[0]]] for event in x.events)
    )
    return sorted(found, key=lambda fault: natural_order(fault.name))


def _structure(task: QueryTask, queries: list[Query]) -> list[str]:
    """Single points include parts without a rate, which the digest of the value leaves out."""
    slicer = task.solver.with_every_event
    try:
        return list(map(Digests(slicer).of, map(slicer.slice, queries)))
    except Undecided:
        return []


def _named(faults: list[Fault]) -> str:
    many = len(faults) > 1
    text = f"{listed([fault.name for fault in faults])} {'are single points' if many else 'is a single point'} of failure"
    is_unrated = not all(event.can_occur for fault in faults for event in fault.events[:1])
    return text + "; a part without a rate counts unless «NeverFails» confirms it" * is_unrated


def _by_key(task: QueryTask, requirement: ConditionRequirement, settings: Settings) -> dict[str, str]:
    return {
        x.key: x.name
        for case in requirement.cases
        for x in _single_failures(task, requirement, case, settings)
    }


class NoSingleFailureTask(QueryTask):
    """Its value is the number of single points."""

    requirement: ConditionRequirement

    def single_points(self, settings: Settings) -> dict[str, str]:
        return _by_key(self, self.requirement, settings)

    def inputs(self) -> object:
        return [super().inputs(), _structure(self, self.requirement.queries)]

    def alike(self, requirement: QuantifiedRequirement) -> QueryTask:
        return NoSingleFailureTask(replace(self.requirement, cases=requirement.cases), self.solver)

    def _solve(self, settings: Settings) -> Solution:
        cases, names = [], dict[str, None]()
        for case in self.requirement.cases:
            faults = _single_failures(self, self.requirement, case, settings)
            estimate = replace(
                Estimate.exact(len(faults), "minimal cut sets"), violation=_named(faults) if faults else ""
            )
            cases.append(Case(part=case.part, phase=case.window, estimate=estimate))
            names |= dict.fromkeys(fault.name for fault in faults)
        return Solution(
            cases=tuple(cases),
            details={"single_points": list(names)},
            assumptions=self.requirement.assumptions,
        )

    def rates(self) -> dict[str, float]:
        return {}

    def uncertain_modes(self) -> set[str]:
        return set()

    def durations(self) -> set[str]:
        return set()

    def chains(self, settings: Settings) -> list[tuple[str, list[tuple[str, str]]]]:
        return []

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        raise Undecided("single points do not depend on rates")


class FailureConditionTask(AveragedTask):
    """The budget is one of several tests. Each of the others fails the requirement whatever its probability."""

    requirement: ConditionRequirement

    def __init__(self, requirement: ConditionRequirement, solver: SliceSolver) -> None:
        super().__init__(requirement, solver, requirement.shared.flight_hours)
        self._case, self._query = requirement.cases[0], requirement.queries[0]
        self._items = items_of(requirement.shared) if requirement.level else {}
        if self._items:
            self._with_errors = requirement.shared.model.varied(self._query, includes=["development"])

    def inputs(self) -> object:
        own = self.requirement
        limits = [own.claim.severity, own.latency_limit, own.residual_risk_limit, own.level]
        queries = [self._query, self._with_errors] if self._items else [self._query]
        return [super().inputs(), _structure(self, queries), limits, sorted(self._items.items())]

    def alike(self, requirement: QuantifiedRequirement) -> QueryTask:
        """What the value leaves out, the single points and the limits on latent failures leave out too."""
        return FailureConditionTask(replace(self.requirement, cases=requirement.cases, level=""), self.solver)

    def further_limits(self, settings: Settings) -> list[Task]:
        own, found = self.requirement, list[Task]()
        if not (own.latency_limit or own.residual_risk_limit):
            return []
        latency = self._latency(settings)
        if own.latency_limit:
            claim = replace(self.claim, metric="latency", limit=own.latency_limit * ROUNDING)
            found.append(LatencyTask(claim, latency))
        if own.residual_risk_limit:
            claim = replace(self.claim, metric="residual_risk", limit=own.residual_risk_limit * ROUNDING)
            given = {own.shared.model.varied(self._query): each for each in latency.remainders()}
            cases = [CaseQueries.of(name, "", query) for query, (name, _) in given.items()]
            found.append(task := super().alike(QuantifiedRequirement(claim, cases)))
            task.slice, task.checked = cache(lambda query: given[query][1]), set(given)
        return found

    def _solve(self, settings: Settings) -> Solution:
        solution = super()._solve(settings)
        (case,), details = solution.cases, dict[str, Any](flight_hours=self.flight_hours)
        own = self.requirement
        limits = {
            "latency": own.latency_limit,
            "residual_risk": own.residual_risk_limit,
            "level": self._items and own.level,
        }
        details["limits"] = {name: limit for name, limit in limits.items() if limit}
        estimate, violations = case.estimate, list[str]()
        if estimate.value is not None:
            details |= self._flights(estimate.value, settings)
        try:
            violations += self._violations(details, settings)
        except Undecided as reason:
            estimate = replace(estimate, upper=None, reason=str(reason))
        estimate = replace(estimate, violation="; ".join(violations))
        return replace(
            solution, cases=(replace(case, estimate=estimate),), details=solution.details | details
        )

    def _flights(self, value: float, settings: Settings) -> dict[str, Any]:
        cut, per_flight = self.slice(self._query), value * self.flight_hours
        found = {"per_flight": per_flight, "worst_flight": 1, "worst_flight_probability": per_flight}
        effort = Effort(settings, Deadline(settings.time_limit))
        if cut.carried_over:
            (found["worst_flight"], *_), known = self.worst_flights(cut, effort), self.by_flight(cut, effort)
            if known:
                life, values = known.flights.life, known.values
                shown = [*(10**digits for digits in range(len(str(life - 1)))), life]
                by_flight = {str(number): float(values[(number - 1) % len(values)]) for number in shown}
                return found | {
                    "worst_flight_probability": float(values.max()),
                    "flights": life,
                    "by_flight": by_flight,
                }
        return found

    def _violations(self, details: dict[str, Any], settings: Settings) -> Iterator[str]:
        """Adds to `details` what it finds on the way."""
        own, severity = self.requirement, self.claim.severity
        faults = _single_failures(self, own, self._case, settings)
        details["single_points"] = [fault.name for fault in faults]
        if faults and severity == "catastrophic":
            yield _named(faults)
        if self._items:
            cut = self.solver.with_every_event.slice(self._with_errors)
            read = sorted({part for atom in cut.events for part in cut.logic.events[atom].parts})
            details["assurance"] = {
                "assured": [part for part in read if part in self._items],
                "simple": [part for part in read if part not in self._items],
                "level": own.level,
                "shortfalls": (short := shortfalls(cut, self._items, own.level, settings)),
            }
            for first in short[:1]:
                named = " with ".join(
                    f"{name} at level {x}" for name, x in zip(first["items"], first["levels"], strict=True)
                )
                also = f" with the failure of {listed(first['failures'])}" if first["failures"] else ""
                yield f"it needs assurance level {own.level}, but a development error in {named} brings it about{also}"
        try:
            yield from self._latent(details, settings)
        except Undecided as reason:
            if own.latency_limit or own.residual_risk_limit:
                raise
            details["cut_sets_undecided"] = str(reason)

    def _latency(self, settings: Settings) -> Latency:
        whole, unrated = self.solver.with_every_event.slice(self._query), self.requirement.shared.data.unrated
        return Latency(self.contributions(self._query, settings), whole, unrated)

    def _latent(self, details: dict[str, Any], settings: Settings) -> Iterator[str]:
        own, contributions = self.requirement, self.contributions(self._query, settings)
        analysis, latency = contributions.cut_sets.analysis, self._latency(settings)
        if is_small := analysis.compiles(
            settings.memory_limit * _NODES_PER_MEGABYTE, Deadline(settings.time_limit)
        ):
            details["cut_sets_by_order"] = {
                str(order): x for order, x in analysis.cut_sets_by_order().items()
            }
        else:
            details["cut_sets_undecided"] = "they are too many to count in passing; raise --memory-limit"
        is_severe, limit = (
            self.claim.severity in ("catastrophic", "hazardous"),
            own.latency_limit or USUAL_LIMIT,
        )
        details["significant_latent"] = latency.significant(limit, is_small) if is_severe else []
        if own.latency_limit:
            details["latency"], what = max(latency.latencies(), default=(0.0, ""))
            if exceeds(details["latency"], own.latency_limit):
                figure = f"rate × interval of {what} is {details['latency']:.3g}"
                yield f"{figure}, over the limit on latency of {own.latency_limit:g}"
        if own.residual_risk_limit:
            risks = ((self.over_flights(x, contributions.effort), y) for y, x in latency.remainders())
            details["residual_risk"], least, what = max(
                ((x.upper, x.lower, y) for x, y in risks), default=(0.0, 0.0, "")
            )
            if exceeds(details["residual_risk"], own.residual_risk_limit):
                if not exceeds(least, own.residual_risk_limit):
                    raise Undecided(
                        f"once {what} has failed, the limit on residual risk lies between its bounds"
                    )
                risk = f"{details['residual_risk']:.3g} per flight hour"
                yield f"once {what} has failed the residual risk is {risk}, over its limit of {own.residual_risk_limit:g}"

    def single_points(self, settings: Settings) -> dict[str, str]:
        return _by_key(self, self.requirement, settings)

    def intervals(self, settings: Settings) -> list[Interval]:
        effort = Effort(settings, Deadline(settings.time_limit))
        limit = self.requirement.latency_limit
        latency = self._latency(settings) if limit else None

        def is_allowed(intervals: Intervals) -> bool:
            return not (latency and any(exceeds(x, limit) for x, _ in latency.latencies(intervals)))

        return longest_intervals(self, self.requirement.shared, self.slice(self._query), effort, is_allowed)
