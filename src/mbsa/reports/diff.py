"""A diff for a reviewer: what changed for each requirement, and which edit did it."""

from __future__ import annotations

import math
from collections.abc import Iterator

from mbsa.core.diagnostics import Location, listed
from mbsa.core.results import RequirementResult
from mbsa.gate.changes import Change, Diff, Regression
from mbsa.gate.trials import Effect, bound_leads, worst_growth
from mbsa.reports.check import (
    digits_to_tell,
    limit_text,
    result_text,
    statement,
    unapplied_waivers,
    unchecked_blocks,
    unchecked_findings,
    value_text,
    waiver_blocks,
    waiver_text,
)
from mbsa.reports.findings import Finding
from mbsa.reports.plain import number
from mbsa.reports.table import Cell, Table

_MOST_LISTED = 30
_WORDS = {"fail": "newly violated", "undecided": "newly undecided", "unknown": "cannot be compared"}

_MOST_NAMES = 12


def headline(diff: Diff) -> str:
    regressed = [change.latest.id for change in diff.changes if change.regressed]
    unknown = [change.latest.id for change in diff.changes if change.unknown]
    unmet = [change.new.id for change in diff.changes if change.new and change.new.verdict != "pass"]
    if regressed:
        outcome = f"REGRESSION in {listed(regressed, _MOST_NAMES)}"
    elif unknown:
        outcome = f"UNDECIDED: {listed(unknown, _MOST_NAMES)} changed, and may be worse"
    else:
        waived = " that is not waived" if any(change.regressions for change in diff.changes) else ""
        outcome = f"no regression{waived}" + (f"; not met: {listed(unmet, _MOST_NAMES)}" if unmet else "")
    strict = "; refused, since warnings count as errors" if diff.config.strict and diff.diagnostics else ""
    return f"{diff.old} → {diff.new}: {outcome} (tolerance {diff.config.tolerance * 100:g}%){strict}"


def diff_blocks(diff: Diff) -> Iterator[Table | str]:
    yield Table(
        ["requirement", "old", "new", "limit", "verdict", "change", "gate"],
        [_row(each) for each in diff.changes],
    )
    for change in diff.changes:
        if lines := _reasons(change):
            yield "\n".join([f"{change.latest.id} {change.latest.name}", *(f"  {line}" for line in lines)])
    texts = [f"  {edit.text}" for edit in diff.edits[:_MOST_LISTED]]
    if len(diff.edits) > _MOST_LISTED:
        texts.append(f"  and {len(diff.edits) - _MOST_LISTED} more; JSON has all")
    yield "\n".join(["Model edits", *texts]) if texts else "No model edits."
    yield from unchecked_blocks(diff.unchecked)
    yield from waiver_blocks(diff.waivers)


def _row(change: Change) -> list[Cell]:
    sides = [each for each in (change.old, change.new) if each]
    return [
        change.latest.id,
        _value(change.old),
        _value(change.new),
        " → ".join(dict.fromkeys(_limits(change))),
        " → ".join(dict.fromkeys(each.verdict for each in sides)) if change.new else "-",
        ", ".join(_kind_text(kind, change) for kind in change.kinds),
        "regression" if change.regressed else "waived" if change.regressions else "",
    ]


def _value(result: RequirementResult | None) -> str:
    return result_text(result) if result else "-"


def _limits(change: Change) -> list[str]:
    sides = [each for each in (change.old, change.new) if each]
    return [limit_text(each, digits_to_tell(sides[0].limit, sides[-1].limit)) for each in sides]


def _kind_text(kind: str, change: Change) -> str:
    factor, old = change.factor, change.old
    if any(each.kind == kind != "redefined" and each.details for each in change.regressions):
        return f"{_WORDS.get(kind, kind)} in part"
    if old and old.verdict == kind:
        return "may be worse"
    if kind not in ("worse", "better") or factor is None:
        return _WORDS.get(kind, kind)
    if 0.5 < factor < 1.5:
        return f"{number(abs(factor - 1) * 100, 3)}% {kind}"
    return f"{number(max(factor, 1 / factor), 3)}× {kind}" if factor else kind


def _regression_text(regression: Regression, change: Change) -> str:
    old, latest = change.old, change.latest
    if regression.kind == "removed":
        return f"removed, or no longer has a limit: {statement(latest)}".replace(" is ", " was ", 1)
    if regression.kind == "single-point":
        return f"a catastrophic condition has a new single point: {listed(regression.details, _MOST_NAMES)}"
    if regression.kind == "loosened" and regression.details:
        return f"loosened: {'; '.join(regression.details)}"
    if regression.kind == "loosened":
        return f"limit loosened: {' → '.join(_limits(change))}"
    if regression.kind == "redefined":
        return f"redefined: {'; '.join(regression.details)}"
    if regression.details:
        what = "worse" if regression.kind == "worse" else _WORDS[regression.kind]
        return f"{what}, though not the worst case: {listed(regression.details, _MOST_NAMES)}"
    if old and old.verdict == regression.kind:
        return f"still undecided, and may be worse: {statement(latest)}"
    was = f"; it was {_value(old)}" if old else ""
    return f"{_kind_text(regression.kind, change)}: {statement(latest)}{was}"


def _reasons(change: Change) -> list[str]:
    lines = [
        "; ".join(filter(None, [_regression_text(each, change), waiver_text(each.waiver)]))
        for each in change.regressions
    ]
    if change.unknown:
        reason = change.latest.reason or "the old version has no value of this kind"
        lines.append(f"cannot be compared: {reason}")
    if change.old and change.new and change.factor and bound_leads(change.old, change.new):
        bounds = map(value_text, (change.old, change.new))
        lines.append(f"the bound that the verdict rests on: {' → '.join(bounds)}")
    elif change.old and {"worse", "better"} & set(change.kinds) and _bounds_overlap(change):
        lines.append(_overlap_text(change.old, change.latest))
    if change.new_single_points:
        lines.append(f"new single points of failure: {listed(change.new_single_points, _MOST_NAMES)}")
    if change.vanished_single_points:
        lines.append(
            f"no longer single points of failure: {listed(change.vanished_single_points, _MOST_NAMES)}"
        )
    lines += [_effect_text(each) for each in change.effects if each.share is not None]
    if others := [each.edit.text for each in change.effects if each.share is None]:
        lines.append(f"edits that may matter, share unknown: {listed(others, 5, '; ')}")
    return lines


def _bounds_overlap(change: Change) -> bool:
    old, new = change.old, change.latest
    if old is None or old.lower is None or old.upper is None or new.lower is None or new.upper is None:
        return False
    return max(old.lower, new.lower) <= min(old.upper, new.upper)


def _overlap_text(old: RequirementResult, new: RequirementResult) -> str:
    if old.is_sampled or new.is_sampled:
        return "the old and the new confidence intervals overlap, so this may be sampling noise"
    most = worst_growth(old, new)
    limit = f"; the true risk is at most {number(most, 3)}× what it was" if most and most < math.inf else ""
    return f"the old and the new bounds overlap, so the change is that of the worse bound{limit}"


def _effect_text(effect: Effect) -> str:
    share = (effect.share or 0) * 100
    percent = f"{share:.0f}" if abs(share) >= 1 else number(share, 1)
    return f"{percent}% of the change: {effect.edit.text}"


def diff_findings(diff: Diff) -> list[Finding]:
    findings = []
    for change in diff.changes:
        latest = change.latest
        gravest = next((each for each in change.regressions if not each.waiver), None)
        first = gravest or (None if change.unknown else next(iter(change.regressions), None))
        findings.append(
            Finding(
                requirement=latest.id,
                name=latest.name,
                outcome="fail" if first else "undecided" if change.unknown else "pass",
                rule=f"regression-{first.kind if first else 'unknown'}",
                message="; ".join(_reasons(change) or [statement(latest)]),
                idle_waivers=unapplied_waivers(diff.waivers, latest.id),
                location=latest.claim.location
                if change.new
                else Location(element=latest.claim.location.element),
                waiver=waiver_text(first.waiver) if first else "",
            )
        )
    removed = {each.requirement for each in findings}
    return findings + unchecked_findings([each for each in diff.unchecked if each.id not in removed])
