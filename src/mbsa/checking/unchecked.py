"""The requirements that a check says nothing about, because they have no limit."""

from __future__ import annotations

from collections.abc import Iterable

from mbsa.checking import rules
from mbsa.core.results import Unchecked
from mbsa.core.task import Task
from mbsa.design.project import Project
from mbsa.design.requirements import identity


def unchecked_requirements(project: Project, tasks: Iterable[Task]) -> tuple[Unchecked, ...]:
    """`tasks` must be all of the model's. A requirement that has lost its limit also gets a warning."""
    model, checked = project.model, {task.claim.location for task in tasks}
    marked = (*model.applications("SysML", "Requirement"), *model.applications("Verdict", "Verdict"))
    found = []
    for element in dict.fromkeys(each.base for each in marked):
        if element.location in checked:
            continue
        found.append(unchecked := Unchecked(*identity(element), element.location))
        if element.application("Verdict", "Verdict"):
            message = f"{unchecked.id} holds a stored verdict but has no limit, so it is no longer checked"
            fix = "apply its limit again; if it is meant to have none, `mbsa check` drops the verdict"
            project.diagnostics.add(rules.LIMIT_LOST, element.location, message, fix)
    return tuple(found)
