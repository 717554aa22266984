"""`mbsa check` as a function."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike, fspath

from mbsa.checking.prepare import prepare
from mbsa.checking.solve import solve
from mbsa.checking.unchecked import unchecked_requirements
from mbsa.checking.verdicts import write_verdicts
from mbsa.core.results import CheckResult
from mbsa.core.settings import Settings, Tables
from mbsa.design.project import Project


def check(
    path: str | PathLike[str],
    *,
    write: bool = True,
    overrides: Sequence[str] = (),
    settings: Settings | None = None,
    data: Sequence[str | PathLike[str]] = (),
    system: str | None = None,
) -> CheckResult:
    """Check every quantified requirement of a model and, with `write`, store the verdicts in it.

    `overrides` are what-if values such as "Gps.failureRate=5e-2"; with any, nothing is written.
    `data` are tables to read with the model, besides those of its mbsa.toml, and `system` names the top block.
    Raises `InputError`, which lists every problem, if the model cannot be analysed.
    """
    project = Project.open(path, overrides=overrides, tables=Tables.of(data, system))
    tasks = prepare(project)
    results = tuple(solve(task, settings or Settings()) for task in tasks)
    project.diagnostics.extend(warning for result in results for warning in result.solution.warnings)
    if write and not overrides:
        project.diagnostics.extend(write_verdicts(project.model, results))
    unchecked = unchecked_requirements(project, tasks)
    return CheckResult(fspath(path), results, tuple(project.diagnostics), unchecked)
