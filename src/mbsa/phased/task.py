"""A UDP requirement as a task."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Case, Claim, CurvePoint, Estimate, RequirementResult, Solution
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Breakdown, Cause, Task
from mbsa.depm.logic import ALWAYS, NEVER, atoms
from mbsa.depm.metamodel import Data, Level, WindowFailure
from mbsa.phased import rules
from mbsa.phased.lumping import reduced
from mbsa.phased.problem import Figures, middle
from mbsa.phased.slicing import Slice, Slicer, level_of
from mbsa.phased.solver import Solver

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from mbsa.analysis.fault_tree import FaultTree
    from mbsa.phased.variants import Variants

_FEW_CASES = 8
_ASSUMPTIONS = (
    "Failure rates are constant, scaled by each phase's load, and independent but for common-cause groups.",
    "Errors spread within a tick; inactive parts neither age nor recover.",
)


def window_name(failure: WindowFailure) -> str:
    return f"{failure.scope} {failure.phase.name}" if failure.phase else ""


class PhaseTask(Task):
    is_vectorised = False

    def __init__(self, claim: Claim, failures: list[WindowFailure], slicer: Slicer, solver: Solver) -> None:
        self.claim = claim
        self.failures = failures
        self.slicer = slicer
        self._solver = solver
        self._worst: dict[Settings, WindowFailure] = {}
        self._variants: dict[Slice, Variants] = {}

    def inputs(self) -> object:
        slicer, logic = self.slicer, self.slicer.logic
        windows = []
        needed: dict[Level, tuple[Data, ...]] = dict.fromkeys(logic.equations, ())
        for phase, failure in {each.phase: each for each in self.failures}.items():
            window = slicer.window(failure)
            data = [each.data for each in self.failures if each.phase is phase and each.data]
            visits = []
            for visit in window.visits:
                level, steered = level_of(visit.phase), len(set(visit.routes.values())) > 1
                guards = [
                    sorted(guard, key=lambda each: each.name)
                    for guard in slicer.graph.routing(visit.phase).guards
                    if steered
                ]
                needed[level] += (*data, *(datum for guard in guards for datum in guard))
                flown = visit.phase
                read = [[datum.name for datum in guard] for guard in guards]
                visits.append(
                    [
                        flown.name,
                        flown.time,
                        flown.load,
                        level.name,
                        visit.in_window,
                        read,
                        repr(list(visit.routes.values())),
                    ]
                )
            windows.append(
                [
                    window_name(failure),
                    [d.name for d in data],
                    repr(window.start),
                    visits,
                    list(failure.curve_times),
                ]
            )
        levels = [[level.name, slicer.digest(level, data)] for level, data in needed.items() if data]
        return [slicer.depm.time_unit, slicer.depm.ticks_per_unit, windows, levels]

    def solve(self, settings: Settings) -> Solution:
        deadline = Deadline(settings.time_limit)
        known: dict[Slice, Figures] = {}
        cases, warnings = [], []
        for failure in self.failures:
            assert failure.data
            part, window = failure.data.name, window_name(failure)
            try:
                cut = self.slicer.slice(failure)
                if cut not in known:
                    if settings.reduce:
                        deadline.check()
                    known[cut] = self._figures(cut, settings, deadline)
            except Undecided as reason:
                cases.append(Case(part=part, phase=window, estimate=Estimate.unknown(str(reason))))
                continue
            figures = known[cut]
            if self._is_perfect(figures):
                why = "may never be in error" if self.claim.at_least else "cannot be in error"
                message = (
                    f"{part} {why} {window or 'in the mission'}, so {self.claim.id} is met whatever its limit"
                )
                warnings.append(
                    rules.CANNOT_FAIL.at(self.claim.location, message, "check the part, phase and scope")
                )
            points = zip(failure.curve_times, figures.bounds, strict=False)
            curve = tuple(CurvePoint(time, middle(*bounds), *bounds) for time, bounds in points)
            cases.append(Case(part=part, phase=window, estimate=_estimate(figures), curve=curve))
        return Solution(cases=tuple(cases), assumptions=_ASSUMPTIONS, warnings=tuple(warnings))

    def _is_perfect(self, figures: Figures) -> bool:
        return math.isinf(figures.lower) if self.claim.at_least else figures.upper == 0

    def _figures(self, cut: Slice, settings: Settings, deadline: Deadline) -> Figures:
        def decided(figures: Figures) -> bool:
            return _estimate(figures).verdict(self.claim) != "undecided"

        figures = self._solver.solve(cut, settings, deadline, decided, len(self.failures) > _FEW_CASES)
        if self._is_perfect(figures):
            stages = tuple(
                replace(stage, target=ALWAYS if stage.in_window else NEVER) for stage in cut.stages
            )
            entered = replace(cut, metric="probability", stages=stages)
            if (
                self._solver.solve(
                    entered, replace(settings, reduce=True), deadline, lambda _: True, True
                ).lower
                == 0
            ):
                raise Undecided("the guards never let the mission enter the window")
        return figures

    def worst_failure(self, settings: Settings) -> WindowFailure:
        if len(self.failures) > 1 and settings not in self._worst:
            solution = self.solve(settings)
            worst = RequirementResult(self.claim, solution, "").worst
            self._worst[settings] = self.failures[solution.cases.index(worst)]
        return self._worst.get(settings, self.failures[0])

    def single_points(self, settings: Settings) -> dict[str, str]:
        logic, found = self.slicer.logic, NEVER
        for cut in map(self.slicer.slice, self.failures):
            for stage in cut.stages:
                found |= stage.target if stage.in_window else NEVER
        return {
            logic.faults[atom].key: logic.faults[atom].name for atom in atoms(found) if atom in logic.faults
        }

    def causes(self, settings: Settings) -> list[Cause]:
        from mbsa.phased.combinations import Combinations

        return Combinations(self.slicer.slice(self.worst_failure(settings)), settings).causes()

    def breakdown(self, settings: Settings, count: int) -> Breakdown:
        from mbsa.phased.breakdown import BreakdownOf

        failure = self.worst_failure(settings)
        return BreakdownOf(self.slicer.slice(failure), failure, settings).result(count)

    def fault_tree(self) -> FaultTree:
        from mbsa.phased.combinations import Combinations

        failure = self.worst_failure(Settings())
        return Combinations(self.slicer.slice(failure), Settings()).fault_tree(failure)

    def rates(self) -> dict[str, float]:
        faults = {atom for cut in map(self.slicer.slice, self.failures) for atom in atoms(cut.faults)}
        laws = [self.slicer.logic.faults[atom] for atom in sorted(faults)]
        return {law.rate_source: law.declared_rate for law in laws if law.rate_source}

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        """Each value is the pessimistic end of bounds that are close."""
        import numpy as np

        from mbsa.phased.variants import Variants

        deadline = Deadline(settings.time_limit)
        laws = {atom: law for atom, law in self.slicer.logic.faults.items() if law.rate_source in rates}
        cuts = [self.slicer.slice(failure) for failure in self.failures]
        values = np.empty((len(cuts), max(map(len, rates.values()), default=1)))
        for sample in range(values.shape[1]):
            drawn = {atom: law.share * float(rates[law.rate_source][sample]) for atom, law in laws.items()}
            problems = [reduced(replace(cut, rates=drawn)) for cut in cuts]
            solved = {
                problem: self._variants.setdefault(cut, Variants()).solve(problem, settings, deadline)
                for problem, cut in dict(zip(problems, cuts, strict=True)).items()
            }
            values[:, sample] = [
                solved[each].lower if self.claim.at_least else solved[each].upper for each in problems
            ]
        return values


def _estimate(figures: Figures) -> Estimate:
    return Estimate(figures.value, figures.lower, figures.upper, figures.method, figures.reason)
