"""A UML element, whichever tool wrote it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import Location
from mbsa.core.graphs import closure
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.document import Document

if TYPE_CHECKING:
    from mbsa.formats.xmi.application import Application
    from mbsa.formats.xmi.model import Model

_REDEFINED = "redefinedProperty", "redefinedPort", "redefinedConnector"


def targets(document: Document, node: Any, feature: str) -> list[str]:
    """Ids and hrefs, in whichever of the three forms they are written."""
    found = node.get(feature, "").split()
    if len(node):
        links = (
            child.get("href") or child.get(f"{document.xmi}idref") for child in node.iterchildren(feature)
        )
        found += filter(None, links)
    return found


class Element:
    def __init__(self, model: Model, document: Document, node: Any) -> None:
        self.model = model
        self.document = document
        self.node = node
        self.id: str = node.get(f"{document.xmi}id", "")
        self.metaclass = document.metaclass(node)
        self.name: str = node.get("name", "")
        self.applications: list[Application] = []
        self._first: dict[tuple[str, str], Application] = {}

    def __repr__(self) -> str:
        return f"<{self.metaclass} {self.qualified_name}>"

    @cached_property
    def owner(self) -> Element | None:
        if self.node in self.document.models or self.node.getparent() is None:
            return self.model.container_of(self)
        return self.model.element(self.document, self.node.getparent())

    @cached_property
    def qualified_name(self) -> str:
        names, element = [self.name or f"<{self.metaclass}>"], self.owner
        while element and len(names) < 300:  # sub-models could contain each other
            names.append(element.name or f"<{element.metaclass}>")
            element = element.owner
        return "::".join(reversed(names))

    @cached_property
    def location(self) -> Location:
        return self.document.location(self.node, self.qualified_name, self.id)

    @cached_property
    def redefined(self) -> list[Element]:
        """The features that this one redefines."""
        return [each for feature in _REDEFINED for each in self.refs(feature)]

    @cached_property
    def type(self) -> Element | None:
        """Of a feature: its own or, if it names none, that of the nearest one that it redefines."""
        for each in closure([self], lambda feature: feature.redefined) if self.redefined else [self]:
            if (found := each.ref("type")) or each.dangling("type"):
                return found
        return None

    def get(self, attribute: str, default: str = "") -> str:
        """An attribute, or the text of a child."""
        value = self.node.get(attribute)
        return value if value is not None else self.node.findtext(attribute) or default

    def children(self, *features: str) -> list[Element]:
        """Owned elements, those kept in sub-models included."""
        found = []
        for child in self.node.iterchildren(*features):
            if href := child.get("href"):
                element = self.model.resolve(self.document, href)
                found += [element] if element and (features or element.owner is self) else []
            elif not self.document.is_stub(child) and self.document.metaclass(child) and child.tag[0] != "{":
                found.append(self.model.element(self.document, child))
        return found

    def refs(self, feature: str) -> list[Element]:
        if not (self.node.get(feature) or len(self.node)):
            return []
        found = (
            self.model.resolve(self.document, each) for each in targets(self.document, self.node, feature)
        )
        return [element for element in found if element]

    def ref(self, feature: str) -> Element | None:
        for target in targets(self.document, self.node, feature):
            if element := self.model.resolve(self.document, target):
                return element
        return None

    def dangling(self, feature: str) -> list[str]:
        named = targets(self.document, self.node, feature)
        return [each for each in named if self.model.resolve(self.document, each) is None]

    def dangling_metaclass(self, feature: str) -> str:
        """What a link to another file says its target is, if it says so."""
        stub = self.node.find(feature)
        return "" if stub is None else self.document.metaclass(stub)

    def application(self, profile: str, stereotype: str) -> Application | None:
        return self._first.get((profile, stereotype))

    def note(self, application: Application) -> None:
        self.applications.append(application)
        for kind in application.definition.kinds:
            self._first.setdefault(kind, application)

    def multiplicity(self) -> tuple[int, int | None]:
        """None is `*`. A bound without a value is 0; a missing one is 1."""
        lower, upper = self._bound("lowerValue"), self._bound("upperValue")
        upper = 1 if upper == -1 else upper
        return int(upper != 0) if lower == -1 else lower or 0, upper

    def _bound(self, feature: str) -> int | None:
        node = self.node.find(feature)
        if node is None:  # MagicDraw keeps some in its extension
            node = self.node.find(f"{self.document.xmi}Extension/modelExtension/{feature}")
        if node is None:
            return -1
        text = (node.get("value") or node.get("body") or node.findtext("body") or "0").strip()
        if text.isascii() and text.isdigit() and len(text) < 18:
            return int(text)
        if text not in ("*", "-1"):
            self.model.diagnostics.add(
                rules.TAG_VALUE, self.location, f"the multiplicity {text!r} is no count", "give a number"
            )
        return None
