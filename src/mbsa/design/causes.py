"""The causes of a PRA explanation, each with the part that it belongs to."""

from __future__ import annotations

import re

from mbsa.core.diagnostics import Diagnostics
from mbsa.design import rules
from mbsa.formats.xmi.model import Application, Element, Model

Owner = Element | str | None
"""A block or part, the path of an instance, or None for the nearest instances."""
_TERM = re.compile(r"\{([^{}=]+)(?:=([^{}]+))?\}")


def causes_and_owners(explanation: Application) -> tuple[list[Element], list[Owner]]:
    """The two lists are equally long, unless the explanation pairs them wrongly.

    A «Cause» names its own part. Other causes are paired by position with `parts` or `paths`.
    """
    if restored := restored_causes(explanation):
        return restored
    named = explanation.refs("causes")
    owners: list[Owner] = [*explanation.refs("parts"), *explanation.texts("paths")]
    pairs = [each.application("PRA", "Cause") for each in named]
    if owners and not any(pairs):
        return named * len(owners) if len(named) == 1 else named, owners
    causes = []
    for element, pair in zip(named, pairs, strict=True):
        causes.append((pair and pair.ref("behavior")) or element)
        part, path = (pair.ref("part"), pair.text("path")) if pair else (None, "")
        owners += [part, path] if part and path else [part or path or None]
    return causes, owners


def report_lost_causes(model: Model, diagnostics: Diagnostics) -> None:
    for each in model.applications("PRA"):
        if terms := _terms_if_damaged(each):
            message = f"the name lists {len(terms)} causes, but the tags hold fewer: Papyrus drops repeats when it saves"
            otherwise = "if causes were removed on purpose, rename the explanation"
            if restored_causes(each):
                fix = f"run `mbsa migrate` to store them all; {otherwise}"
                diagnostics.add(rules.CAUSES_RESTORED, each.location, f"{message}. All of them count", fix)
            else:
                fix = f"run `mbsa migrate` on a version from before that save; {otherwise}"
                diagnostics.add(rules.CAUSES_LOST, each.location, message, fix)


def restored_causes(explanation: Application) -> tuple[list[Element], list[Owner]] | None:
    """What the name of a damaged explanation says, where that can only raise the risk.

    This is so with a fixed `atLeast`. Where all causes are needed, one more would lower it.
    """
    terms = _terms_if_damaged(explanation)
    if not terms or explanation.integer("atLeast") < 1:
        return None
    kept, parts, paths = explanation.refs("causes"), explanation.refs("parts"), explanation.texts("paths")
    siblings = [each for cause in kept if cause.owner for each in cause.owner.children("subvertex")]
    causes, owners = list[Element](), list[Owner]()
    for owner, state in terms:
        whose: set[Owner] = {each for each in parts if each.name.casefold() == owner}
        whose |= {each for each in paths if each.casefold() == owner}
        what = {each for each in (*kept, *siblings) if each.name.casefold() == (state or owner)}
        if len(whose) != 1 or len(what) != 1:
            return None
        causes += what
        owners += whose
    return (causes, owners) if {*kept, *parts, *paths} <= {*causes, *owners} else None


def _terms_if_damaged(explanation: Application) -> list[tuple[str, str]]:
    """A table names an explanation `{a = Leak} AND {b = Leak}`, which still tells what a save has dropped."""
    if not (explanation.is_a("PRA", "ViolationExplanation") or explanation.is_a("PRA", "CauseExplanation")):
        return []
    name = explanation.base.name.casefold()
    terms = [(owner.strip(), state.strip()) for owner, state in _TERM.findall(name)]
    if _TERM.sub(" ", name).split() != ["and"] * (len(terms) - 1):
        return []
    owners, states = {owner for owner, _ in terms}, {state or owner for owner, state in terms}
    causes, parts = explanation.refs("causes"), explanation.refs("parts")
    if min(len(owners), len(states)) == len(terms) or any(
        each.application("PRA", "Cause") for each in causes
    ):
        return []
    stored = len(parts) or len(explanation.texts("paths"))
    lacks_causes = len(causes) < len(terms) and (len(causes), len(states)) != (1, 1)
    return terms if stored and (stored < len(terms) or lacks_causes) else []
