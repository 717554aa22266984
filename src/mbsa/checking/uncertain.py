"""Which requirements depend on uncertain inputs, and are therefore judged on a sample."""

from __future__ import annotations

from dataclasses import replace

from mbsa.core.diagnostics import Undecided
from mbsa.core.results import RequirementResult, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.design.project import Project
from mbsa.readers.uncertainty import rules
from mbsa.readers.uncertainty.inputs import read_inputs, read_judgement
from mbsa.solvers.sampling.task import UncertainTask


class _WithFurtherLimits(UncertainTask):
    """Further limits, which the typed rates keep, must be kept by the requirement's statistic too."""

    def solve(self, settings: Settings) -> Solution:
        try:
            return self._with_limits(super().solve(settings), settings)
        except Undecided:
            # A rule that is broken whatever the value is needs no sample.
            point = self.task.solve(settings)
            if any(case.estimate.violation for case in point.cases):
                return point
            raise

    def _with_limits(self, solution: Solution, settings: Settings) -> Solution:
        (first, *others), details = solution.cases, dict(solution.details)
        estimate = first.estimate
        for task in self.task.further_limits(settings) if estimate.upper is not None else ():
            claim, keys = task.claim, {*task.rates(), *task.uncertain_modes()}
            used = [each for each in self._uncertain if each.key in keys]
            if not used or details[claim.metric] > claim.limit:
                continue
            judged = UncertainTask(task, used, self._judgement, is_rival=True).solve(settings)
            result = RequirementResult(claim, judged, "")
            details[claim.metric] = max(details[claim.metric], result.value or 0.0)
            what = f"the {self._judgement} of the {claim.metric.replace('_', ' ')} beside {result.worst.part}"
            if result.verdict == "fail":
                broken = f"{what} is {result.value:.3g}, over its limit of {claim.limit:.6g}"
                estimate = replace(estimate, violation="; ".join(filter(None, [estimate.violation, broken])))
            elif result.verdict == "undecided":
                estimate = replace(
                    estimate, upper=None, reason=f"{what} may be over its limit: {result.reason}"
                )
        return replace(solution, cases=(replace(first, estimate=estimate), *others), details=details)


class Sampling:
    def __init__(self, project: Project) -> None:
        self._project, self._inputs = project, read_inputs(project)

    def judge(self, task: Task, is_rival: bool = False) -> Task:
        """Of a rival, which restores what a requirement leaves out, only the verdict is needed."""
        claim, inputs, add = task.claim, self._inputs, self._project.diagnostics.add
        judgement = read_judgement(self._project, claim)
        try:
            rates, durations = {*task.rates(), *task.uncertain_modes()}, task.durations()
        except Undecided:
            rates, durations = set(inputs), set()  # its own solve will give the reason
        if durations is None and (times := [each.name for each in inputs.values() if each.is_time]):
            message = f"{claim.id} is checked with the typed length of {', '.join(times)}"
            add(rules.NOT_SAMPLED, claim.location, message, "type the pessimistic length")
        used = [each for key, each in inputs.items() if key in rates or key in (durations or ())]
        if used and claim.metric == "mttf" and judgement.statistic == "mean":
            message = f"{claim.id} is judged on the mean MTTF, which rises as the rates grow less certain"
            add(rules.LENIENT, claim.location, message, "apply «Judgement» with a percentile")
        return _WithFurtherLimits(task, used, judgement, is_rival) if used else task
