"""Change a few places in an XML file and keep every other byte."""

from __future__ import annotations

import codecs
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from mbsa.core.diagnostics import Location
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.document import Document
from mbsa.formats.xmi.fragment import escape

_MARKUP = re.compile(
    r"""<(?:!--.*?--|!\[CDATA\[.*?\]\]|\?.*?\?|(/?)([^\s/>]+)(?:[^>"']+|"[^"]*"|'[^']*')*+)>""", re.S
)
_ATTRIBUTE = re.compile(r"""\s+([^\s=/>]+)\s*=\s*("[^"]*"|'[^']*')""")
_UTF16 = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be", b"<\0": "utf-16-le", b"\0<": "utf-16-be"}


@dataclass
class _Span:
    name: str
    start: int
    head_end: int
    tail_start: int = 0
    """0 for an empty-element tag."""
    end: int = 0


class Splice:
    """Changes are gathered, and applied together by `result`."""

    def __init__(self, document: Document) -> None:
        self._document = document
        declared = (
            "utf-8"
            if document.data.startswith(codecs.BOM_UTF8)
            else document.root.getroottree().docinfo.encoding
        )
        self._encoding = _UTF16.get(document.data[:2], declared or "utf-8")
        try:
            self._text = document.data.decode(self._encoding)
            intact = self._text.encode(self._encoding) == document.data
        except (LookupError, UnicodeError):
            intact = False
        if not intact:
            message = f"text in {self._encoding} cannot be written back byte for byte"
            raise rules.UNWRITABLE.error(Location(str(document.path)), message, "save the file as UTF-8")
        self._newline = first[0] if (first := re.search("\r\n|\n|\r", self._text)) else "\n"
        self._spans = dict(zip(document.root.iter(), self._scan(), strict=True))
        self._changes: list[tuple[int, int, str]] = []
        self._appended: dict[Any, list[str]] = defaultdict(list)

    def _scan(self) -> list[_Span]:
        spans: list[_Span] = []
        unclosed: list[_Span] = []
        for markup in _MARKUP.finditer(self._text):
            if markup[1]:
                span = unclosed.pop()
                span.tail_start, span.end = markup.span()
            elif markup[2]:
                spans.append(_Span(markup[2], *markup.span(), end=markup.end()))
                if not markup[0].endswith("/>"):
                    unclosed.append(spans[-1])
        return spans

    def _line_start(self, at: int) -> int:
        """Where the blanks and the line break before a place begin."""
        while at and self._text[at - 1] in " \t":
            at -= 1
        return at - len(self._newline) if self._text.endswith(self._newline, 0, at) else at

    def indent_of(self, node: Any) -> str:
        start = self._spans[node].start
        return self._text[self._line_start(start) : start].lstrip("\r\n")

    def _attributes(self, node: Any) -> list[re.Match[str]]:
        span = self._spans[node]
        return list(_ATTRIBUTE.finditer(self._text, span.start + 1 + len(span.name), span.head_end))

    def set_attribute(self, node: Any, name: str, value: str | None) -> None:
        """None removes it. Once for each name."""
        attributes, span = self._attributes(node), self._spans[node]
        old = next((each for each in attributes if each[1] == name), None)
        if old:
            self._changes.append((*old.span(), "") if value is None else (*old.span(2), f'"{escape(value)}"'))
        elif value is not None:
            end = attributes[-1].end() if attributes else span.start + 1 + len(span.name)
            self._changes.append((end, end, f' {name}="{escape(value)}"'))

    def extend_attribute(self, node: Any, name: str, words: str) -> None:
        if old := next((each for each in self._attributes(node) if each[1] == name), None):
            self._changes.append((old.end() - 1, old.end() - 1, " " + escape(words).replace("'", "&apos;")))
        else:
            self.set_attribute(node, name, words)

    def append(self, node: Any, lines: list[str]) -> None:
        self._appended[node] += lines

    def remove(self, node: Any) -> None:
        span = self._spans[node]
        self._changes.append((self._line_start(span.start), span.end, ""))

    def wrap_root(self, tag: str, moved: re.Pattern[str], added: dict[str, str], lines: list[str]) -> None:
        """Put the root into a new element, which takes the attributes that match `moved`; `added` extends them."""
        root = self._document.root
        taken = {}
        for attribute in self._attributes(root):
            if moved.fullmatch(attribute[1]):
                taken[attribute[1]] = attribute[2][1:-1].replace('"', "&quot;")
                self._changes.append((*attribute.span(), ""))
        for name, value in added.items():
            taken[name] = f"{taken.get(name, '')} {escape(value)}".strip()
        head = "".join(f' {name}="{value}"' for name, value in taken.items())
        span = self._spans[root]
        self._changes.append((span.start, span.start, f"<{tag}{head}>{self._newline}"))
        self._changes.append((span.end, span.end, self._newline.join(["", *lines, f"</{tag}>"])))

    def result(self) -> bytes:
        changes = list(self._changes)
        for node, lines in self._appended.items():
            span, added = self._spans[node], "".join(self._newline + line for line in lines)
            if span.tail_start:
                changes.append((self._line_start(span.tail_start), self._line_start(span.tail_start), added))
            elif lines:
                tail = f"{self._newline}{self.indent_of(node)}</{span.name}>"
                changes.append((span.head_end - 2, span.head_end, f">{added}{tail}"))
        pieces, done = [], 0
        for start, end, text in sorted(changes, key=lambda change: change[:2]):
            assert start >= done, "two changes overlap"
            pieces += [self._text[done:start], text]
            done = end
        return "".join([*pieces, self._text[done:]]).encode(self._encoding, "xmlcharrefreplace")
