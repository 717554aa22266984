"""Whether a requirement asks less than it did. That is how a gate gets cheated."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial

from mbsa.core.diagnostics import listed
from mbsa.core.graphs import closure
from mbsa.core.results import SEVERITIES, Case, RequirementResult
from mbsa.formats.xmi.outline import Difference
from mbsa.gate.edits import Edits, Side
from mbsa.gate.trials import Trials, differs

# These say what counts as a failure, so they are part of a requirement wherever they are applied.
_CRITERIA = ("EndState", "AbortCondition", "Term")


def redefinitions(old: RequirementResult, new: RequirementResult, edits: Edits, trials: Trials) -> list[str]:
    """Ways, other than its limit, in which `new` no longer holds the model to all that `old` did."""
    before, after = old.claim, new.claim
    if old.id != new.id and (old.id, new.id) != (old.name, new.name):
        return [f"its id was {old.id}"]
    if not comparable(old, new):
        was, now = (
            f"{claim.metric} in {claim.unit}" if claim.unit else claim.metric for claim in (before, after)
        )
        return [f"it limited {was}, and now limits {now}"]
    if differences := list(_definition_differences(old, new, edits)):
        # Both definitions on the same design: what differs then is due to the definition alone.
        as_before = trials.undone(differences, {old.id, new.id})
        former = as_before.get(old.id) or as_before.get(new.id)
        if former is None or not _asks_as_much(new, former):
            return [edit.text for edit in edits.all if set(edit.differences) & set(differences)]
    criteria = _keys(_CRITERIA, edits.old), _keys(["Aircraft"], edits.old, edits.new)
    eased = [text for keys in criteria for text in _eased_by(keys, old, new, edits, trials)]
    return eased or list(_lost_cases(old, new, edits.renames()))


def _keys(stereotypes: Collection[str], *sides: Side) -> set[str]:
    return {key for side in sides for key in side.outline.bases if side.outline.tag(key) in stereotypes}


def _eased_by(
    keys: set[str], old: RequirementResult, new: RequirementResult, edits: Edits, trials: Trials
) -> list[str]:
    """The edits of these applications, if the requirement would ask more without them."""
    touching = [edit for edit in edits.all if any(each.key in keys for each in edit.differences)]
    if not touching or old.fingerprint == new.fingerprint:
        return []
    former = trials.undone([each for edit in touching for each in edit.differences], {new.id}).get(new.id)
    return [edit.text for edit in touching] if former and not _asks_as_much(new, former) else []


def eased_demands(old: RequirementResult, new: RequirementResult) -> Iterator[str]:
    """What a failure condition asks besides its budget, where it now asks less."""
    was, now = old.claim.severity, new.claim.severity
    if was and now and SEVERITIES.index(now) > SEVERITIES.index(was):
        yield f"class {was} → {now}"
    before, after = (each.solution.details.get("limits", {}) for each in (old, new))
    for name, limit in before.items() if now else ():
        if name not in after or after[name] > limit:
            yield f"{name.replace('_', ' ')} {limit} → {after.get(name, 'none')}"


def comparable(old: RequirementResult, new: RequirementResult) -> bool:
    return all(
        getattr(old.claim, name) == getattr(new.claim, name) for name in ("metric", "unit", "at_least")
    )


def _definition_differences(
    old: RequirementResult, new: RequirementResult, edits: Edits
) -> Iterator[Difference]:
    """In its stereotypes, its trace links, and the links of the requirements that it is derived from."""
    sides = edits.old, edits.new
    own = {edits.old.key(old.claim.location.xmi_id), new.claim.location.xmi_id}
    traced = set(closure(own, lambda key: [each for side in sides for each in _derived_from(side, key)]))
    for difference in edits.differences:
        key, feature = difference.key, difference.feature
        if any(side.ends(key) & traced for side in sides) and feature != "name":
            yield difference
        elif not feature:
            if any(side.outline.base_of(key) in own for side in sides):
                yield difference
        elif edits.new.outline.bases.get(key) in own and feature.lower() not in ("id", "text"):
            values = [_number(side.outline.features(key).get(feature, "")) for side in sides]
            if values != [old.limit, new.limit]:
                yield difference


def _derived_from(side: Side, key: str) -> list[str]:
    element = side.element(key)
    links = [each.base for each in side.model.applications("SysML", "DeriveReqt")]
    return [
        side.key(source.id)
        for link in links
        if element in link.refs("client")
        for source in link.refs("supplier")
    ]


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _asks_as_much(new: RequirementResult, former: RequirementResult) -> bool:
    if new.fingerprint == former.fingerprint:
        return True
    if (
        former.worst.estimate.violation
        and not new.worst.estimate.violation
        and former.claim.severity == new.claim.severity
    ):
        return False
    cases = {(case.part, case.phase): case for case in new.solution.cases}
    return all(
        (match := cases.get((case.part, case.phase))) is not None
        and not _eased(case, match, new.claim.at_least)
        for case in former.solution.cases
    )


def _eased(former: Case, new: Case, at_least: bool) -> bool:
    for name in ("value", "lower" if at_least else "upper"):
        before, after = getattr(former.estimate, name), getattr(new.estimate, name)
        if before is None or after is None or (differs(before, after) and (after > before) == at_least):
            return True
    return False


def _lost_cases(old: RequirementResult, new: RequirementResult, renames: dict[str, str]) -> Iterator[str]:
    """A part or a window can also drop out through the design: by a new type, or a profile's new default."""
    names = "|".join(map(re.escape, sorted(filter(None, renames), key=len, reverse=True))) or "(?!)"
    renamed = partial(re.compile(rf"(?<!\w)(?:{names})(?!\w)").sub, lambda found: renames[found[0]])
    before, after = (each.solution.details.get("assurance", {}) for each in (old, new))
    simple = set(after.get("simple", ()))
    if lost := [part for part in before.get("assured", ()) if {part, renamed(part)} & simple]:
        yield f"the assurance level of {listed(lost)} is no longer checked"
    if old.value is None or new.value is None:
        return
    aspects: dict[str, Callable[[str], str]] = {
        "part": lambda path: re.sub(r"\[\d+\]", "", path).rpartition(".")[2],
        "phase": str,
    }
    for aspect, plain in aspects.items():
        kept = {plain(getattr(case, aspect)) for case in new.solution.cases}
        for name in dict.fromkeys(getattr(case, aspect) for case in old.solution.cases):
            if not {plain(name), plain(renamed(name))} & kept:
                yield f"it is no longer checked {'for ' if aspect == 'part' else ''}{name or 'over the whole mission'}"
