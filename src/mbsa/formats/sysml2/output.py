"""The XMI that a translation writes, in which each element remembers its place in the text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from lxml import etree

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.formats.sysml2.syntax import SyntaxNode
from mbsa.formats.xmi.document import Document
from mbsa.formats.xmi.fragment import legal

_XMI = "http://www.omg.org/spec/XMI/20131001"
_UML = "http://www.eclipse.org/uml2/5.0.0/UML"
_SYSML = "http://www.eclipse.org/papyrus/sysml/1.6/SysML"
_PLACE = "{urn:mbsa:sysml2}place"

Xml = Any
Feature = str | Sequence[str] | None
"""A text, or the ids of some elements."""


class Translation(Document):
    """One document for all the files of a model. Its `data` is XMI, and must never be saved."""

    def __init__(self, path: Path, data: bytes, diagnostics: Diagnostics) -> None:
        super().__init__(path, data, diagnostics)
        for node in self.root.iterfind(f".//*[@{_PLACE}]"):
            line, _, file = node.attrib.pop(_PLACE).partition(" ")
            self.origins[node] = Location(file, int(line))
        self.sources: dict[Path, bytes] = {}
        """The files that were read, stored verdicts included."""
        self.unparsed: list[Path] = []
        self.roots: list[SyntaxNode] = []


def is_translation(data: bytes) -> bool:
    """To weigh an edit, `diff` undoes it in the XMI, and loads it again under the model's name."""
    return data.lstrip().startswith((b"<?xml", b"<xmi:XMI")) and b"urn:mbsa:sysml2" in data[:2000]


class Output:
    def __init__(self, name: str) -> None:
        namespaces = {"mbsa": "urn:mbsa:sysml2", "xmi": _XMI, "uml": _UML}
        self._root = etree.Element(f"{{{_XMI}}}XMI", nsmap=namespaces)
        # Whatever tables add to the model goes here.
        etree.SubElement(self._root, f"{{{_UML}}}Model", {f"{{{_XMI}}}id": "(model)", "name": legal(name)})
        self._applications: list[Xml] = []
        self.elements: dict[str, Xml] = {}

    def add(
        self,
        parent: Xml | None,
        feature: str,
        metaclass: str,
        at: SyntaxNode,
        suffix: str = "",
        **features: Feature,
    ) -> Xml:
        """The element for a declaration. Further ones for the same declaration need a `suffix` for their id."""
        key = suffix if suffix.startswith("(path)") else at.id + suffix
        if parent is None:
            element = etree.SubElement(self._root, f"{{{_UML}}}{metaclass}")
        else:
            element = etree.SubElement(parent, feature, {f"{{{_XMI}}}type": f"uml:{metaclass}"})
        element.set(f"{{{_XMI}}}id", key)
        element.set(_PLACE, legal(f"{at.statement.line} {at.file}"))
        self.elements[key] = element
        self.set(element, **features)
        return element

    def nest(
        self, parent: Xml | None, metaclass: str, at: SyntaxNode, suffix: str = "", **features: Feature
    ) -> Xml:
        """An element that is no feature of its owner, such as a class or a dependency."""
        in_package = parent is None or self.metaclass(parent) == "Package"
        return self.add(
            parent, "packagedElement" if in_package else "nestedClassifier", metaclass, at, suffix, **features
        )

    def set(self, element: Xml, **features: Feature) -> None:
        for name, value in features.items():
            if value:
                element.set(name, legal(value if isinstance(value, str) else " ".join(value)))

    def id(self, element: Xml) -> str:
        return element.get(f"{{{_XMI}}}id")

    def metaclass(self, element: Xml) -> str:
        return element.get(f"{{{_XMI}}}type", "").removeprefix("uml:") or etree.QName(element).localname

    def mark(self, element: Xml, stereotype: str, /, **tags: Feature) -> None:
        """Apply a stereotype of SysML 1."""
        application = etree.Element(f"{{{_SYSML}}}{stereotype}", {_PLACE: element.get(_PLACE)})
        self.set(application, **{f"base_{self.metaclass(element)}": self.id(element)}, **tags)
        self._applications.append(application)

    def apply(
        self,
        profile: str,
        stereotype: str,
        base: str,
        where: Location,
        tags: Mapping[str, str | Iterable[str]],
    ) -> None:
        """Apply a stereotype of mbsa to the element with the id `base`. A list is written item by item."""
        place = legal(f"{where.line} {where.file}")
        metaclass = self.metaclass(self.elements[base]) if base in self.elements else "Class"
        application = etree.Element(
            f"{{http:///schemas/{profile}/0}}{stereotype}", {_PLACE: place, f"base_{metaclass}": base}
        )
        for name, value in tags.items():
            if isinstance(value, str):
                application.set(name, legal(value))
            else:
                for each in value:
                    etree.SubElement(application, name).text = legal(each)
        self._applications.append(application)

    def refuse(self, element: Xml, at: SyntaxNode, message: str, fix: str) -> None:
        """Note a problem that is an error only if the system uses this block."""
        suffix = f"(refusal-{len(element.findall('refusal'))})"
        self.add(element, "refusal", "Comment", at, suffix, name=at.name, body=message, fix=fix)

    def to_bytes(self) -> bytes:
        self._root.extend(self._applications)
        return etree.tostring(self._root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
