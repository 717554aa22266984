"""Versions between the old and the new, solved to learn what an edit does."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from mbsa.checking.prepare import prepare
from mbsa.core.diagnostics import InputError
from mbsa.core.results import PROBABILITIES, Claim, RequirementResult
from mbsa.core.settings import Deadline, Tables
from mbsa.formats.xmi.outline import Difference
from mbsa.gate.cache import Cache, solve_cached
from mbsa.gate.edits import Edit, Edits, Side
from mbsa.gate.versions import Version

ROUNDING = 1e-9
"""Relative differences up to this come from the order of arithmetic."""
MOST_EDITS_TRIED = 50


def risk(result: RequirementResult, claim: Claim, at_bound: bool) -> float | None:
    """Of the value or of its pessimistic bound."""
    return _risk(result.worse_bound if at_bound else result.value, claim)


def _risk(figure: float | None, claim: Claim) -> float | None:
    """On a scale where larger is always worse."""
    if figure is None or math.isnan(figure):
        return None
    if not claim.at_least:
        return figure
    # From 0.999 to 0.99 is ten times the risk, though the value falls by less than 1%.
    if claim.metric == "reliability" or (claim.metric in PROBABILITIES and claim.limit >= 0.5):
        return max(1 - figure, 0.0)
    return 1 / figure if figure else math.inf


def growth(old: RequirementResult, new: RequirementResult, at_bound: bool) -> float | None:
    return _ratio(risk(old, new.claim, at_bound), risk(new, new.claim, at_bound))


def worst_growth(old: RequirementResult, new: RequirementResult) -> float | None:
    """The most that the bounds allow: from the best that the old could be to the worst that the new could."""
    best = old.upper if new.claim.at_least else old.lower
    return _ratio(_risk(best, new.claim), risk(new, new.claim, True))


def _ratio(before: float | None, after: float | None) -> float | None:
    if before is None or after is None:
        return None
    return 1.0 if not differs(before, after) else after / before if before else math.inf


def bound_leads(old: RequirementResult, new: RequirementResult) -> bool:
    """A verdict rests on the bound, which can move while the value stands still or improves."""
    of_value, of_bound = growth(old, new, False), growth(old, new, True)
    if of_value is None or of_bound is None or not differs(of_value, of_bound):
        return False
    return of_value == 1 or of_bound > max(of_value, 1)


def differs(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first != second
    return not math.isclose(first, second, rel_tol=ROUNDING)


@dataclass(frozen=True)
class Effect:
    """An edit's part in the change of one requirement's value."""

    edit: Edit
    share: float | None
    """The mean of what it does as the first edit and as the last, over the whole change. None if unknown.

    Where all are known they add up to 1, since what edits do only together is divided among those that take part.
    """
    value_without: float | None = None
    """The new version's value with this edit undone."""

    def to_dict(self) -> dict[str, Any]:
        return {**self.edit.to_dict(), "share": self.share, "value_without": self.value_without}


class Trials:
    def __init__(
        self,
        edits: Edits,
        olds: Iterable[RequirementResult],
        news: Iterable[RequirementResult],
        cache: Cache | None,
    ) -> None:
        self._edits, self._cache = edits, cache
        self._known = {
            (result.fingerprint, side.settings.physics): result
            for side, results in ((edits.old, olds), (edits.new, news))
            for result in results
        }

    def undone(self, differences: Sequence[Difference], ids: Collection[str]) -> dict[str, RequirementResult]:
        """The requirements in the new version without these differences; none if that is no valid model."""
        return self._solved(self._edits.new, self._edits.old, differences, ids)

    def _solved(
        self, onto: Side, source: Side, differences: Sequence[Difference], ids: Collection[str]
    ) -> dict[str, RequirementResult]:
        files = onto.outline.grafted(source.outline, differences)
        if files is None:
            return {}
        grafted = replace(onto.files, contents={**onto.files.contents, **files})
        # These files already hold what the tables said.
        version = Version("", onto.model.path, grafted, tables=Tables(from_settings=False))
        settings = (onto if differences else source).settings
        results = {}
        try:
            for task in (each for each in prepare(version.open()) if each.claim.id in ids):
                if (key := (task.fingerprint, settings.physics)) not in self._known:
                    self._known[key] = solve_cached(task, settings, self._cache)
                results[task.claim.id] = replace(self._known[key], claim=task.claim)
        except InputError:
            return {}
        return results

    def effects(
        self, pairs: Sequence[tuple[RequirementResult, RequirementResult]]
    ) -> Mapping[str, list[Effect]]:
        """By new id, the edits that move each value or could not be tried, the largest share first."""
        found: dict[str, list[_Trial]] = {new.id: [] for _, new in pairs}
        ids, deadline = (
            {each.id for pair in pairs for each in pair},
            Deadline(self._edits.new.settings.time_limit),
        )
        candidates = [edit for edit in self._edits.all if edit.kind != "renamed"] if pairs else []
        if len(self._edits.all) == len(candidates) == 1:
            return {new.id: [Effect(candidates[0], 1.0, old.value)] for old, new in pairs}
        for count, edit in enumerate(sorted(candidates, key=lambda each: each.kind != "changed")):
            alone: dict[str, RequirementResult] = {}
            without: dict[str, RequirementResult] = {}
            if count < MOST_EDITS_TRIED and deadline.remaining > 0:
                alone = self._solved(self._edits.old, self._edits.new, edit.differences, ids)
                without = self.undone(edit.differences, ids)
            for old, new in pairs:
                first, last = (
                    alone.get(old.id) or alone.get(new.id),
                    without.get(new.id) or without.get(old.id),
                )
                if trial := _trial(edit, old, first, last, new):
                    found[new.id].append(trial)
        # With enough redundancy among the edits, none matters as the first and none as the last.
        unknown = [Effect(edit, None) for edit in candidates]
        return {name: _adding_up(trials) or unknown for name, trials in found.items()}


class _Trial(NamedTuple):
    effect: Effect
    interaction: float
    """How much its share as the last edit differs from that as the first."""


def _adding_up(trials: Sequence[_Trial]) -> list[Effect]:
    """Largest first. An edit that does the same with and without the others keeps its share."""
    effects = [trial.effect for trial in trials]
    shares = [each.share for each in effects if each.share is not None]
    if len(shares) == len(effects):
        weights = [trial.interaction for trial in trials]
        weights = weights if sum(weights) > ROUNDING else [abs(share) for share in shares]
        rest = (1 - sum(shares)) / (sum(weights) or 1)
        effects = [
            replace(effect, share=share + rest * weight)
            for effect, share, weight in zip(effects, shares, weights, strict=True)
        ]
    return sorted(effects, key=lambda effect: -abs(effect.share or 0))


def _trial(
    edit: Edit,
    old: RequirementResult,
    alone: RequirementResult | None,
    without: RequirementResult | None,
    new: RequirementResult,
) -> _Trial | None:
    tried = [(before, after) for before, after in ((old, alone), (without, new)) if before and after]
    measure = partial(risk, claim=new.claim, at_bound=bound_leads(old, new))
    steps = [(measure(before), measure(after)) for before, after in tried]
    if steps and not any(differs(*step) for step in steps):
        return None
    whole = _gain(measure(old), measure(new))
    gains = [gain for step in steps if (gain := _gain(*step)) is not None]
    shares = [gain / whole for gain in gains] if whole else []
    effect = Effect(edit, sum(shares) / len(shares) if shares else None, without.value if without else None)
    return _Trial(effect, max(shares, default=0) - min(shares, default=0))


def _gain(before: float | None, after: float | None) -> float | None:
    return None if before is None or after is None or not math.isfinite(after - before) else after - before
