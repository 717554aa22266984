"""A stereotype applied to an element, with its tags."""

from __future__ import annotations

import difflib
import math
import re
from typing import Any

from mbsa.core.diagnostics import Location
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.definitions import Stereotype, Tag, own_profiles, shipped_stereotype
from mbsa.formats.xmi.document import Document
from mbsa.formats.xmi.element import Element, targets

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class Application:
    def __init__(self, document: Document, node: Any, definition: Stereotype, base: Element) -> None:
        self.document = document
        self.node = node
        self.definition = definition
        self.base = base
        self.id: str = node.get(f"{document.xmi}id", "")
        self.profile = definition.profile
        self.stereotype = definition.name
        self._overrides: dict[str, list[str]] = {}

    @property
    def location(self) -> Location:
        return self.document.location(self.node, self.base.qualified_name, self.base.id)

    def is_a(self, profile: str, stereotype: str | None = None) -> bool:
        kinds = self.definition.kinds
        return (profile, stereotype) in kinds if stereotype else any(kind[0] == profile for kind in kinds)

    def _own_tags(self) -> dict[str, Tag]:
        """Those that today's version of our profiles gives it."""
        ours = (
            shipped_stereotype(*kind) for kind in sorted(self.definition.kinds) if kind[0] in own_profiles()
        )
        return {name: tag for stereotype in ours if stereotype for name, tag in stereotype.tags.items()}

    def _tag(self, name: str) -> Tag | None:
        return self.definition.tags.get(name) or self._own_tags().get(name)

    def defines(self, tag: str) -> bool:
        return self._tag(tag) is not None

    def has(self, tag: str) -> bool:
        return bool(self._written(tag))

    def tags(self) -> dict[str, str | list[str]]:
        """As written: a string for an attribute, a list for children."""
        names = dict.fromkeys([*self.node.attrib, *(child.tag for child in self.node), *self._overrides])
        written = {name: self._written(name) for name in names if not name.startswith(("{", "base_"))}
        return {
            name: values[0] if name in self.node.attrib and values else values
            for name, values in written.items()
        }

    def override(self, tag: str, text: str | list[str] | None) -> None:
        """In memory only; None makes it unwritten."""
        definition = self._tag(tag)
        if isinstance(text, str):
            is_list = definition and definition.many and tag != "logic"  # which has spaces and commas in it
            text = text.replace(",", " ").split() if is_list else [text]
        self._overrides[tag] = text or []

    @property
    def is_overridden(self) -> bool:
        return bool(self._overrides)

    def as_saved(self) -> Application:
        return Application(self.document, self.node, self.definition, self.base)

    def _written(self, tag: str) -> list[str]:
        if tag in self._overrides:
            return self._overrides[tag]
        if (value := self.node.get(tag)) is not None:
            return [value]
        idref = f"{self.document.xmi}idref"
        return [
            each.get("href") or each.get(idref) or each.text or "" for each in self.node.iterchildren(tag)
        ]

    def _refuse(self, message: str, fix: str) -> None:
        self.base.model.diagnostics.add(rules.TAG_VALUE, self.location, f"«{self.stereotype}» {message}", fix)

    def text(self, tag: str) -> str:
        definition = self._tag(tag) or Tag("String")
        written = self._written(tag)
        if len(written) > 1 and not definition.many:
            self._refuse(f"has {len(written)} values for {tag}", "keep one")
        value = written[0] if written else definition.default
        literals = self._own_tags().get(tag, definition).literals
        if literals and value not in literals:
            self._refuse(f"has {tag}={value!r}", f"use one of {', '.join(literals)}")
            return literals[0]
        return value

    def texts(self, tag: str) -> list[str]:
        written = self._written(tag)
        # Eclipse splits a list that is written as one attribute.
        return written[0].split() if tag in self.node.attrib and tag not in self._overrides else written

    def _number(self, tag: str, text: str) -> float:
        value = float(text) if _NUMBER.fullmatch(text.strip()) else math.nan
        underflows = value == 0 and re.search("[1-9]", text.lower().partition("e")[0])
        if math.isfinite(value) and not underflows:
            return value
        self._refuse(
            f"has {tag}={text!r}, which is no number in range", "write it as in 2.5E-4, with no unit"
        )
        return 0.0

    def real(self, tag: str) -> float:
        return (
            self._number(tag, self.text(tag)) if self.has(tag) else self._number(tag, self.text(tag) or "0")
        )

    def reals(self, tag: str) -> list[float]:
        return [self._number(tag, text) for text in self.texts(tag)]

    def integer(self, tag: str) -> int:
        if (value := self.real(tag)) != int(value):
            self._refuse(f"has {tag}={value:g}", "give a whole number")
        return int(value)

    def boolean(self, tag: str) -> bool:
        if (value := self.text(tag).lower()) not in ("true", "false", ""):
            self._refuse(f"has {tag}={value!r}", "write true or false")
        return value == "true"

    def refs(self, tag: str) -> list[Element]:
        """A tag that points to another application gives that one's element."""
        found = []
        for target in (
            self._overrides[tag] if tag in self._overrides else targets(self.document, self.node, tag)
        ):
            if element := self.base.model.resolve(self.document, target):
                found.append(element)
            elif not self.is_a("SysML") or tag == "propertyPath":
                self._refuse(f"has {tag}={target}, which is not found", "select the element again")
        return found

    def ref(self, tag: str) -> Element | None:
        found = self.refs(tag)
        if len(found) > 1:
            self._refuse(f"has {len(found)} values for {tag}", "keep one")
        return found[0] if found else None

    def repeating_tags(self) -> list[str]:
        """The tags of mbsa's profiles that name an element more than once."""
        lists = {
            name: targets(self.document, self.node, name)
            for name, tag in self._own_tags().items()
            if tag.many and tag.type == "Reference"
        }
        return [name for name, named in lists.items() if len(set(named)) < len(named)]

    def check_tags(self) -> None:
        """Eclipse drops a misspelt tag without a word, and its default could be a pass."""
        known = self.definition.tags | self._own_tags()
        for tag in self.tags() if self.definition.defined else ():
            if tag not in known and tag.lower() not in ("id", "text", "name"):
                nearest = difflib.get_close_matches(tag, known, n=1, cutoff=0)
                fix = f"did you mean {nearest[0]}?" if nearest else "remove it"
                self.base.model.diagnostics.add(
                    rules.UNKNOWN_TAG, self.location, f"«{self.stereotype}» has no tag {tag}", fix
                )
