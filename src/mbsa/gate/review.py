"""A check as the gate sees it: with waivers, stale verdicts and an exit status."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from mbsa.core.diagnostics import Diagnostic
from mbsa.core.results import (
    BAD_INPUT,
    EXIT_STATUS,
    CheckResult,
    Claim,
    RequirementResult,
    Verdict,
    worst_verdict,
)
from mbsa.core.settings import Settings, Tables
from mbsa.core.task import Task
from mbsa.core.version import __version__
from mbsa.gate.cache import Cache, solve_cached
from mbsa.gate.config import Config
from mbsa.gate.waivers import Standing, Waiver, waiver_warnings

if TYPE_CHECKING:
    from mbsa.design.project import Project


@dataclass(frozen=True)
class Review:
    result: CheckResult
    config: Config = field(default_factory=Config)
    overrides: Sequence[str] = ()
    stale: Sequence[Diagnostic] | None = None
    """What is wrong with the stored verdicts; None when they were not looked at."""
    project: Project | None = None
    tasks: Sequence[Task] = ()
    left_out: Sequence[Claim] = ()
    """The requirements with a limit that were not asked for."""

    @cached_property
    def _waivers(self) -> tuple[Waiver, ...]:
        return self.config.waivers_for(Path(self.result.model))

    def waiver_of(self, requirement: RequirementResult) -> Waiver | None:
        named = (waiver for waiver in self._waivers if waiver.requirement == requirement.id)
        return next((waiver for waiver in named if waiver.excuses(requirement.verdict, requirement)), None)

    @cached_property
    def waivers(self) -> list[Standing]:
        results = {each.id: each for each in self.result.requirements}
        applied = [self.waiver_of(each) for each in results.values()]
        return [Standing.of(each, each in applied, results.get(each.requirement)) for each in self._waivers]

    @cached_property
    def warnings(self) -> list[Diagnostic]:
        known = {each.id for each in self.result.requirements}
        return [*self.result.diagnostics, *(waiver_warnings(self._waivers, known) if known else ())]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return [*(self.stale or ()), *self.warnings]

    @property
    def status(self) -> int:
        if self.config.strict and self.warnings:
            return BAD_INPUT
        if self.stale:
            return EXIT_STATUS["fail"]
        verdicts: list[Verdict] = [
            "pass" if self.waiver_of(each) else each.verdict for each in self.result.requirements
        ]
        return EXIT_STATUS[worst_verdict(verdicts)]

    def to_dict(self) -> dict[str, Any]:
        content = replace(self.result, diagnostics=tuple(self.diagnostics)).to_dict()
        for entry, requirement in zip(content["requirements"], self.result.requirements, strict=True):
            entry["waived"] = self.waiver_of(requirement) is not None
        return {
            **content,
            "status": self.status,
            "stale": None if self.stale is None else bool(self.stale),
            "overrides": list(self.overrides),
            "waivers": [standing.to_dict() for standing in self.waivers],
            **provenance(self.config),
        }


def provenance(config: Config) -> Mapping[str, Any]:
    return {"version": __version__, "settings": vars(config.settings), "settings_file": config.file}


def solve_tasks(
    project: Project, tasks: Iterable[Task], settings: Settings, cache: Cache | None
) -> tuple[RequirementResult, ...]:
    """The solvers' warnings join the project's."""
    results = tuple(solve_cached(task, settings, cache) for task in tasks)
    project.diagnostics.extend(warning for result in results for warning in result.solution.warnings)
    return results


def review_model(
    path: Path,
    config: Config,
    *,
    stored: Literal["write", "verify", "ignore"],
    overrides: Sequence[str] = (),
    tables: Tables | None = None,
    cache: Cache | None = None,
    only: Sequence[str] = (),
) -> Review:
    """`stored` is what to do about the verdicts in the model.

    What-ifs, refused input, and a check of `only` some requirements never change them.
    """
    # Imported here, so that a batch served from the cache never loads the analyses.
    from mbsa.checking.prepare import find_task, prepare
    from mbsa.checking.unchecked import unchecked_requirements
    from mbsa.checking.verdicts import stale_verdicts, write_verdicts
    from mbsa.design.project import Project

    project = Project.open(path, overrides=overrides, tables=tables)
    every = prepare(project)
    tasks = list(dict.fromkeys(find_task(project, every, name) for name in only)) or every
    results = solve_tasks(project, tasks, config.settings, cache)
    stale = stale_verdicts(project.model, results, is_whole=not only) if stored == "verify" else None
    unchecked = unchecked_requirements(project, every)
    result = CheckResult(str(path), results, tuple(project.diagnostics), unchecked)
    left_out = [task.claim for task in every if task not in tasks] if only else []
    review = Review(result, config, overrides, stale, project, tasks, left_out)
    if stored != "write" or overrides or only or review.status == BAD_INPUT:
        return review
    project.diagnostics.extend(write_verdicts(project.model, results))
    return replace(review, result=replace(result, diagnostics=tuple(project.diagnostics)))
