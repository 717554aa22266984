"""A pass must survive all that the model says, so it is solved again with what its method leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mbsa.analysis.requirement import Omission
from mbsa.checking.solve import solve
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Case, RequirementResult, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Task, WrappedTask

_COMPARED = 20


class CautiousTask(WrappedTask):
    """`rivals` has each omission with the task that restores it, and those before it that also bind."""

    def __init__(self, task: Task, rivals: Sequence[tuple[Omission, Task]]) -> None:
        super().__init__(task)
        own = task.innermost.inputs()
        self._rivals = [(omission, rival) for omission, rival in rivals if rival.innermost.inputs() != own]

    def inputs(self) -> object:
        return [self.task.inputs(), [[omission.what, rival.inputs()] for omission, rival in self._rivals]]

    def solve(self, settings: Settings) -> Solution:
        solution = self.task.solve(settings)
        for omission, rival in self._rivals:
            if RequirementResult(self.claim, solution, "").verdict != "pass":
                break
            if (result := solve(rival, settings)).verdict == "pass":
                continue
            reason = self._reason(omission, rival, result, settings)
            if omission.warning:
                warning = omission.warning.at(
                    self.claim.location, f"{self.claim.id} passes, but {reason}", omission.fix
                )
                solution = replace(solution, warnings=(*solution.warnings, warning))
                continue
            others = result.solution.cases * len(solution.cases)  # an unsolved rival has a single case
            cases = (
                self._widened(*pair, f"{reason}; {omission.fix}")
                for pair in zip(solution.cases, others, strict=False)
            )
            details = {"as_written": RequirementResult(self.claim, solution, "").value}
            shown = {key: x for key, x in result.solution.details.items() if key == "failure_probability"}
            solution = replace(solution, cases=tuple(cases), details=solution.details | shown | details)
        return solution

    def _widened(self, case: Case, other: Case, reason: str) -> Case:
        """The bounds reach from the value as it is written to the one with the omission."""
        if other.estimate.verdict(self.claim) == "pass":
            return case
        end = "lower" if self.claim.at_least else "upper"
        worse: Any = None if other.estimate.violation else getattr(other.estimate, end)
        value = case.estimate.value if worse is None else other.estimate.value
        return replace(case, estimate=replace(case.estimate, value=value, reason=reason, **{end: worse}))

    def _reason(self, omission: Omission, rival: Task, result: RequirementResult, settings: Settings) -> str:
        if result.value is None:
            return f"with {omission.what} it cannot be solved: {result.reason}"
        if result.worst.estimate.violation or result.worse_bound is None:
            return f"with {omission.what}, {result.reason}"
        reason = f"with {omission.what} the value {'is' if result.verdict == 'fail' else 'may be'} {result.value:.6g}"
        try:
            known = set(map(frozenset, self.task.cut_sets(settings, 10 * _COMPARED)))
            new = (each for each in rival.cut_sets(settings, _COMPARED) if frozenset(each) not in known)
            return reason + next(
                (f", as {' AND '.join(each) or 'no failure at all'} then suffices" for each in new), ""
            )
        except Undecided:
            return reason
