"""Check many versions or models, each apart from the others."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from mbsa.core.diagnostics import Diagnostic, InputError, Location
from mbsa.core.results import BAD_INPUT, EXIT_STATUS, CheckResult, RequirementResult, Unchecked
from mbsa.core.settings import Settings
from mbsa.core.workers import Lost, Pool
from mbsa.gate import rules
from mbsa.gate.cache import Cache, is_final
from mbsa.gate.config import Config
from mbsa.gate.inputs import Inputs, Recorder, digest_of
from mbsa.gate.records import read_diagnostic, read_result, read_unchecked
from mbsa.gate.review import Review, solve_tasks
from mbsa.gate.versions import Version, with_physics_from

_STATUS_BY_GRAVITY = (EXIT_STATUS["pass"], EXIT_STATUS["undecided"], EXIT_STATUS["fail"], BAD_INPUT)


@dataclass(frozen=True)
class Job:
    version: Version
    settings: Settings
    cache: Cache | None
    verify: bool


@dataclass(frozen=True)
class VersionOutcome:
    """No results means that the model was not analysed; `diagnostics` says why."""

    results: tuple[RequirementResult, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()
    inputs: Inputs = field(default_factory=Inputs)
    stale: tuple[Diagnostic, ...] = ()
    unchecked: tuple[Unchecked, ...] = ()


@dataclass(frozen=True)
class VersionRow:
    version: Version
    review: Review
    finished: bool
    digests: dict[str, str | None]

    @property
    def results(self) -> dict[str, RequirementResult]:
        return {each.id: each for each in self.review.result.requirements}

    @property
    def verdict(self) -> str:
        return self.review.result.verdict if self.results else "error"

    @property
    def status(self) -> int:
        if self.results:
            return self.review.status
        return BAD_INPUT if self.finished else EXIT_STATUS["undecided"]

    @property
    def problem(self) -> str:
        errors = [each for each in self.review.result.diagnostics if each.severity == "error"]
        more = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
        return errors[0].message + more if errors else ""

    def to_dict(self) -> dict[str, Any]:
        commit = self.version.commit
        content = self.review.to_dict()
        del content["schema"]
        return {
            "label": self.version.label,
            "commit": commit.hash if commit else None,
            "subject": commit.subject if commit else "",
            **content,
            "verdict": self.verdict,
            "status": self.status,
            "error": self.problem,
        }


@dataclass(frozen=True)
class Break:
    """The first version in which a requirement is not met."""

    requirement: str
    row: VersionRow
    how: str
    """A verdict, or "removed"."""
    last_met: VersionRow | None

    def to_dict(self) -> dict[str, Any]:
        last_met = self.last_met.version.label if self.last_met else None
        return {
            "requirement": self.requirement,
            "label": self.row.version.label,
            "how": self.how,
            "last_met": last_met,
        }


@dataclass(frozen=True)
class Batch:
    rows: Sequence[VersionRow]
    diagnostics: Sequence[Diagnostic] = ()
    """About the batch as a whole; each row has its own."""

    @cached_property
    def requirement_ids(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row.results))

    @property
    def overrides(self) -> list[str]:
        return list(dict.fromkeys(each for row in self.rows for each in row.review.overrides))

    @property
    def status(self) -> int:
        if self.diagnostics and any(row.review.config.strict for row in self.rows):
            return BAD_INPUT
        return max(
            (row.status for row in self.rows), key=_STATUS_BY_GRAVITY.index, default=EXIT_STATUS["pass"]
        )

    @cached_property
    def lines(self) -> list[list[VersionRow]]:
        """The rows that are versions of one model: they share a path or, on disk, a requirement."""
        lines: list[list[VersionRow]] = []
        by_mark: dict[object, list[VersionRow]] = {}
        for row in self.rows:
            marks: list[object] = [os.path.abspath(row.version.model)]
            for each in () if row.version.commit else row.results.values():
                marks += [(each.id, each.name), (each.claim.location.xmi_id or each.name,)]
            line = next((by_mark[mark] for mark in marks if mark in by_mark), [])
            if not line:
                lines.append(line)
            line.append(row)
            by_mark |= dict.fromkeys(marks, line)
        return lines

    @cached_property
    def breaks(self) -> list[Break]:
        return [found for line in self.lines for found in _breaks(line)]

    def to_dict(self) -> dict[str, Any]:
        verdicts = {status: verdict for verdict, status in EXIT_STATUS.items()}
        return {
            "verdict": verdicts.get(self.status, "error"),
            "status": self.status,
            "versions": [row.to_dict() for row in self.rows],
            "first_broken": [found.to_dict() for found in self.breaks],
            "diagnostics": [found.to_dict() for found in self.diagnostics],
        }


def _breaks(line: Sequence[VersionRow]) -> Iterator[Break]:
    last_met: dict[str, VersionRow] = {}
    broken: set[str] = set()
    for row in line:
        verdicts: dict[str, str] = {name: result.verdict for name, result in row.results.items()}
        # Only a history shows a removal: files side by side may be different models.
        if verdicts and line[0].version.commit:
            verdicts = dict.fromkeys(last_met, "removed") | verdicts
        for name, verdict in verdicts.items():
            if verdict == "pass":
                last_met[name] = row
            elif name not in broken:
                broken.add(name)
                yield Break(name, row, verdict, last_met.get(name))


def run_batch(
    versions: Sequence[Version],
    config_of: Callable[[Version], Config],
    pool: Pool,
    *,
    cache: Cache | None = None,
    time_limit: float | None = None,
    verify: bool = False,
    on_done: Callable[[], None] = lambda: None,
) -> Batch:
    """`time_limit` is in seconds for each model."""
    rows: dict[int, VersionRow] = {}
    started: list[tuple[int, Config, object]] = []

    def finish(index: int, config: Config, outcome: VersionOutcome, finished: bool = True) -> None:
        result = CheckResult(
            str(versions[index].model), outcome.results, outcome.diagnostics, outcome.unchecked
        )
        rows[index] = VersionRow(
            versions[index],
            Review(result, config, versions[index].overrides, stale=outcome.stale if verify else None),
            finished,
            outcome.inputs.digests,
        )
        on_done()

    def jobs() -> Iterator[Job]:
        for index, version in enumerate(versions):
            try:
                config = config_of(version)
            except InputError as problem:
                finish(index, Config(), VersionOutcome(diagnostics=problem.diagnostics))
                continue
            key = [
                "model",
                str(version.path),
                digest_of(version.files, version.path),
                version.overrides,
                repr(version.tables),
                verify,
            ]
            if cache and (known := _recalled(cache.get(key, config.settings), version)):
                finish(index, config, known)
                continue
            started.append((index, config, key))
            if pool.scheduler:
                yield Job(version.packed(config.settings), config.settings, cache and Cache(), verify)
            else:
                yield Job(version, config.settings, cache, verify)

    for number, outcome in pool.run(check_version, jobs(), time_limit):
        index, config, key = started[number]
        if isinstance(outcome, Lost):
            fix = "check this model alone, or raise --model-time-limit"
            found = rules.LOST.at(Location(str(versions[index].path)), outcome.reason, fix)
            finish(index, config, VersionOutcome(diagnostics=(found,)), finished=False)
            continue
        if cache and all(map(is_final, outcome.results)):
            cache.put(key, config.settings, asdict(outcome))
        finish(index, config, outcome)
    return Batch([rows[index] for index in range(len(versions))])


def check_version(job: Job) -> VersionOutcome:
    """What a worker does."""
    from mbsa.checking.prepare import prepare
    from mbsa.checking.unchecked import unchecked_requirements
    from mbsa.checking.verdicts import stale_verdicts

    recorder = Recorder(job.version.files)
    try:
        project = job.version.open(recorder)
        tasks = prepare(project)
        with with_physics_from(recorder, job.settings) as settings:
            results = solve_tasks(project, tasks, settings, job.cache)
    except InputError as problem:
        return VersionOutcome((), problem.diagnostics, recorder.inputs)
    stale = stale_verdicts(project.model, results) if job.verify else ()
    unchecked = unchecked_requirements(project, tasks)
    return VersionOutcome(results, tuple(project.diagnostics), recorder.inputs, tuple(stale), unchecked)


def _recalled(record: Any, version: Version) -> VersionOutcome | None:
    if not record or not (inputs := Inputs(**record["inputs"])).are_unchanged_in(version.files):
        return None
    diagnostics, stale = (tuple(map(read_diagnostic, record[name])) for name in ("diagnostics", "stale"))
    results, unchecked = map(read_result, record["results"]), map(read_unchecked, record["unchecked"])
    return VersionOutcome(tuple(results), diagnostics, inputs, stale, tuple(unchecked))
