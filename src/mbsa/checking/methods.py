"""Which module reads the requirements of which profile, and which task solves them."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module

from mbsa.core.task import Task
from mbsa.design.project import Project
from mbsa.readers.lint import check_coverage
from mbsa.readers.shared import shared_model
from mbsa.solvers.queries.choice import SliceSolver

_PLAIN = "mbsa.solvers.queries.task:QueryTask"
_PROFILES = {
    "UDP": ("mbsa.readers.udp.requirements", _PLAIN),
    "PRA": ("mbsa.readers.pra.requirements", "mbsa.studies.risk.task:RiskTask"),
    "Reliability": ("mbsa.readers.reliability.requirements", _PLAIN),
    "Trigger": ("mbsa.readers.triggers.requirements", "mbsa.studies.triggers.task:TriggerTask"),
    # It comes last, since it can ask for the single points of any other requirement.
    "Certification": ("mbsa.readers.certification.requirements", "mbsa.studies.certification.task:task_of"),
}
_STATE_MACHINES = "mbsa.studies.end_states"


def solver_of(project: Project) -> SliceSolver:
    if SliceSolver not in project.derived:
        shared = shared_model(project)
        project.derived[SliceSolver] = SliceSolver(shared.slicer, shared.every_event)
    return project.derived[SliceSolver]


def tasks_of(project: Project) -> Iterator[Task]:
    """The modules are imported one by one, so that a model pays only for the profiles that it uses."""
    for profile, (reader, task) in _PROFILES.items():
        for requirement in import_module(reader).requirements(project) if project.model.uses(profile) else ():
            shared_model(project).requirements.append(requirement)
            module, _, name = task.partition(":")
            yield getattr(import_module(module), name)(requirement, solver_of(project))
    if project.model.uses("Dynamics"):
        yield from import_module(_STATE_MACHINES).tasks(project)
    if project.model.applications("Certification", "Coverage") and not project.diagnostics.error_count:
        check_coverage(shared_model(project))
