"""A model: its files, their elements, and the stereotypes applied to them."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.core.graphs import closure
from mbsa.formats.xmi.application import Application
from mbsa.formats.xmi.definitions import profile_named_by
from mbsa.formats.xmi.document import Document, linked_path, split_tag
from mbsa.formats.xmi.element import Element

__all__ = ["Application", "Element", "Model"]


class Unused(NamedTuple):
    location: Location
    kind: str
    reason: str


class Model:
    def __init__(
        self,
        documents: list[Document],
        diagnostics: Diagnostics,
        aliases: Mapping[Path, Document | None] | None = None,
    ) -> None:
        """`aliases` are further absolute paths of the documents, through symbolic links."""
        self.path = documents[0].path
        self.documents = documents
        self.diagnostics = diagnostics
        self._by_path: dict[Path | None, Document] = {Path(os.path.abspath(d.path)): d for d in documents}
        self._by_path |= {path: each for path, each in (aliases or {}).items() if each and each in documents}
        self.unused: list[Unused] = []
        """What was read and left out, for `mbsa inspect` to list."""
        self._elements: dict[Any, Element] = {}
        self._applications: list[Application] = []
        self._by_profile: dict[str, list[Application]] = defaultdict(list)
        self._containers: dict[Element, Element] = {}
        self.tables: dict[Path, bytes] = {}
        """The files whose rows were merged into it."""

    def element(self, document: Document, node: Any) -> Element:
        if node not in self._elements:
            self._elements[node] = Element(self, document, node)
        return self._elements[node]

    def resolve(self, document: Document, target: str) -> Element | None:
        """An id or an href. The id of an application gives the element that it is applied to."""
        if (node := document.nodes.get(target)) in self._elements and "#" not in target:
            return self._elements[node]
        file, _, fragment = target.rpartition("#")
        home = self._by_path.get(linked_path(document.path.absolute().parent, target)) if file else document
        node = home.nodes.get(fragment) if home else None
        return self.element(home, node) if home and node is not None else None

    def by_id(self, xmi_id: str) -> Element | None:
        return next(
            (self.element(each, each.nodes[xmi_id]) for each in self.documents if xmi_id in each.nodes), None
        )

    def elements(self, *metaclasses: str) -> Iterator[Element]:
        """All of them, if no metaclass is named."""
        for document in self.documents:
            for metaclass in metaclasses or filter(None, list(document.by_metaclass)):
                yield from (self.element(document, node) for node in document.by_metaclass.get(metaclass, ()))

    def applications(self, profile: str | None = None, stereotype: str | None = None) -> list[Application]:
        """Specialisations included; of a given stereotype, only the first on each element."""
        found = self._applications if profile is None else self._by_profile.get(profile, [])
        if profile is None or stereotype is None:
            return list(found)
        return [each for each in found if each.base.application(profile, stereotype) is each]

    def stored_in(self, document: Document, profile: str) -> list[Any]:
        """The nodes of a profile's applications in one file, also those whose element is gone."""
        return [node for node in document.extras if profile_named_by(split_tag(node.tag)[0]) == profile]

    def uses(self, profile: str) -> bool:
        return profile in self._by_profile

    def note_unused(self, where: Location, kind: str, reason: str) -> None:
        self.unused.append(Unused(where, kind, reason))

    def container_of(self, top: Element) -> Element | None:
        """For the root of a sub-model."""
        return self._containers.get(top)

    def parent_of(self, document: Document) -> Document | None:
        """The file that this one is a sub-model of. Files that contain each other have none."""

        def above(each: Document) -> list[Document]:
            container = self.container_of(self.element(each, each.models[0])) if each.models else None
            return [container.document] if container else []

        parents = above(document)
        return parents[0] if parents and document not in closure(parents, above) else None

    def contain(self, container: Element, top: Element) -> None:
        self._containers.setdefault(top, container)

    def add(self, application: Application) -> None:
        self._applications.append(application)
        self._elements[application.node] = application.base
        application.base.note(application)
        for profile in {profile for profile, _ in application.definition.kinds}:
            self._by_profile[profile].append(application)
