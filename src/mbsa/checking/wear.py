"""No verdict from a constant rate where the model says that the part wears."""

from __future__ import annotations

from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.design.project import Project


def refuse_wear(project: Project, tasks: list[Task]) -> list[Task]:
    """Only mission reliability follows a «WeibullLife»; the mean rate can be far below a worn part's."""
    laws = project.model.applications("Reliability", "WeibullLife")
    worn = {law.base.id: law.base.name for law in laws if law.real("shape") != 1}
    return [_refused(task, worn) if worn and not task.follows_wear else task for task in tasks]


def _refused(task: Task, worn: dict[str, str]) -> Task:
    try:
        names = sorted(worn[source] for source in task.rates() if source in worn)
    except Undecided:
        return task  # its own solve will give the reason
    return _Worn(task, names) if names else task


class _Worn(Task):
    def __init__(self, task: Task, names: list[str]) -> None:
        self.claim = task.claim
        self._task = task
        self._names = names

    def inputs(self) -> object:
        return [self._task.inputs(), self._names]

    def solve(self, settings: Settings) -> Solution:
        raise Undecided(
            f"this method takes constant rates, but {', '.join(self._names)} has a «WeibullLife»; "
            "use a mission-reliability requirement, or a constant rate that covers the wear"
        )

    def single_points(self, settings: Settings) -> dict[str, str] | None:
        return self._task.single_points(settings)
