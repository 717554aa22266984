"""Which requirements depend on uncertain inputs, and are therefore judged on a sample."""

from __future__ import annotations

from mbsa.core.diagnostics import Undecided
from mbsa.core.task import Task
from mbsa.design.project import Project
from mbsa.readers.uncertainty import rules
from mbsa.readers.uncertainty.inputs import read_inputs, read_judgement
from mbsa.solvers.sampling.task import UncertainTask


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
        return UncertainTask(task, used, judgement, is_rival) if used else task
