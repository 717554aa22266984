"""Edit a loaded model in memory, whichever tool wrote it. Its files stay as they are."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from lxml import etree

from mbsa.core.diagnostics import Location
from mbsa.formats.xmi.application import Application
from mbsa.formats.xmi.definitions import shipped, shipped_stereotype, sysml_stereotype
from mbsa.formats.xmi.document import XSI, Document, base_features
from mbsa.formats.xmi.editor import Editor
from mbsa.formats.xmi.fragment import Fragment, legal
from mbsa.formats.xmi.model import Model
from mbsa.formats.xmi.profile_use import ProfileUse

_SYSML = "http://www.omg.org/spec/SysML/20181001/SysML"


class Overlay(Editor):
    """Gathers edits as an `Editor` does. Each new node is located where `origin` said when it was made."""

    def __init__(self, document: Document, origin: Callable[[], Location]) -> None:
        super().__init__(document)
        self._origin = origin
        self._origins: dict[Fragment, Location] = {}

    def _check(self) -> None:
        """Any file will do, since none is written."""

    def use(self, profile: str, stereotype: str = "") -> tuple[str, ProfileUse]:
        if profile not in self._uses:
            home = None if profile == "SysML" else shipped(profile)
            definition = (home, home.by_metaclass["EPackage"][0]) if home else None
            namespace = definition[1].get("nsURI") if definition else _SYSML
            self._uses[profile] = ProfileUse(namespace, "", "", True, definition)
        return profile, self._uses[profile]

    def add(self, owner: Any, child: Fragment) -> None:
        self._origins[child] = self._origin()
        super().add(owner, child)

    def apply(self, profile: str, stereotype: str, bases: Mapping[str, str]) -> Fragment:
        application = super().apply(profile, stereotype, bases)
        self._origins[application] = self._origin()
        return application

    def merge_into(self, model: Model) -> None:
        document = self.document
        for node, features in self._features.items():
            for name, value in features.items():
                node.attrib.pop(name, None)
                for child in list(node.iterchildren(name)):
                    node.remove(child)
                if isinstance(value, str):
                    node.set(name, legal(value))
                else:
                    self._children[node] += value or ()
        for owner, children in self._children.items():
            for child in children:
                document.index(self._built(owner, child.tag, child), True, model.diagnostics)
        for fragment in self._applications:
            profile, name = fragment.tag.split(":")
            node = self._built(self._root(), f"{{{self._uses[profile].namespace}}}{name}", fragment)
            document.extras.append(node)
            document.index(node, False, model.diagnostics)
            definition = sysml_stereotype(name) if profile == "SysML" else shipped_stereotype(profile, name)
            if definition and (base := model.resolve(document, node.get(base_features(node)[0]))):
                model.add(Application(document, node, definition, base))

    def _root(self) -> Any:
        """Applications stand beside the model, so a file that had none needs a root around it."""
        document, old = self.document, self.document.root
        if old in document.models:
            located = {name: text for name, text in old.items() if name == f"{XSI}schemaLocation"}
            document.root = etree.Element(f"{document.xmi}XMI", located, old.nsmap)
            document.root.append(old)
        return document.root

    def _built(self, owner: Any, tag: str, fragment: Fragment) -> Any:
        xmi = self.document.xmi
        attributes = {name.replace("xmi:", xmi): legal(text) for name, text in fragment.attributes.items()}
        node = etree.SubElement(owner, tag, attributes)
        node.text = fragment.text and legal(fragment.text)
        self.document.added.add(node)
        if fragment in self._origins:
            self.document.origins[node] = self._origins[fragment]
        for child in fragment.children:
            self._built(node, child.tag, child)
        return node
