"""Validate a model and find its tasks."""

from __future__ import annotations

from collections import defaultdict

from mbsa.checking import rules
from mbsa.checking.methods import methods_of
from mbsa.checking.unchecked import unchecked_requirements
from mbsa.checking.wear import refuse_wear
from mbsa.core.diagnostics import InputError, Location, natural_order
from mbsa.core.task import Task
from mbsa.design.project import Project


def prepare(project: Project) -> list[Task]:
    """The tasks in the order of their ids, or InputError with every problem."""
    tasks = find_tasks(project)
    project.diagnostics.raise_errors()
    return tasks


def find_tasks(project: Project) -> list[Task]:
    """Problems go to the project's diagnostics."""
    tasks: list[Task] = []
    try:
        for method in methods_of(project):
            tasks += method(project)
        tasks = judges(project, tasks)
    except InputError as problem:
        project.diagnostics.extend(problem.diagnostics)
    _check_identities(project, tasks)
    if not project.diagnostics.error_count:
        unchecked_requirements(project, tasks)  # warns of lost limits
    if not tasks and not project.diagnostics.error_count:
        fix = "apply a limit such as «UdpProbability» to a requirement; `mbsa inspect` shows what is missing"
        if project.model.uses("Planning"):
            fix = "`mbsa scenarios` lists this model's scenarios; to check it, give a requirement a limit"
        where = Location(str(project.model.path))
        project.diagnostics.add(rules.NOTHING_TO_CHECK, where, "no requirement has a limit to check", fix)
    return sorted(tasks, key=lambda task: natural_order(task.claim.id))


def judges(project: Project, tasks: list[Task]) -> list[Task]:
    """For each of a method's tasks, the one that gives its verdict."""
    tasks = refuse_wear(project, tasks)
    if project.model.uses("Uncertainty"):
        from mbsa.uncertainty.method import wrap

        tasks = wrap(project, tasks)
    return tasks


def _check_identities(project: Project, tasks: list[Task]) -> None:
    by_id = defaultdict(list)
    for task in tasks:
        by_id[task.claim.id].append(task.claim.location)
    for identifier, places in by_id.items():
        if len(set(places)) < len(places):
            message = f"{identifier} has {len(places)} limits, but a requirement gets one verdict"
            project.diagnostics.add(
                rules.TWO_LIMITS, places[0], message, "make each limit a requirement of its own"
            )
        elif len(places) > 1:
            message = f"the id {identifier} is also that of {places[0].element}"
            project.diagnostics.add(
                rules.DUPLICATE_ID, places[1], message, "give each requirement its own id"
            )
