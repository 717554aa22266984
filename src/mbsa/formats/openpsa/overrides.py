"""What-if values for Open-PSA files: `pump=1e-3` replaces a definition in memory."""

from __future__ import annotations

import math
from collections.abc import Iterable
from difflib import get_close_matches

from lxml import etree

from mbsa.core import rules
from mbsa.core.diagnostics import Location
from mbsa.formats.openpsa.index import Index, content

_KINDS = ("basic-event", "house-event", "parameter")


def apply_overrides(index: Index, overrides: Iterable[str]) -> None:
    settable = [each for kind in _KINDS for each in index.definitions[kind]]
    for override in overrides:
        with index:
            where = Location(element=f"--set {override}")
            name, _, value = (piece.strip() for piece in override.partition("="))
            found = [each for each in settable if name in (each.name, f"{each.kind}:{each.name}")]
            if not found:
                near = get_close_matches(name, [each.name for each in settable], 1)
                fix = f"did you mean {near[0]}?" if near else "write it as in pump=1e-3"
                raise rules.USAGE.error(
                    where, f"no basic event, house event or parameter is called {name}", fix
                )
            definition = found[0]
            if len(found) > 1:
                fix = f"write {' or '.join(f'{each.kind}:{name}' for each in found)}"
                raise rules.USAGE.error(where, f"{name} is both an event and a parameter", fix)
            if definition.xml.getparent().tag == "members":
                fix = "make the group's distribution a parameter, and set that"
                raise rules.USAGE.error(where, f"{name} takes its value from a common-cause group", fix)
            if wanted := _wanted(definition.kind, value):
                raise rules.USAGE.error(where, f"{value!r} is no value for {name}", f"give {wanted}")
            for old in content(definition.xml):
                definition.xml.remove(old)
            etree.SubElement(
                definition.xml, "constant" if definition.kind == "house-event" else "float", value=value
            )


def _wanted(kind: str, value: str) -> str:
    """What the value should have been, if it does not fit."""
    if kind == "house-event":
        return "" if value in ("true", "false") else "true or false"
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if kind == "parameter":
        return "" if math.isfinite(number) else "a number"
    return "" if 0 <= number <= 1 else "a probability from 0 to 1"
