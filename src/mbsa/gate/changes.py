"""What a diff finds: each requirement before and after, and whether that is a regression."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from mbsa.core.diagnostics import Diagnostic
from mbsa.core.results import BAD_INPUT, EXIT_STATUS, SCHEMA, RequirementResult, Unchecked, Verdict
from mbsa.gate.config import Config
from mbsa.gate.edits import Edit
from mbsa.gate.review import provenance
from mbsa.gate.trials import ROUNDING, Effect, bound_leads, growth, worst_growth
from mbsa.gate.waivers import Standing, Waiver
from mbsa.gate.weakening import comparable, eased_demands


@dataclass(frozen=True)
class Regression:
    kind: str
    """fail, undecided, worse, single-point, removed, loosened or redefined."""
    details: tuple[str, ...] = ()
    waiver: Waiver | None = None


@dataclass(frozen=True, kw_only=True)
class Change:
    """One requirement in both versions. At least one side has it."""

    old: RequirementResult | None
    new: RequirementResult | None
    regressions: tuple[Regression, ...] = ()
    effects: tuple[Effect, ...] = ()
    new_single_points: tuple[str, ...] = ()
    vanished_single_points: tuple[str, ...] = ()
    single_points_known: bool = True
    unknown: bool = False
    """Its inputs changed, and the two results cannot show that it is no worse."""

    @property
    def latest(self) -> RequirementResult:
        latest = self.new or self.old
        assert latest
        return latest

    @property
    def factor(self) -> float | None:
        """By how much the risk grew: above 1 is worse, for limits from above and from below alike."""
        if not (self.old and self.new and comparable(self.old, self.new)):
            return None
        return growth(self.old, self.new, bound_leads(self.old, self.new))

    @property
    def regressed(self) -> bool:
        return any(not each.waiver for each in self.regressions)

    @property
    def kinds(self) -> list[str]:
        """All that happened to it, regressions first."""
        kinds = [each.kind for each in self.regressions]
        old, new, factor = self.old, self.new, self.factor
        if old and new:
            found = {
                "fixed": old.verdict != "pass" == new.verdict,
                "worse": factor is not None and factor > 1,
                "better": factor is not None and factor < 1 and "worse" not in kinds,
                "tightened": comparable(old, new) and old.limit != new.limit and "loosened" not in kinds,
                "renamed": old.name != new.name,
                "unknown": self.unknown,
            }
            kinds += [kind for kind, holds in found.items() if holds and kind not in kinds]
        return [*kinds, "added"] if not old else kinds

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.latest.id,
            "name": self.latest.name,
            "changes": self.kinds,
            "regression": self.regressed,
            "factor": self.factor,
            "regressions": [
                {"kind": each.kind, "details": list(each.details), "waived": each.waiver is not None}
                for each in self.regressions
            ],
            "new_single_points": list(self.new_single_points) if self.single_points_known else None,
            "vanished_single_points": list(self.vanished_single_points) if self.single_points_known else None,
            "edits": [effect.to_dict() for effect in self.effects],
            "old": self.old and self.old.to_dict(),
            "new": self.new and self.new.to_dict(),
        }


def judge(
    change: Change, redefinitions: Sequence[str], tolerance: float, waivers: Sequence[Waiver]
) -> Change:
    """With its regressions, and the waivers that excuse them."""
    found: dict[str, Sequence[str]] = dict.fromkeys(regression_kinds(change, tolerance), ())
    for kind, cases in _hidden_by_the_worst(change, tolerance).items():
        found.setdefault(kind, cases)
    if change.old and change.new and (eased := list(eased_demands(change.old, change.new))):
        found["loosened"] = eased
    if change.old and change.new and (broken := list(_broken_further(change.old, change.new, tolerance))):
        found["worse"] = broken
    if change.new_single_points and change.latest.claim.severity == "catastrophic":
        found["single-point"] = change.new_single_points
    if redefinitions:
        found["redefined"] = redefinitions
    excuses = {kind: _waiver_for(kind, change, waivers) for kind in found}
    verdict = change.new.verdict if change.new else ""
    # A new verdict says "worse" already, unless its waiver does not reach that far.
    if "worse" in found and verdict in found and (not excuses[verdict] or excuses["worse"]):
        del found["worse"]
    regressions = [Regression(kind, tuple(found[kind]), excuses[kind]) for kind in found]
    change = replace(change, regressions=tuple(regressions))
    if change.regressed or verdict in found or "worse" in found or not _is_in_doubt(change, tolerance):
        return change
    if waiver := _waiver_for("worse", change, waivers):
        return replace(change, regressions=(*regressions, Regression("undecided", (), waiver)))
    return replace(change, unknown=True)


def regression_kinds(change: Change, tolerance: float) -> Iterator[str]:
    """Those that the two results show by themselves."""
    old, new = change.old, change.new
    if new is None:
        yield "removed"
        return
    if new.verdict != "pass" and (old is None or old.verdict != new.verdict):
        yield new.verdict
    if _exceeds(change.factor or 0, tolerance):
        yield "worse"
    if (
        old
        and comparable(old, new)
        and (new.limit < old.limit if new.claim.at_least else new.limit > old.limit)
    ):
        yield "loosened"


def _exceeds(factor: float, tolerance: float) -> bool:
    return factor > (1 + tolerance) * (1 + ROUNDING)


def _hidden_by_the_worst(change: Change, tolerance: float) -> dict[str, list[str]]:
    """By kind, the parts and phases that break, or break further, behind one that was worse already."""
    found: dict[str, list[str]] = {}
    if not (change.old and change.new and comparable(change.old, change.new)):
        return found
    before = _by_case(change.old)
    for name, after in _by_case(change.new).items():
        if name in before and after.verdict != "pass" and after.verdict == change.new.verdict:
            kind = next(regression_kinds(Change(old=before[name], new=after), tolerance), "")
            if kind in (after.verdict, "worse"):
                found.setdefault(kind, []).append(name)
    return found


def _broken_further(old: RequirementResult, new: RequirementResult, tolerance: float) -> Iterator[str]:
    """The rules of a failure condition that break, or break further, while its verdict cannot show it."""
    before, after = old.solution.details, new.solution.details
    if old.verdict != new.verdict:
        return
    for name in ("latency", "residual_risk"):
        was, now = before.get(name, 0.0), after.get(name, 0.0)
        if now > after.get("limits", {}).get(name, now) and (not was or _exceeds(now / was, tolerance)):
            yield f"{name.replace('_', ' ')} {was:.3g} → {now:.3g}"
    known, short = (
        [x["levels"] for x in y.get("assurance", {}).get("shortfalls", ())] for y in (before, after)
    )
    if any(short.count(each) > known.count(each) for each in short):
        yield "further assurance levels fall short"


def _by_case(result: RequirementResult) -> dict[str, RequirementResult]:
    return {
        f"{case.part} {case.phase}".strip(): replace(result, solution=replace(result.solution, cases=(case,)))
        for case in result.solution.cases
    }


def _is_in_doubt(change: Change, tolerance: float) -> bool:
    old, new = change.old, change.new
    if not (old and new) or old.fingerprint == new.fingerprint or new.verdict == "pass":
        return False
    if change.factor is None:
        return True
    # Bounds too wide for a verdict can stand still while the true value moves between them.
    most = worst_growth(old, new)
    return new.verdict == "undecided" and (most is None or _exceeds(most, tolerance))


def _waiver_for(kind: str, change: Change, waivers: Sequence[Waiver]) -> Waiver | None:
    """A waiver excuses a worsening only as far as its `up_to` says, and goes by the id under review."""
    named = [each for each in waivers if each.requirement == (change.old or change.latest).id]
    kinds = [kind]
    if kind == "worse":
        named, kinds = [each for each in named if each.up_to is not None], ["fail", change.latest.verdict]
    return next((each for each in named for kind in kinds if each.excuses(kind, change.new)), None)


@dataclass(frozen=True, kw_only=True)
class Diff:
    old: str
    new: str
    model: str
    """The path of the new version."""
    old_digests: dict[str, str | None]
    new_digests: dict[str, str | None]
    changes: Sequence[Change]
    edits: Sequence[Edit]
    config: Config
    offered: Sequence[Waiver]
    diagnostics: Sequence[Diagnostic]
    """The new version's."""
    unchecked: Sequence[Unchecked] = ()
    """The new version's requirements that have no limit."""

    @cached_property
    def waivers(self) -> list[Standing]:
        applied = [regression.waiver for change in self.changes for regression in change.regressions]
        results = {change.latest.id: change.new for change in self.changes}
        return [Standing.of(each, each in applied, results.get(each.requirement)) for each in self.offered]

    @property
    def regressed(self) -> bool:
        return any(change.regressed for change in self.changes)

    @property
    def verdict(self) -> Verdict:
        if self.regressed:
            return "fail"
        return "undecided" if any(change.unknown for change in self.changes) else "pass"

    @property
    def status(self) -> int:
        return BAD_INPUT if self.config.strict and self.diagnostics else EXIT_STATUS[self.verdict]

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "old": self.old,
            "new": self.new,
            "verdict": self.verdict,
            "regression": self.regressed,
            "status": self.status,
            "tolerance": self.config.tolerance,
            "requirements": [change.to_dict() for change in self.changes],
            "unchecked": [requirement.to_dict() for requirement in self.unchecked],
            "edits": [edit.to_dict() for edit in self.edits],
            "waivers": [standing.to_dict() for standing in self.waivers],
            "diagnostics": [found.to_dict() for found in self.diagnostics],
            **provenance(self.config),
        }
