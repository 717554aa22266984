"""Which package analyses the requirements of which profile."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib import import_module

from mbsa.core.task import Task
from mbsa.design.project import Project

_METHODS = {
    "UDP": "mbsa.phased.method",
    "PRA": "mbsa.pra.method",
    "Reliability": "mbsa.reliability.method",
    "Trigger": "mbsa.triggers.method",
    "Dynamics": "mbsa.studies.end_states",
}


def methods_of(project: Project) -> Iterator[Callable[[Project], list[Task]]]:
    """Imported one by one, so that a model pays only for the methods that it uses."""
    for profile, module in _METHODS.items():
        if project.model.uses(profile):
            yield import_module(module).tasks
