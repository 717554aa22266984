"""Compare two versions of a model."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mbsa.checking.prepare import prepare
from mbsa.checking.unchecked import unchecked_requirements
from mbsa.core.diagnostics import InputError, Location, Undecided
from mbsa.core.results import RequirementResult
from mbsa.core.settings import Settings
from mbsa.gate import rules
from mbsa.gate.cache import Cache
from mbsa.gate.changes import Change, Diff, judge
from mbsa.gate.config import Config, find_config
from mbsa.gate.edits import Edits, Side
from mbsa.gate.inputs import Recorder
from mbsa.gate.review import solve_tasks
from mbsa.gate.trials import Trials
from mbsa.gate.versions import Version, with_physics_from
from mbsa.gate.waivers import waiver_warnings
from mbsa.gate.weakening import comparable, redefinitions


def config_for_diff(old: Version, new: Version, explicit: Path | None, flags: Mapping[str, Any]) -> Config:
    """The new version's settings, but a change cannot relax the gate that it has to pass."""
    config = find_config(new.path, explicit, new.files)
    if old.commit and not explicit:
        former = Config()
        # A change may be the repair of a broken settings file.
        with contextlib.suppress(InputError):
            former = find_config(old.path, None, old.files)
        stricter = {
            "tolerance": min(config.tolerance, former.tolerance),
            "strict": config.strict or former.strict,
        }
        config = config.overridden(stricter)
    return config.overridden(flags)


class _Analysis:
    def __init__(
        self, version: Version, role: str, settings: Settings, cleanup: contextlib.ExitStack
    ) -> None:
        self.version, recorder = version, Recorder(version.files)
        self._settings = cleanup.enter_context(with_physics_from(recorder, settings))
        try:
            self.project = version.open(recorder)
            self.tasks = {task.claim.id: task for task in prepare(self.project)}
        except InputError as problem:
            message = f"the {role} version, {version.label}, cannot be analysed, so nothing was compared"
            fix = (
                "correct the errors above"
                if role == "new"
                else "compare with a sound version, or use `mbsa check`"
            )
            summary = rules.NOT_COMPARED.at(Location(str(version.path)), message, fix)
            raise InputError([*problem.diagnostics, summary]) from None
        self.side = Side(self.project.model, recorder.copy(), self._settings)
        self.digests = recorder.inputs.digests

    def solve(self, cache: Cache | None) -> tuple[RequirementResult, ...]:
        return solve_tasks(self.project, self.tasks.values(), self._settings, cache)

    def single_points(self, requirement: str) -> dict[str, str] | None:
        try:
            return self.tasks[requirement].single_points(self._settings)
        except Undecided:
            return None


def compare(old: Version, new: Version, config: Config, cache: Cache | None = None) -> Diff:
    """Raises InputError if either version cannot be analysed."""
    with contextlib.ExitStack() as cleanup:
        after = _Analysis(new, "new", config.settings, cleanup)
        return _compare(_Analysis(old, "old", config.settings, cleanup), after, config, cache)


def _compare(before: _Analysis, after: _Analysis, config: Config, cache: Cache | None) -> Diff:
    old, new = before.version, after.version
    waivers = config.waivers_for(new.path)
    olds, news = before.solve(cache), after.solve(cache)
    edits = Edits(before.side, after.side)
    trials = Trials(edits, olds, news, cache)
    if before.side.settings != after.side.settings:
        # Fingerprints cover the model alone, and equal ones would mean that nothing has changed.
        olds = tuple(replace(each, fingerprint=f"{each.fingerprint} with other physics") for each in olds)
    changes = list(_matched(olds, news, before.side.key))
    effects = trials.effects(
        [(each.old, each.new) for each in changes if each.old and each.new and _moved(each)]
    )

    def judged(change: Change) -> Change:
        redefined: list[str] = []
        if change.old and change.new:
            redefined = redefinitions(change.old, change.new, edits, trials)
            if change.old.fingerprint != change.new.fingerprint:
                points = (
                    before.single_points(change.old.id),
                    after.single_points(change.new.id),
                )
                change = _with_single_points(change, *points)
            change = replace(change, effects=tuple(effects.get(change.latest.id, ())))
        return judge(change, redefined, config.tolerance, waivers)

    return Diff(
        old=old.label,
        new=new.label,
        model=str(new.path),
        old_digests=before.digests,
        new_digests=after.digests,
        changes=[judged(change) for change in changes],
        edits=edits.all,
        config=config,
        offered=waivers,
        unchecked=unchecked_requirements(after.project, after.tasks.values()),
        diagnostics=[*after.project.diagnostics, *waiver_warnings(waivers, {*before.tasks, *after.tasks})],
    )


def _moved(change: Change) -> bool:
    old, new = change.old, change.new
    return bool(
        old and new and comparable(old, new) and old.fingerprint != new.fingerprint and change.factor != 1
    )


def _matched(
    olds: Sequence[RequirementResult], news: Sequence[RequirementResult], key_of: Callable[[str], str]
) -> Iterator[Change]:
    """By element first, so that swapping two ids hides nothing; then by id, for one that was made anew."""
    by_element = {key_of(old.claim.location.xmi_id): old for old in olds}
    partners = {new.id: by_element.pop(new.claim.location.xmi_id, None) for new in news}
    taken = {old.id for old in partners.values() if old}
    left = {old.id: old for old in olds if old.id not in taken}
    for new in news:
        yield Change(old=partners[new.id] or left.pop(new.id, None), new=new)
    yield from (Change(old=old, new=None) for old in left.values())


def _with_single_points(change: Change, old: dict[str, str] | None, new: dict[str, str] | None) -> Change:
    if old is None or new is None:
        return replace(change, single_points_known=False)

    def only_in(ours: dict[str, str], theirs: dict[str, str]) -> tuple[str, ...]:
        unmatched = {name for key, name in theirs.items() if key not in ours}
        return tuple(name for key, name in ours.items() if key not in theirs and name not in unmatched)

    return replace(change, new_single_points=only_in(new, old), vanished_single_points=only_in(old, new))
