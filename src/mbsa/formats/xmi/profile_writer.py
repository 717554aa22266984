"""A profile's TOML source → the defined UML profile that Papyrus applies."""

from __future__ import annotations

import tomllib
from pathlib import Path

from mbsa.core.templates import render


def define_profile(source: Path) -> bytes:
    """Every id is made from names, so it stays the same when the profile grows."""
    profile = tomllib.loads(source.read_text(encoding="utf-8"))
    enumerations, stereotypes = profile.get("enumerations", {}), profile["stereotypes"]
    primitives = ("Real", "Integer", "Boolean", "String")
    for stereotype in stereotypes.values():
        for tag in stereotype.setdefault("tags", {}).values():
            kind = (
                "primitive"
                if tag["type"] in primitives
                else "literal"
                if tag["type"] in enumerations
                else "element"
            )
            default = tag.get("default", "")
            tag |= {
                "kind": kind,
                "many": tag.get("many", False),
                "optional": kind == "element" or tag["type"] == "String",
                "default": str(default).lower() if isinstance(default, bool) else str(default),
            }
    metaclasses = sorted({metaclass for each in stereotypes.values() for metaclass in each["extends"]})
    return render(
        "profile.uml.j2",
        name=source.stem,
        doc=profile.get("doc", ""),
        enumerations=enumerations,
        stereotypes=stereotypes,
        metaclasses=metaclasses,
    ).encode()
