"""The profiles' TOML sources → the SysML v2 library Mbsa, with one package for each profile."""

import json
import tomllib

from mbsa.core.templates import render
from mbsa.formats.sysml2.text import spelt

# These need no package before their name. Models rely on the list, so it may only grow.
SHORT_NAMES = [
    "PRA::CommonCause",
    "PRA::CommonCauseModel",
    "PRA::Redundancy",
    "PRA::RedundancyKind",
    "Reliability::WeibullLife",
    "Certification::*",
]


def library(folder):
    sources = sorted(path for path in folder.glob("*.toml") if path.stem != "Verdict")
    profiles = {path.stem: tomllib.loads(path.read_text(encoding="utf-8")) for path in sources}
    return render(
        "Mbsa.sysml.j2",
        profiles=profiles,
        short_names=[name for name in SHORT_NAMES if name.split("::")[0] in profiles],
        spelt=spelt,
        declaration=_declaration,
    )


def _declaration(profile, name, tag):
    kind, count = tag["type"], "[*] ordered nonunique" if tag.get("many") else "[0..1]"
    is_literal = kind in profile.get("enumerations", {})
    if not is_literal and kind not in ("Real", "Integer", "Boolean", "String"):
        return f"ref {spelt(name)} : KerML::Element{count}"
    if "default" in tag:
        default = f"{spelt(kind)}::{spelt(tag['default'])}" if is_literal else json.dumps(tag["default"])
        count = f" default {default}"
    return f"attribute {spelt(name)} : {spelt(kind)}{count}"
