"""Validate a model and find its tasks."""

from __future__ import annotations

import difflib
from collections import defaultdict
from collections.abc import Callable

from mbsa.checking import rules
from mbsa.checking.methods import tasks_of
from mbsa.checking.omissions import CautiousTask
from mbsa.checking.unchecked import unchecked_requirements
from mbsa.core.diagnostics import InputError, Location, natural_order
from mbsa.core.rules import USAGE
from mbsa.core.task import Task
from mbsa.design.project import Project
from mbsa.solvers.chain.mission_check import check_mission
from mbsa.solvers.queries.task import QueryTask


def prepare(project: Project) -> list[Task]:
    """The tasks in the order of their ids, or InputError with every problem."""
    tasks = find_tasks(project)
    project.diagnostics.raise_errors()
    return tasks


def find_task(project: Project, tasks: list[Task], name: str) -> Task:
    known = {task.claim.name: task for task in tasks} | {task.claim.id: task for task in tasks}
    if name not in known:
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
        where = Location(str(project.model.path))
        raise USAGE.error(where, f"no checked requirement is called {name}", f"did you mean {nearest}?")
    return known[name]


def find_tasks(project: Project) -> list[Task]:
    """Problems go to the project's diagnostics."""
    tasks: list[Task] = []
    try:
        tasks += tasks_of(project)
        _check_missions(project, tasks)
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


def _check_missions(project: Project, tasks: list[Task]) -> None:
    """Once for each choice of the operator under which a query follows the mission's branches."""
    own = [task for task in tasks if isinstance(task, QueryTask)]
    queries = (query for task in own for query in task.requirement.queries if query.follows_mission)
    for avoided in dict.fromkeys(frozenset(query.avoided) for query in queries):
        check_mission(own[0].solver.slicer, avoided, project.diagnostics)


def judges(project: Project, tasks: list[Task]) -> list[Task]:
    """For each of a method's tasks, the one that gives its verdict."""
    sampled: Callable[..., Task] = lambda task, is_rival=False: task  # noqa: E731
    if project.model.applications("Uncertainty"):
        from mbsa.checking.uncertain import Sampling

        sampled = Sampling(project).judge
    if project.diagnostics.error_count:
        # Rivals are told apart by compiling them, which takes a sound model.
        return [sampled(task) for task in tasks]
    return [_cautious(task, sampled) for task in tasks]


def _cautious(task: Task, sampled: Callable[..., Task]) -> Task:
    if own := task.rivals():
        return CautiousTask(
            sampled(task), [(omission, sampled(rival, is_rival=True)) for omission, rival in own]
        )
    if not (isinstance(task, QueryTask) and task.requirement.omissions):
        return sampled(task)
    rivals, binding = [], task.requirement
    for omission in task.requirement.omissions:
        restored = (task.requirement if omission.warning else binding).restoring(omission)
        binding = binding if omission.warning else restored
        rivals.append((omission, sampled(task.alike(restored), is_rival=True)))
    return CautiousTask(sampled(task), rivals)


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
