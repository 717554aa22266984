"""What-if values: `Gps.failureRate=5e-2` changes a tag in memory."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

from mbsa.core import rules
from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.formats.xmi.model import Application, Element, Model


def apply_overrides(model: Model, overrides: Iterable[str], diagnostics: Diagnostics) -> None:
    for override in overrides:
        where = Location(str(model.path), element=f"--set {override}")
        name, equals, value = (piece.strip() for piece in override.partition("="))
        owner, _, tag = name.rpartition(".")
        if not (equals and owner and value):
            diagnostics.add(rules.USAGE, where, "not NAME=VALUE", "write it as in Gps.failureRate=5e-2")
            continue
        tagged = [each for each in model.applications() if each.profile != "SysML" and each.defines(tag)]
        found = [each for each in tagged if owner in _names(each.base)]
        element, _, kind = owner.rpartition(".")
        found = found or [each for each in tagged if each.stereotype == kind and element in _names(each.base)]
        if len(found) == 1:
            found[0].override(tag, value)
        elif len({each.base.id for each in found}) == 1:
            fix = "write " + " or ".join(f"{owner}.{each.stereotype}.{tag}" for each in found)
            diagnostics.add(rules.USAGE, where, f"{owner} has {len(found)} tags named {tag}", fix)
        elif found:
            names = ", ".join(f"{each.base.qualified_name} (id {each.base.id})" for each in found)
            diagnostics.add(
                rules.USAGE, where, f"{owner} could be any of {names}", "use a qualified name or id"
            )
        else:
            diagnostics.add(
                rules.USAGE, where, f"nothing named {owner} has a tag {tag}", _advice(owner, tag, tagged)
            )


def _names(element: Element) -> set[str]:
    """Its id, a requirement's id, its name or qualified name, or for a control flow `source->target`."""
    pieces = element.qualified_name.split("::")
    names = {element.id, element.name} | {"::".join(pieces[start:]) for start in range(len(pieces))}
    if requirement := element.application("SysML", "Requirement"):
        names.add(requirement.text("id"))
    if (source := element.ref("source")) and (target := element.ref("target")):
        names.add(f"{source.name}->{target.name}")
    return names


def _advice(owner: str, tag: str, tagged: list[Application]) -> str:
    known = {(each.base.name or each.base.id).lower(): each.base.name or each.base.id for each in tagged}
    if not known:
        return "use a tag of an applied stereotype, such as failureRate, load, time or value"
    nearest = difflib.get_close_matches(owner.lower(), known, n=1, cutoff=0)[0]
    return f"did you mean {known[nearest]}.{tag}?"
