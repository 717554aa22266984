"""One XMI file, indexed."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.archive import is_archive, parse_archive
from mbsa.formats.xmi.parser import parse_xml

XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
_UML = re.compile(r"http://(www\.eclipse\.org/uml2/[\d.]+/UML|(www|schema)\.omg\.org/spec/UML/[\d.]+)/?$")
_XMI = re.compile(r"http://(www|schema)\.omg\.org/(spec/)?XMI(/[\d.]+)?/?$")
# xmi:type may be left out where it is the feature's own type.
_DECLARED = {
    "ownedAttribute": "Property",
    "ownedEnd": "Property",
    "ownedPort": "Port",
    "ownedConnector": "Connector",
    "end": "ConnectorEnd",
    "ownedOperation": "Operation",
    "ownedParameter": "Parameter",
    "generalization": "Generalization",
    "ownedComment": "Comment",
    "ownedRule": "Constraint",
    "ownedLiteral": "EnumerationLiteral",
    "edge": "ActivityEdge",
    "region": "Region",
    "transition": "Transition",
    "trigger": "Trigger",
    "profileApplication": "ProfileApplication",
}


def split_tag(tag: str) -> tuple[str, str]:
    namespace, _, name = tag.rpartition("}")
    return namespace[1:], name


@lru_cache(maxsize=4096)
def _is_structure(tag: str) -> bool:
    return any(pattern.match(split_tag(tag)[0]) for pattern in (_UML, _XMI))


def base_features(node: Any) -> list[str]:
    return [name for name in (*node.attrib, *(child.tag for child in node)) if name.startswith("base_")]


def linked_path(folder: Path, href: str) -> Path | None:
    """The local file that an href names. Any scheme or host makes it a mere identifier."""
    name = unquote(href.partition("#")[0]).replace("\\", "/")
    if name.startswith("platform:/resource/"):
        name = "../" + name.removeprefix("platform:/resource/")
    if re.match(r"[A-Za-z][\w+.-]*:|//", name) or "\0" in name:
        return None
    return Path(os.path.normpath(folder / name))


class Document:
    def __init__(self, path: Path, data: bytes, diagnostics: Diagnostics) -> None:
        self.path = path
        self.data = data
        self.root = root = (parse_archive if is_archive(data) else parse_xml)(path, data)
        self.xmi = "{" + next((uri for uri in root.nsmap.values() if _XMI.match(uri)), "") + "}"
        tops = list(root) if root.tag == f"{self.xmi}XMI" else [root]
        self.models = [
            node for node in tops if _is_structure(node.tag) and _UML.match(split_tag(node.tag)[0])
        ]
        self.extras = [node for node in tops if not _is_structure(node.tag)]
        """Stereotype applications, and whatever else stands beside the model."""
        self._type, self._idref = f"{self.xmi}type", f"{self.xmi}idref"
        self.nodes: dict[str, Any] = {}
        self.by_metaclass: dict[str, list[Any]] = defaultdict(list)
        self.stubs: list[Any] = []
        self.added: set[Any] = set()
        """The nodes that tables have added in memory."""
        self.origins: dict[Any, Location] = {}
        """The place of each node that is not in the file as XML: a row of a table, or a line of text."""
        for top in (*self.models, *self.extras):
            self.index(top, top in self.models, diagnostics)

    @property
    def is_profile(self) -> bool:
        return bool(self.models) and self.metaclass(self.models[0]) == "Profile"

    def metaclass(self, node: Any) -> str:
        if kind := node.get(self._type) or node.get(f"{XSI}type"):
            return kind.rpartition(":")[2]
        return split_tag(node.tag)[1] if node.tag[0] == "{" else _DECLARED.get(node.tag, "")

    def is_stub(self, node: Any) -> bool:
        return node.get("href") is not None or node.get(self._idref) is not None

    def location(self, node: Any, element: str = "", xmi_id: str = "") -> Location:
        if row := self.origins.get(node):
            return Location(row.file, row.line, ": ".join(filter(None, [row.element, element])), xmi_id)
        return Location(str(self.path), node.sourceline, element, xmi_id)

    def schema_locations(self) -> dict[str, str]:
        words = self.root.get(f"{XSI}schemaLocation", "").split()
        return dict(zip(words[::2], words[1::2], strict=False))

    def index(self, top: Any, is_model: bool, diagnostics: Diagnostics) -> None:
        id_key, extension, pending = f"{self.xmi}id", f"{self.xmi}Extension", [top]
        while pending:
            node = pending.pop()
            if node.tag == extension:
                continue
            if self.is_stub(node):
                self.stubs.append(node)
                continue
            if (xmi_id := node.get(id_key)) and self.nodes.setdefault(xmi_id, node) is not node:
                message = f"the id {xmi_id} is also used in line {self.nodes[xmi_id].sourceline}"
                diagnostics.add(
                    rules.DUPLICATE_ID,
                    self.location(node),
                    message,
                    "remove the copy; a merge may have left it",
                )
            if is_model:
                self.by_metaclass[self.metaclass(node)].append(node)
            if len(node):
                pending += reversed(node)
