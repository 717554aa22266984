"""The words and statements of SysML v2 text, with their lines, which the parser does not give."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

_WORD = re.compile(
    r"""(?P<skipped>\s+|//\*.*?\*/|//[^\n]*|/\*.*?\*/)
    |"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|\w+|::>|:>>|::|:>|.""",
    re.DOTALL | re.VERBOSE,
)
_RESERVED_WORDS = """
    about abstract accept action actor after alias all allocate allocation analysis and as assert assign assume
    at attribute bind binding by calc case comment concern connect connection constant constraint crosses decide
    def default defined dependency derived do doc else end entry enum event exhibit exit expose false filter
    first flow for fork frame from hastype if implies import in include individual inout interface istype item
    join language library locale loop merge message meta metadata new nonunique not null objective occurrence of
    or ordered out package parallel part perform port private protected public redefines ref references render
    rendering rep require requirement return satisfy send snapshot specializes stakeholder standard state
    subject subsets succession terminate then timeslice to transition true until use variant variation
    verification verify via view viewpoint when while xor
"""
_RESERVED = frozenset(_RESERVED_WORDS.split())
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"}


class Word(NamedTuple):
    text: str
    line: int
    end: int
    """The offset after its last character."""


@dataclass
class Statement:
    """What stands before a semicolon or a pair of braces, and the statements between those braces."""

    line: int
    head: list[str] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)


def words(text: str) -> list[Word]:
    """Without comments, but for a `/*` that stands for each one that the language keeps."""
    found, line = [], 1
    for match in _WORD.finditer(text):
        word = match[0]
        if not match["skipped"] or word.startswith("/*"):
            found.append(Word("/*" if match["skipped"] else word, line, match.end()))
        line += word.count("\n")
    return found


def statements(text: str) -> Statement:
    """The whole file, as the body of one statement."""
    around, current = [Statement(1)], None
    for word in words(text):
        if word.text == "}":
            around, current = around[:-1] or around, None
        elif word.text == "/*":
            if current and {"doc", "comment", "language", "locale"}.intersection(current.head):
                around[-1].body.pop()
                current = None
        else:
            if current is None:
                around[-1].body.append(current := Statement(word.line))
            if word.text == "{":
                around.append(current)
            if word.text in ";{":
                current = None
            else:
                current.head.append(word.text)
    return around[0]


def unquoted(word: str) -> str:
    """The name or string that a word spells."""
    if word[:1] not in "'\"":
        return word
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), word[1:-1], flags=re.DOTALL)


def quoted(text: str, mark: str = '"') -> str:
    for plain, escaped in (("\\", "\\"), (mark, mark), *((plain, name) for name, plain in _ESCAPES.items())):
        text = text.replace(plain, f"\\{escaped}")
    return f"{mark}{text}{mark}"


def spelt(name: str) -> str:
    """A name as it must be written."""
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name not in _RESERVED
    return name if is_plain else quoted(name, "'")
