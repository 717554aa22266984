"""New XML, laid out as Eclipse would."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#xA;", "\r": "&#xD;", "\t": "&#x9;"}
)


def legal(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return _ILLEGAL.sub("\ufffd", text)


def escape(text: str) -> str:
    return legal(text).translate(_ESCAPES)


def literal(value: str | float | bool) -> str:
    """As Java reads it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return (
            repr(float(value))
            if math.isfinite(value)
            else str(value).replace("inf", "Infinity").replace("nan", "NaN")
        )
    return str(value)


@dataclass(eq=False)
class Fragment:
    """Names use the usual prefixes (xmi, uml, ecore, a profile's name); the file may spell them otherwise."""

    tag: str
    attributes: dict[str, str] = field(default_factory=dict)
    children: list[Fragment] = field(default_factory=list)
    text: str | None = None

    def lines(self, spell: Callable[[str], str], indent: str) -> list[str]:
        tag = spell(self.tag)
        start = tag + "".join(
            f' {spell(name)}="{escape(spell(value) if name == "xmi:type" else value)}"'
            for name, value in self.attributes.items()
        )
        if self.text is not None:
            return [f"{indent}<{start}>{escape(self.text)}</{tag}>"]
        if not self.children:
            return [f"{indent}<{start}/>"]
        inner = [line for child in self.children for line in child.lines(spell, indent + "  ")]
        return [f"{indent}<{start}>", *inner, f"{indent}</{tag}>"]
