"""All model rules, with nothing solved."""

from __future__ import annotations

from pathlib import Path

from mbsa.checking import rules
from mbsa.checking.prepare import find_tasks
from mbsa.core.diagnostics import Diagnostic, InputError
from mbsa.core.settings import Tables
from mbsa.design.project import Project


def lint(path: Path, tables: Tables | None = None) -> list[Diagnostic]:
    try:
        project = Project.open(path, tables=tables)
    except InputError as problem:
        return list(problem.diagnostics)
    find_tasks(project)
    plans = project.model.uses("Planning") or project.model.uses("Dynamics")
    try:
        if project.model.applications("SysML", "Block") or project.model.uses("UDP"):
            project.system  # noqa: B018 - reading it applies the structure's rules
        if plans:
            from mbsa.studies.planner.lint import lint as lint_plans

            lint_plans(project)
    except InputError as problem:
        project.diagnostics.extend(problem.diagnostics)
    # A model made for scenario planning needs no limit.
    return [
        found for found in project.diagnostics if not (plans and found.code == rules.NOTHING_TO_CHECK.code)
    ]
