"""Store verdicts in the model or beside it, and tell whether the stored ones are still right."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mbsa.checking import rules
from mbsa.core.diagnostics import Diagnostic, Diagnostics, InputError
from mbsa.core.graphs import closure
from mbsa.core.results import RequirementResult
from mbsa.design.requirements import identity
from mbsa.formats.files import Patched
from mbsa.formats.sysml2 import verdicts as sysml2_verdicts
from mbsa.formats.sysml2.files import verdict_file
from mbsa.formats.sysml2.output import Translation
from mbsa.formats.xmi import rules as xmi_rules
from mbsa.formats.xmi.editor import Editor, Editors, is_writable
from mbsa.formats.xmi.fragment import literal
from mbsa.formats.xmi.loader import load
from mbsa.formats.xmi.model import Application, Model
from mbsa.formats.xmi.saving import save_files
from mbsa.onboarding.tables.beside import verdict_table

# Machines differ in the last bits, which must not show up as a change to the model.
_DIGITS, _SAME = 9, 1e-7
_DIGITS_OF_BOUNDS = 5
_TEXTS = ("method", "reason", "bounds")


def write_verdicts(model: Model, results: Sequence[RequirementResult]) -> list[Diagnostic]:
    """Returns warnings for files that cannot take verdicts; raises InputError if a write fails."""
    if isinstance(text := model.documents[0], Translation):
        return _write_beside_text(model, text, results)
    originals = {document.path: document.data for document in model.documents}
    contents, warnings, left = dict[Path, bytes](), list[Diagnostic](), list(results)
    # The files are edited as they are saved, without what tables have added.
    is_merged = any(each.added for each in model.documents) or model.tables
    saved = load(model.path, Diagnostics(), read=Patched(originals)) if is_merged else model
    editors, edited = Editors(saved), []
    for document in filter(is_writable, saved.documents):
        here = [result for result in results if result.claim.location.file == str(document.path)]
        left = [result for result in left if result.claim.location.file != str(document.path)]
        if here or saved.stored_in(document, "Verdict"):
            try:
                _set_verdicts(saved, editors[document], here)
                edited.append(document)
            except InputError as problem:
                warnings += _not_stored(problem)
    # A sub-model's first verdict applies the profile in the files above it.
    for document in closure(edited, lambda each: filter(None, [saved.parent_of(each)])):
        try:
            if editor := editors.get(document):
                contents |= {**editor.profiles_to_write(), document.path: editor.result()}
        except InputError as problem:
            warnings += _not_stored(problem)
    try:
        save_files(contents, originals | model.tables)
    except InputError as problem:
        if problem.diagnostics[0].code != xmi_rules.WRITE_FAILED.code:
            raise
        raise InputError(
            replace(each, fix=f"{each.fix}, or use --no-write") for each in problem.diagnostics
        ) from None
    if left or verdict_table(model.path).exists():
        warnings += _write_table(model, left)
    return warnings


def _not_stored(problem: InputError) -> list[Diagnostic]:
    return [
        rules.NOT_STORED.at(
            each.location, f"verdicts were not stored: {each.message}", f"{each.fix}, or use --no-write"
        )
        for each in problem.diagnostics
    ]


def _write_beside_text(
    model: Model, text: Translation, results: Sequence[RequirementResult]
) -> list[Diagnostic]:
    """SysML v2 text is left alone, and its verdicts go to a file of their own."""
    entries = [(each.id, each.claim.location.xmi_id, _renewed(model, each)) for each in results]
    save_files({verdict_file(model.path): sysml2_verdicts.text(model.path, entries)}, text.sources)
    return []


def _renewed(model: Model, result: RequirementResult) -> dict[str, str | None]:
    """The tags, with the stored value where it differs only in the last bits."""
    element, tags = model.by_id(result.claim.location.xmi_id), _tags(result)
    old = element.application("Verdict", "Verdict") if element else None
    if old and not _difference(old, result) and result.worse_bound is not None:
        tags["value"] = old.text("value")
    return tags


def _write_table(model: Model, results: Sequence[RequirementResult]) -> list[Diagnostic]:
    """Requirements without a verdict have a row too, since Cameo can delete those that a table lacks."""
    from mbsa.formats.verdict_table import text

    tags = {each.claim.location.xmi_id: _renewed(model, each) for each in results}
    marked = (each.base for each in model.applications("SysML", "Requirement"))
    elements = dict.fromkeys([*marked, *filter(None, map(model.by_id, tags))])
    data = text(
        {
            "element id": each.id,
            "requirement id": identity(each)[0],
            "name": each.name,
            **tags.get(each.id, {}),
        }
        for each in elements
    )
    path = verdict_table(model.path)
    try:
        if not (path.is_file() and path.read_bytes() == data):
            save_files({path: data}, {})
    except InputError as problem:
        return _not_stored(problem)
    return []


def _set_verdicts(model: Model, editor: Editor, results: list[RequirementResult]) -> None:
    document = editor.document
    unclaimed = model.stored_in(document, "Verdict")
    stored = {
        each.node: each for each in model.applications("Verdict", "Verdict") if each.document is document
    }
    by_base = {each.base.id: each for each in stored.values() if each.base.document is document}
    for result in results:
        editor.use("Verdict")
        old, tags = by_base.get(result.claim.location.xmi_id), _tags(result)
        # Asking for the tag renews an outdated profile. One that the user has changed stays, without it.
        known = editor.definition("Verdict", "Verdict", ["bounds"]) if tags["bounds"] else None
        if not (known and "bounds" in known.tags):
            tags["bounds"] = None
        if old is None:
            editor.set(editor.apply("Verdict", "Verdict", {"base_Class": result.claim.location.xmi_id}), tags)
            continue
        unclaimed.remove(old.node)
        if _difference(old, result) or any(old.text(tag) != (tags[tag] or "") for tag in _TEXTS):
            editor.set(old.node, tags)
    for node in unclaimed:
        editor.remove(node)


def _tags(result: RequirementResult) -> dict[str, str | None]:
    value = math.nan if result.worse_bound is None else _rounded(result.worse_bound, result.limit)
    return {
        "verdict": result.verdict,
        "value": literal(value),
        "limit": literal(float(result.limit)),
        "method": result.method,
        "reason": result.reason or None,
        "fingerprint": result.fingerprint,
        "bounds": _bounds(result),
    }


def _bounds(result: RequirementResult) -> str | None:
    """None where they are too close to tell apart. A reliability's leading nines do not count as digits."""
    failure = 1 - (result.lower or 0) if result.metric == "reliability" else 0
    digits = _DIGITS_OF_BOUNDS - (math.ceil(math.log10(failure)) if failure > 0 else 0)
    lower, upper = (
        "unknown" if each is None else repr(_rounded(each, result.limit, digits))
        for each in (result.lower, result.upper)
    )
    return None if lower == upper else f"{lower} to {upper}"


def _rounded(value: float, limit: float, fewest: int = _DIGITS) -> float:
    """Never onto or across the limit or 1, where the stored value would contradict its verdict."""

    def sides(figure: float) -> list[tuple[bool, bool]]:
        return [(figure < mark, figure > mark) for mark in (limit, 1.0)]

    shorter = (float(f"{value:.{digits}g}") for digits in range(fewest, 17))
    return next((each for each in shorter if sides(each) == sides(value)), value)


def _difference(stored: Application, result: RequirementResult) -> str:
    """Papyrus drops tags that have their default when it saves, so this compares meanings, not text."""
    tags = stored.tags()
    if tags.get("fingerprint") != result.fingerprint:
        return "its inputs have changed"
    if (verdict := tags.get("verdict", "undecided")) != result.verdict:
        return f"it says {verdict}, not {result.verdict}"
    for tag, now in (("value", result.worse_bound), ("limit", result.limit)):
        text = str(tags.get(tag, "0"))
        try:
            same = math.isnan(float(text)) if now is None else math.isclose(float(text), now, rel_tol=_SAME)
        except ValueError:
            same = False
        if not same:
            return f"its {tag} is {text}, not {now}"
    return ""


def _holds_still(stored: Application, result: RequirementResult) -> bool:
    """For a verdict of an earlier release, whose fingerprint cannot be made again: solving anew gives the same.

    That release stored the middle of its bounds, which were within 0.1 % or a sampling error of each other.
    """
    tags = stored.tags()
    if (
        not re.fullmatch("[0-9a-f]{32}", str(tags.get("fingerprint")))
        or tags.get("verdict", "undecided") != result.verdict
    ):
        return False
    try:
        value, limit = (float(str(tags.get(tag, "0"))) for tag in ("value", "limit"))
    except ValueError:
        return False
    if not math.isclose(limit, result.limit, rel_tol=_SAME):
        return False
    if result.lower is None or result.upper is None or result.value is None:
        return math.isnan(value)
    method, risk = stored.text("method"), 1 - value if result.metric == "reliability" else value
    if "simul" in method or "samples" in method or "histor" in method:
        slack = 2 * (result.upper - result.lower) + 0.03 * risk * (result.upper == result.lower)
    elif "up to" in method or "sections" in method or "bracketed" in method:
        slack = result.upper - result.lower + 1e-3 * risk
    else:
        slack = 0.0
    return abs(value - result.value) <= slack or math.isclose(value, result.value, rel_tol=_SAME)


def stale_verdicts(
    model: Model, results: Sequence[RequirementResult], is_whole: bool = True
) -> list[Diagnostic]:
    """With `is_whole`, the results are all that the model has, so any other stored verdict is stale."""
    fix = "run `mbsa check` and commit the model"
    stored = {
        (each.base.location.file, each.base.id): each for each in model.applications("Verdict", "Verdict")
    }
    found, current = [], set()
    for result in results:
        where = result.claim.location
        if (old := stored.get((where.file, where.xmi_id))) is None:
            found.append(rules.STALE.at(where, f"{result.id} has no stored verdict", fix))
            continue
        current.add(old.node)
        if (difference := _difference(old, result)) and not _holds_still(old, result):
            found.append(
                rules.STALE.at(old.location, f"the stored verdict of {result.id} is stale: {difference}", fix)
            )
    for document in model.documents if is_whole else ():
        for node in model.stored_in(document, "Verdict"):
            if node not in current:
                found.append(
                    rules.STALE.at(
                        document.location(node), "this verdict belongs to no checked requirement", fix
                    )
                )
    return found
