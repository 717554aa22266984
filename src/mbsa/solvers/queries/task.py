"""A requirement of any profile as a task: its queries, solved and put together."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from mbsa.analysis.hazards import Parameters
from mbsa.analysis.logic import Logic
from mbsa.analysis.lumping import flat, reduced, simplified
from mbsa.analysis.metamodel import Query
from mbsa.analysis.problem import Figures
from mbsa.analysis.requirement import CaseQueries, Omission, QuantifiedRequirement, Terms
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Diagnostic, Undecided
from mbsa.core.results import Case, CurvePoint, Estimate, RequirementResult, Solution
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Breakdown, Cause, CutSetFamily, Task
from mbsa.solvers.queries.capabilities import STORM
from mbsa.solvers.queries.choice import Effort, SliceSolver
from mbsa.solvers.queries.standby_check import check_standby

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from mbsa.analysis.fault_tree import FaultTree
    from mbsa.solvers.queries.contributions import Contributions

_FEW_CASES = 8


class QueryTask(Task):
    """Where flights differ, the worst one counts."""

    def __init__(self, requirement: QuantifiedRequirement, solver: SliceSolver) -> None:
        self.claim, self.requirement, self.solver = requirement.claim, requirement, solver
        self.slice = solver.slicer.slice
        self.checked: set[Query] = set()
        self._solutions: dict[Settings, Solution] = {}
        self.contributions = cache(self._contributions)
        self._worst_flights: dict[Slice, list[int]] = {}

    def alike(self, requirement: QuantifiedRequirement) -> QueryTask:
        """A task that computes the same figure for other queries, without what this one adds to it."""
        return QueryTask(requirement, self.solver)

    def worse_bound(self) -> Task:
        requirement, varied = self.requirement, self.solver.slicer.model.varied
        is_bounded = any(query.recovery == "bounded" for query in requirement.queries)
        if not (is_bounded or any(case.hopeful for case in requirement.cases)):
            return self
        lasting = Omission("", "", lambda x: varied(x, recovery="ignored") if x.recovery == "bounded" else x)
        return self.alike(requirement.restoring(lasting))

    def inputs(self) -> object:
        requirement = self.requirement

        def described(terms: Terms) -> object:
            return [[term.name, term.weight, [*map(self._digest, term.queries)]] for term in terms]

        cases = [
            [x.part, x.window, described(x.terms), described(x.hopeful or ())] for x in requirement.cases
        ]
        return [cases, requirement.obstacles, *["curve"] * requirement.has_curve]

    def _digest(self, query: Query) -> list[str]:
        slicer = self.solver.slicer
        try:
            # What the check of the spares looks at is an input too.
            waiting = [slicer.model.varied(query, includes=["waiting"])] if slicer.model.standby else []
            cuts = [self.slice(each) for each in (query, *waiting)]
            idle = sorted(
                {
                    part
                    for g in slicer.model.standby
                    for x in cuts[0].schedule.inactive.values()
                    for part in x.intersection(g.members)
                }
            )
            return [query.recovery, *map(self.solver.digests.of, cuts), *idle]
        except Undecided as reason:
            return [str(reason)]

    def check(self, query: Query, settings: Settings) -> None:
        """Raises `Undecided` where the model does not bear a verdict."""
        if self.requirement.obstacles:
            raise Undecided(self.requirement.obstacles[0])
        if query not in self.checked:
            check_standby(query, self.slice(query), settings)
            self.checked.add(query)

    def solve(self, settings: Settings) -> Solution:
        if settings not in self._solutions:
            self._solutions[settings] = self._solve(settings)
        return self._solutions[settings]

    def _solve(self, settings: Settings) -> Solution:
        requirement = self.requirement
        if not requirement.cases:
            raise Undecided(requirement.obstacles[0])
        effort = Effort(settings, Deadline(settings.time_limit), many=len(requirement.queries) > _FEW_CASES)
        cases, warnings, risks = [], list[Diagnostic](), list[Figures]()
        for case in requirement.cases:
            try:
                figures = self.case_figures(case, effort)
                warnings += self._if_perfect(case, figures, effort)
            except Undecided as reason:
                cases.append(Case(part=case.part, phase=case.window, estimate=Estimate.unknown(str(reason))))
                continue
            points = zip(case.queries[0].curve_times, figures.bounds, strict=False)
            curve = tuple(CurvePoint(time, bounds[1], *bounds) for time, bounds in points)
            if requirement.has_curve:
                with suppress(Undecided):  # the verdict needs no curve
                    curve = self.over_time(case, settings)
            cases.append(
                Case(part=case.part, phase=case.window, estimate=self.estimate(figures), curve=curve)
            )
            risks.append(figures)
        details: dict[str, Any] = {}
        if self.claim.metric == "reliability" and len(risks) == len(cases):
            details["failure_probability"] = max(each.upper for each in risks)
        if flights := [own[0] for own in self._worst_flights.values()]:
            details["worst_flight"] = self._worst_flights.get(self._decisive_slice(cases), flights)[0]
        return Solution(
            cases=tuple(cases), details=details, assumptions=requirement.assumptions, warnings=tuple(warnings)
        )

    def over_time(self, case: CaseQueries, settings: Settings) -> tuple[CurvePoint, ...]:
        """The probability or the reliability of a case if the mission ended at each of some times."""
        if self.claim.metric not in ("probability", "reliability") or len(case.queries) != 1:
            return ()
        (query,), effort = case.queries, Effort(settings, Deadline(settings.time_limit))
        times = self.slice(query).telling_times()
        figures = self.figures(self.solver.slicer.model.varied(query, curve_times=times), effort)
        estimates = (self.estimate(replace(figures, bounds=(each,))) for each in figures.bounds)
        return tuple(
            CurvePoint(time, x.value or 0.0, x.lower or 0.0, x.upper or 0.0)
            for time, x in zip(times, estimates, strict=False)
        )

    def _decisive_slice(self, cases: Sequence[Case]) -> Slice:
        worst = RequirementResult(self.claim, Solution(cases=tuple(cases)), "").worst
        return self.slice(self.requirement.cases[cases.index(worst)].queries[0])

    def estimate(self, figures: Figures) -> Estimate:
        """The value is the worse bound."""
        lower, upper = figures.lower, figures.upper
        if self.claim.metric == "reliability":
            lower, upper = 1 - upper, 1 - lower
        value = lower if self.claim.at_least else upper
        return Estimate(value, lower, upper, figures.method, figures.reason, figures.solver)

    def case_figures(self, case: CaseQueries, effort: Effort) -> Figures:
        decided = replace(
            effort, is_decided=lambda each: self.estimate(each).verdict(self.claim) != "undecided"
        )
        figures = self.total(case.terms, decided if len(case.queries) == 1 else effort)
        if case.hopeful is None:
            return figures
        lower = self.total(case.hopeful, effort, min).lower
        return replace(figures, bounds=((min(lower, figures.upper), figures.upper),))

    def total(self, terms: Terms, effort: Effort, pick: Callable[..., float] = max) -> Figures:
        """The weighted sum of the terms, with the worst query of each or the one that `pick` takes."""
        solved = [[self.figures(query, effort) for query in term.queries] for term in terms]
        widest = max((each for own in solved for each in own), key=lambda each: each.gap)
        if len(solved) == len(solved[0]) == terms[0].weight == 1:
            return widest
        lower, upper = (
            min(
                1.0,
                math.fsum(
                    x.weight * pick(each.bounds[-1][end] for each in own)
                    for x, own in zip(terms, solved, strict=True)
                ),
            )
            for end in (0, 1)
        )
        return replace(widest, bounds=((lower, upper),), by_stage=())

    def figures(self, query: Query, effort: Effort) -> Figures:
        cut = self.slice(query)
        if effort.settings.reduce:
            effort.deadline.check()
        self.check(query, effort.settings)
        figures = self.over_flights(cut, effort)
        if query.recovery == "bounded":
            # The solvers drop a guard that cannot matter, and with it the recovery of what only that guard reads.
            cut = simplified(cut)
        recovering = [
            atom for atom in cut.events if cut.logic.events[atom].recovers and not cut.steering >> atom & 1
        ]
        if query.recovery == "bounded" and (recovering := [x for x in recovering if x not in cut.fatal]):
            hopeful = self.over_flights(
                cut.treating(recovering, "absent"), replace(effort, is_decided=lambda _: True)
            )
            reason = "there are only bounds, because this method gives no credit for recovery"
            method = f"{figures.method.removesuffix(', exact')}, bounded"
            return replace(figures, bounds=((hopeful.lower, figures.upper),), method=method, reason=reason)
        return figures

    def over_flights(self, cut: Slice, effort: Effort) -> Figures:
        flights = self.worst_flights(cut, effort)
        if not flights:
            return self.solver.figures(cut, effort)
        figures = self.solver.figures(cut.on_flight(flights[0]), effort)
        return replace(figures, method=f"{figures.method}, on the worst flight")

    def worst_flights(self, cut: Slice, effort: Effort) -> list[int]:
        """Those that some rates make the worst, with the worst for the typed rates first.

        There are none if all flights are alike. An MTTF flies missions back to back with nothing reset.
        """
        if not cut.carried_over or cut.metric == "mttf":
            return []
        if cut not in self._worst_flights:
            from mbsa.solvers.queries.flights import Flights

            numbers = Flights(cut).extremes()
            values = (
                self.solver.values(cut, replace(cut.parameters, flight=numbers), effort)
                if len(numbers) > 1
                else numbers
            )
            self._worst_flights[cut] = numbers[(-values).argsort(kind="stable")].tolist()
        return self._worst_flights[cut]

    def _if_perfect(self, case: CaseQueries, figures: Figures, effort: Effort) -> list[Diagnostic]:
        """A risk of exactly 0 is more often a slip than a triumph."""
        if not (math.isinf(figures.lower) if self.claim.metric == "mttf" else figures.upper == 0):
            return []
        cut, effort = (
            self.slice(case.queries[0]),
            Effort(replace(effort.settings, reduce=True), effort.deadline),
        )
        phases = {key for line in case.queries[0].lines for key in line.phases or [x.key for x in cut.phases]}
        watched = (
            s.in_window and phase.key in phases for s, phase in zip(cut.stages, cut.phases, strict=True)
        )
        entered = replace(cut, metric="probability").with_targets(Logic.TRUE * each for each in watched)
        if self.solver.figures(entered, effort).lower == 0:
            raise Undecided("the guards never let the mission enter the window")
        what = (
            f"{case.part} {'may never' if self.claim.at_least else 'cannot'} be in error"
            if case.part
            else "it cannot fail"
        )
        message = f"{what} {case.window or 'in the mission'}, so {self.claim.id} is met whatever its limit"
        rule = self.requirement.cannot_fail
        return [rule.at(self.claim.location, message, "check the part, phase and scope")] if rule else []

    def worst_case(self, settings: Settings) -> CaseQueries:
        cases = self.requirement.cases
        if self.requirement.obstacles:
            raise Undecided(self.requirement.obstacles[0])
        if len(cases) == 1:
            return cases[0]
        solution = self.solve(settings)
        return cases[solution.cases.index(RequirementResult(self.claim, solution, "").worst)]

    def _contributions(self, query: Query, settings: Settings) -> Contributions:
        from mbsa.solvers.queries.contributions import Contributions

        cut, effort = self.slice(query), Effort(settings, Deadline(settings.time_limit))
        if flights := self.worst_flights(cut, effort):
            cut = cut.on_flight(flights[0])
        return Contributions(cut, self.solver, settings)

    def decisive(self, terms: Terms, settings: Settings) -> list[tuple[str, float, Contributions]]:
        """The name and weight of each term, with what contributes to its worst query."""
        effort = Effort(settings, Deadline(settings.time_limit))

        def worst(queries: Sequence[Query]) -> Query:
            return (
                max(queries, key=lambda query: self.figures(query, effort).upper)
                if queries[1:]
                else queries[0]
            )

        return [(x.name, x.weight, self.contributions(worst(x.queries), settings)) for x in terms]

    def single_points(self, settings: Settings) -> dict[str, str] | None:
        from mbsa.solvers.queries.cut_sets import single_points

        cuts = dict.fromkeys(self.solver.with_every_event.slice(query) for query in self.requirement.queries)
        return {each.key: each.name for cut in cuts for each in single_points(cut, settings)}

    def causes(self, settings: Settings) -> list[Cause]:
        from mbsa.solvers.queries.contributions import causes

        return causes(self.decisive(self.worst_case(settings).terms, settings))

    def cut_sets(self, settings: Settings, count: int) -> list[tuple[str, ...]]:
        terms = self.decisive(self.worst_case(settings).terms, settings)
        return [
            tuple(x.name for x in faults) for _, _, each in terms for faults in each.cut_sets.likeliest(count)
        ]

    def breakdown(self, settings: Settings, count: int, hurried: bool = False) -> Breakdown:
        from mbsa.solvers.queries.contributions import breakdown

        return breakdown(self.decisive(self.worst_case(settings).terms, settings), count, hurried)

    def fault_tree(self, settings: Settings | None = None, merged: bool = False) -> FaultTree | None:
        from mbsa.solvers.queries.trees import fault_tree

        if self.requirement.obstacles:
            return None
        settings = settings or Settings()
        return fault_tree(self.claim, self.decisive(self.worst_case(settings).terms, settings), merged)

    def chains(self, settings: Settings) -> list[tuple[str, list[tuple[str, str]]]]:
        """One for each case and term that differs from the others."""
        from mbsa.solvers.chain.encoding import Encoding

        shared: dict[Encoding, list[str]] = {}
        for case in self.requirement.cases:
            for query in case.queries:
                cut = self.slice(query)
                if not STORM.takes(simplified(cut)):
                    raise Undecided(STORM.refusal(simplified(cut)))
                self.check(query, settings)
                for flight in self.worst_flights(cut, Effort(settings, Deadline(settings.time_limit)))[:1]:
                    cut = cut.on_flight(flight)
                encoding = Encoding.compact(reduced(cut)) if settings.reduce else Encoding.flat(flat(cut))
                shared.setdefault(encoding, []).append(
                    " ".join(filter(None, [self.claim.id, case.part, case.window]))
                )
        return [encoding.described("; ".join(dict.fromkeys(names))) for encoding, names in shared.items()]

    def rates(self) -> dict[str, float]:
        cuts = dict.fromkeys(map(self.slice, self.requirement.queries))
        events = (cut.logic.events[atom] for cut in cuts for atom in cut.events)
        return {event.rate_source: event.declared_rate for event in events if event.rate_source}

    def durations(self) -> set[str] | None:
        phases = {phase for query in self.requirement.queries for phase in self.slice(query).phases}
        return {key for phase in phases for key in (phase.key, phase.activity) if key}

    def uncertain_modes(self) -> set[str]:
        cuts = dict.fromkeys(map(self.slice, self.requirement.queries))
        return {key for cut in cuts for atom in cut.events for key in cut.logic.events[atom].uncertain_modes}

    def integrable(self, inputs: Collection[str], settings: Settings) -> set[str]:
        """The worst of several queries or flights may differ from draw to draw, so it is not linear in anything."""
        effort, found = Effort(settings, Deadline(settings.time_limit)), set(inputs)
        for term in (term for case in self.requirement.cases for term in case.terms):
            for cut in (cuts := dict.fromkeys(map(self.slice, term.queries))):
                if len(cuts) > 1 or len(self.worst_flights(cut, effort)) > 1:
                    found -= cut.inputs
                elif found & cut.inputs:
                    found &= self.solver.integrable(cut, inputs, effort)
        return found

    def cut_set_families(self, settings: Settings) -> list[CutSetFamily]:
        from mbsa.solvers.queries.cut_sets import MinimalCutSets

        effort, found = Effort(settings, Deadline(settings.time_limit)), []
        for cut in dict.fromkeys(map(self.slice, self.requirement.queries)):
            for flight in self.worst_flights(cut, effort)[:1]:
                cut = cut.on_flight(flight)
            effort.deadline.check()
            found.append(
                MinimalCutSets(cut, replace(settings, time_limit=effort.deadline.remaining)).family()
            )
        return found

    def is_vectorised(self, settings: Settings) -> bool:
        return self.takes_columns(settings)

    def takes_columns(self, settings: Settings) -> bool:
        """Whether its solver evaluates many what-ifs in one pass, if only for one flight at a time."""
        effort = Effort(settings, Deadline(settings.time_limit))
        with suppress(Undecided):
            return all(
                self.solver.is_vectorised(self.slice(query), effort) for query in self.requirement.queries
            )
        return False

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        """Each value is the worse end of bounds that are close."""
        return self._values(Parameters(rates, rates), Effort(settings, Deadline(settings.time_limit)))

    def bounds_for(
        self, rates: Mapping[str, NDArray[Any]], settings: Settings, is_hopeful: bool = False
    ) -> NDArray[Any]:
        if not is_hopeful:
            return self.values_for(rates, settings)
        effort = Effort(settings, Deadline(settings.time_limit), is_hopeful=True)
        return self._values(Parameters(rates, rates), effort)

    def _values(self, parameters: Parameters, effort: Effort) -> NDArray[Any]:
        import numpy as np

        columns = cache(
            lambda cut: self.columns(cut, replace(parameters, failed=cut.parameters.failed), effort)
        )
        rows = [
            sum(
                term.weight * np.max([columns(self.slice(query)) for query in term.queries], axis=0)
                for term in case.terms
            )
            for case in self.requirement.cases
        ]
        return 1 - np.array(rows) if self.claim.metric == "reliability" else np.array(rows)

    def columns(self, cut: Slice, parameters: Parameters, effort: Effort) -> Any:
        import numpy as np

        flights = self.worst_flights(cut, effort) or [1]
        return np.max(
            [self.solver.values(cut, replace(parameters, flight=each), effort) for each in flights], axis=0
        )
