"""A false-positive or false-negative requirement as a task, with the paper's figures beside its bounds."""

from __future__ import annotations

from dataclasses import asdict, replace

from mbsa.core.diagnostics import Diagnostic
from mbsa.core.results import Estimate, Solution
from mbsa.core.settings import Settings
from mbsa.readers.triggers.requirements import TriggerRequirement
from mbsa.solvers.queries.cut_sets import MinimalCutSets
from mbsa.solvers.queries.task import QueryTask
from mbsa.studies.triggers.figures import TreeFigures, TriggerTrees

_DRIVERS = 10


class TriggerTask(QueryTask):
    requirement: TriggerRequirement

    def inputs(self) -> object:
        designs = [asdict(window.flights.trigger.design) for window in self.requirement.windows]
        return [super().inputs(), designs, self.requirement.show_criteria]

    def _solve(self, settings: Settings) -> Solution:
        solution, bound = super()._solve(settings), self.requirement.bound
        cases, details, warnings = [], [], list[Diagnostic]()
        for case, window in zip(solution.cases, self.requirement.windows, strict=True):
            if case.estimate.value is not None:
                trees = TriggerTrees(self, window, settings)
                figures, drivers = (
                    trees.figures(bound),
                    [asdict(each) for each in trees.drivers(bound, _DRIVERS)],
                )
                details.append(
                    {"part": case.part, "phase": case.phase, **asdict(figures), "drivers": drivers}
                )
                warnings += trees.optimism(bound, figures)
                case = replace(case, estimate=self._described(case.estimate, figures))
            cases.append(case)
        return replace(
            solution,
            cases=tuple(cases),
            details=solution.details | {"triggers": details},
            warnings=tuple(warnings),
        )

    def _described(self, estimate: Estimate, figures: TreeFigures) -> Estimate:
        solved_by = estimate.method.replace(", exact", "")
        estimate = replace(estimate, method=f"{solved_by}, from the physics of failure")
        if self.requirement.show_criteria and figures.groups >= figures.lower:
            method = f"{solved_by}, from the success criteria, bounded by the physics"
            estimate = replace(estimate, value=figures.groups, method=method)
        if estimate.verdict(self.claim) != "undecided":
            return estimate
        reason = f"the bound is {figures.upper:.3g}; without intermediate modes, {figures.lower:.3g}"
        if figures.groups <= self.claim.limit:
            reason = f"the success criteria meet the limit but the physics does not: {reason}"
        return replace(estimate, reason=reason)

    def single_points(self, settings: Settings) -> dict[str, str]:
        """The failures that alone make the trigger err more often than not, the noise being what it is."""
        self.check(self.requirement.queries[0], settings)
        cuts = dict.fromkeys(map(self.slice, self.requirement.queries))
        faults = (fault for cut in cuts for fault in MinimalCutSets(cut, settings).single_points(likely=True))
        return {fault.events[0].fault: fault.whole_name for fault in faults}
