"""The generated file that holds a model's verdicts. It is never parsed with the model, and so cannot block it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from urllib.parse import unquote

from mbsa.core.diagnostics import Location
from mbsa.formats.sysml2.files import is_source
from mbsa.formats.sysml2.output import Output
from mbsa.formats.sysml2.requirements import is_requirement
from mbsa.formats.sysml2.syntax import SyntaxNode
from mbsa.formats.sysml2.text import Statement, quoted, spelt, statements, unquoted
from mbsa.formats.verdict_table import TAGS


def read(path: Path, data: bytes, roots: Sequence[SyntaxNode], output: Output) -> None:
    """Apply «Verdict» to the requirements. What cannot be understood is stale, and is renewed."""
    ids: dict[tuple[str, ...], str] = {}
    for node in (node for root in roots for node in root.walk() if is_requirement(node)):
        for name in filter(None, (node.name, node.short_name)):
            ids.setdefault((*node.names[:-1], name), node.id)
    for package in statements(data.decode("utf-8-sig", errors="replace")).body:
        for entry in (each for each in package.body if "about" in each.head):
            tags = dict(map(_field, entry.body))
            about = entry.head[entry.head.index("about") + 1 :]
            base = tags.get("element") or ids.get(tuple(map(unquoted, about[::2])), "(gone)")
            kept = {"value": "NaN"} | {name: text for name, text in tags.items() if name in TAGS}
            output.apply("Verdict", "Verdict", base, Location(str(path), entry.line), kept)


def _field(statement: Statement) -> tuple[str, str]:
    name, *value = statement.head or [""]
    if name == "verdict":
        return name, "".join(value[-1:]).replace("inconclusive", "undecided")
    text = "".join(map(unquoted, value[1:]))
    return name, {"*": "Infinity"}.get(text, text) if name == "value" else text


def text(model: Path, verdicts: Iterable[tuple[str, str, Mapping[str, str | None]]]) -> bytes:
    """Each verdict comes as the requirement's own id, the id of its element, and the tags of «Verdict»."""
    title = re.sub(r"\W", "", model.stem.title() if is_source(model) else "Mbsa", flags=re.ASCII)
    lines = [
        "// Written by `mbsa check`. Do not edit it.",
        f"package {spelt(f'{title}Verdicts')} {{",
        "    private import Mbsa::*;",
    ]
    for identifier, element, tags in verdicts:
        # A requirement that has no name, or that a table adds, cannot be named in the text.
        names = [unquote(each) for each in element.split("::")]
        is_named = "(" not in element and "::" in element
        about = "::".join(map(spelt, names)) if is_named else spelt(f"{title}Verdicts")
        lines += ["", f"    metadata {spelt(identifier)} : Verdict about {about} {{"]
        lines += [] if is_named else [f"        element = {quoted(element)};"]
        for field, value in tags.items():
            if field == "verdict":
                lines.append(
                    f"        verdict = VerdictKind::{'inconclusive' if value == 'undecided' else value};"
                )
            elif field in ("value", "limit") and value != "NaN":
                lines.append(f"        {field} = {'*' if value == 'Infinity' else value};")
            elif value and field != "value":
                lines.append(f"        {field} = {quoted(value)};")
        lines.append("    }")
    return "\n".join([*lines, "}", ""]).encode()
