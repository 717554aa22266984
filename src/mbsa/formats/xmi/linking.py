"""Find the files that make up a model: those that it links to, and the decorators that link to it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, InputError, Location
from mbsa.formats.files import Files
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.document import Document, base_features, linked_path
from mbsa.formats.xmi.element import targets

DECORATOR = ".decorator.uml"
"""A decorator holds stereotype applications for a model, which does not link to it."""
_VERDICT_PROFILE = "Verdict.profile.uml"


class Linker:
    """Opens each file once, by whatever path it is reached."""

    def __init__(self, files: Files, diagnostics: Diagnostics) -> None:
        self._files = files
        self._diagnostics = diagnostics
        self._by_real_path: dict[Path, Document] = {}
        self.opened: dict[Path, Document | None] = {}
        """By every absolute path that was asked for."""
        self.foreign_decorators: list[Document] = []

    def read(self, path: Path) -> Document:
        """Raises OSError, or InputError if the file is no XML."""
        real, absolute = self._files.real(path), Path(os.path.abspath(path))
        if real not in self._by_real_path:
            document = self._by_real_path[real] = Document(path, self._files(path), self._diagnostics)
            if real != absolute:
                document.path = self._home(document, real)
            self.opened[Path(os.path.abspath(document.path))] = document
        self.opened[absolute] = self._by_real_path[real]
        return self._by_real_path[real]

    def open(self, path: Path) -> Document | None:
        """None for a file that is missing or, with a diagnostic, damaged."""
        if (absolute := Path(os.path.abspath(path))) not in self.opened:
            self.opened[absolute] = None
            try:
                self.read(path)
            except OSError:
                pass
            except InputError as problem:
                self._diagnostics.extend(problem.diagnostics)
        return self.opened[absolute]

    def _home(self, document: Document, real: Path) -> Path:
        """Where a file behind a symbolic link starts its relative links: wherever more of them lead to a file."""
        path = document.path
        real = real if path.is_absolute() else Path(os.path.relpath(real))
        names = [name for name in _linked_names(document) if not name.endswith(_VERDICT_PROFILE)]
        here, there = (sum(self._exists(each.parent, name) for name in names) for each in (path, real))
        is_link = self._files.real(path.parent) / path.name != self._files.real(path)
        return real if there > here or (there == here and is_link and real.suffix == path.suffix) else path

    def _exists(self, folder: Path, name: str) -> bool:
        try:
            return bool((path := linked_path(folder, name)) and self._files(path))
        except (OSError, InputError):
            return False

    def documents(self, main: Document, named_as: Path) -> list[Document]:
        """`main`, then all that belongs to it."""
        documents, folders = [main], {named_as.parent: None}
        decorators: list[Document] = []
        for document in documents:
            documents += [each for each in dict.fromkeys(self._linked(document)) if each not in documents]
            if not document.is_profile:
                folders[document.path.parent] = None
            if document is documents[-1]:
                decorators = [each for folder in folders for each in self._decorators_in(folder)]
                decorators = [each for each in dict.fromkeys(decorators) if each not in documents]
                documents += [each for each in decorators if self._decorates(each, documents)]
        for decorator in decorators:
            self._check_foreign(decorator, documents)
        return documents

    def _linked(self, document: Document) -> list[Document]:
        found = []
        for name, stub in _linked_names(document).items():
            if path := linked_path(document.path.parent, name):
                if linked := self.open(path):
                    found.append(linked)
                elif path.name != _VERDICT_PROFILE:
                    fix = "restore it, unless nothing in it matters to the analysis"
                    self._diagnostics.add(
                        rules.DANGLING, document.location(stub), f"{name} is not found", fix
                    )
        return found

    def _decorators_in(self, folder: Path) -> list[Document]:
        found, place = [], folder
        try:
            for place in self._files.in_folder(folder, DECORATOR):
                if not place.name.startswith("._"):  # macOS keeps a file's attributes under such a name.
                    found.append(self.read(place))
        except OSError as problem:
            message = f"it may hold failure data or limits, but cannot be read: {problem.strerror}"
            self._diagnostics.add(
                rules.HIDDEN, Location(str(place)), message, "make it readable, or remove it"
            )
        except InputError as problem:
            self._diagnostics.extend(problem.diagnostics)
        return found

    def _decorates(self, decorator: Document, documents: list[Document]) -> bool:
        def named(hrefs: Iterable[str]) -> set[Document | None]:
            paths = filter(None, (linked_path(decorator.path.parent, href) for href in hrefs))
            return {self._by_real_path.get(self._files.real(path)) for path in paths}

        decorated = named({href.rpartition("#")[0] for _, href in _bases(decorator)} - {""})
        return documents[0] in named(_linked_names(decorator)) or not decorated.isdisjoint(documents)

    def _check_foreign(self, decorator: Document, documents: list[Document]) -> None:
        """A decorator that names this model's ids under another file name was left behind by a rename or a copy."""
        self.foreign_decorators.append(decorator)
        for node, href in _bases(decorator):
            file, _, xmi_id = href.rpartition("#")
            if holder := next((each for each in documents if xmi_id in each.nodes), None):
                is_copy = bool(file) and self._exists(decorator.path.parent, file)
                message = (
                    f"it decorates elements of {holder.path.name}, but does not count, since it links to "
                    f"{file or 'no file'}{'' if is_copy or not file else ', which is not found'}"
                )
                fix = f"write {holder.path.name} in its hrefs, or move it to another folder"
                rule = rules.DECORATOR_IGNORED if is_copy else rules.HIDDEN
                self._diagnostics.add(rule, decorator.location(node), message, fix)
                return


def _bases(decorator: Document) -> Iterator[tuple[Any, str]]:
    """Each application with the href of its element."""
    for node in decorator.extras:
        yield from ((node, href) for name in base_features(node) for href in targets(decorator, node, name))


def _linked_names(document: Document) -> dict[str, Any]:
    """Each other file that the document names, with the first link to it."""
    names: dict[str, Any] = {}
    for stub in document.stubs:
        names.setdefault(stub.get("href", "").partition("#")[0], stub)
    names.pop("", None)
    return names
