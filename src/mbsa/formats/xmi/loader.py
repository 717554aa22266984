"""Load a model with the files that it links to."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, InputError, Location
from mbsa.formats.sysml2.files import is_text_model
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.application import Application
from mbsa.formats.xmi.definitions import Definitions, Stereotype, own_profiles, profile_named_by
from mbsa.formats.xmi.document import Document, base_features, linked_path, split_tag
from mbsa.formats.xmi.element import Element, targets
from mbsa.formats.xmi.model import Model
from mbsa.formats.xmi.parser import read_file, unreadable

_CONTAINMENTS = {"packagedElement", "nestedClassifier", "ownedBehavior"}
_OUR_TAGS = {"failureRate", "recoveryRate", "stepRange", "causativeElement", "value", "load", "required"}


def load(
    path: Path,
    diagnostics: Diagnostics,
    *,
    follow: bool = True,
    read: Callable[[Path], bytes] | None = None,
    decorators: Iterable[Path] | None = None,
    partial: bool = False,
) -> Model:
    """Raises InputError if the file itself is no model; all other problems go to `diagnostics`.

    A caller that reads from elsewhere than the disk also lists the `decorators` beside the model, or the
    files of a SysML v2 folder. A `partial` model leaves out the SysML v2 files that do not parse.
    """
    read, listed = read or read_file, None if decorators is None else list(decorators)
    if is_text_model(path, listed or ()):
        from mbsa.formats.sysml2.loader import translate

        main: Document = translate(path, diagnostics, read, listed, partial)
        return _Loader(main, diagnostics, follow, read, []).model
    try:
        main = Document(path, read(path), diagnostics)
    except OSError as problem:
        raise unreadable(path, problem) from problem
    beside = path.parent.glob("*.decorator.uml") if listed is None else listed
    return _Loader(main, diagnostics, follow, read, sorted(beside)).model


class _Loader:
    def __init__(
        self,
        main: Document,
        diagnostics: Diagnostics,
        follow: bool,
        read: Callable[[Path], bytes],
        beside: list[Path],
    ) -> None:
        self._diagnostics = diagnostics
        self._follow = follow
        self._read = read
        path = main.path
        if not main.models and not any(map(base_features, main.extras)):
            message = f"<{split_tag(main.root.tag)[1]}> holds no UML model"
            raise rules.NOT_A_MODEL.error(
                Location(str(path), 1), message, "name the .uml file, or an XMI export"
            )
        self._opened: dict[str, Document | None] = {os.path.abspath(path): main}
        documents = [main, *(self._decorators(path, beside) if follow else ())]
        for document in documents:
            linked = self._linked(document) if follow else []
            documents += [each for each in dict.fromkeys(linked) if each not in documents]
        self.model = Model(documents, diagnostics)
        self._definitions = Definitions(self._open)
        for document in documents:
            self._nest(document)
        for document in documents:
            self._apply(document)

    def _open(self, path: Path) -> Document | None:
        if self._follow and (key := os.path.abspath(path)) not in self._opened:
            self._opened[key] = None
            try:
                self._opened[key] = Document(path, self._read(path), self._diagnostics)
            except OSError:
                pass
            except InputError as problem:
                self._diagnostics.extend(problem.diagnostics)
        return self._opened.get(os.path.abspath(path))

    def _decorators(self, path: Path, beside: list[Path]) -> list[Document]:
        """Files beside the model that hold applications for it. The model itself does not link to them."""
        found = (self._open(each) for each in beside if each.name != path.name)
        return [each for each in found if each and any(self._is_for(stub, each, path) for stub in each.stubs)]

    def _is_for(self, stub: Any, document: Document, path: Path) -> bool:
        return linked_path(document.path.parent, stub.get("href", "")) == Path(os.path.normpath(path))

    def _linked(self, document: Document) -> list[Document]:
        files = {stub.get("href", "").partition("#")[0]: stub for stub in reversed(document.stubs)}
        found = []
        for name, stub in reversed(files.items()):
            if path := linked_path(document.path.parent, name) if name else None:
                if linked := self._open(path):
                    found.append(linked)
                elif path.name != "Verdict.profile.uml":
                    fix = "restore it, unless nothing in it matters to the analysis"
                    self._diagnostics.add(
                        rules.DANGLING, document.location(stub), f"{name} is not found", fix
                    )
        return found

    def _nest(self, document: Document) -> None:
        for stub in document.stubs if self._follow else ():
            if stub.tag in _CONTAINMENTS and (href := stub.get("href")):
                if top := self.model.resolve(document, href):
                    self.model.contain(self.model.element(document, stub.getparent()), top)
                else:
                    message = f"the sub-model {href} is not found"
                    self._diagnostics.add(rules.HIDDEN, document.location(stub), message, "restore the file")

    def _apply(self, document: Document) -> None:
        known: dict[str, Stereotype] = {}
        for node in document.extras:
            namespace, name = split_tag(node.tag)
            if node.tag not in known:
                known[node.tag] = self._definitions.find(document, namespace, name, self.model.documents)
            definition, where = known[node.tag], document.location(node)
            ours = any(profile in own_profiles() and profile != "Verdict" for profile, _ in definition.kinds)
            named = [each for feature in base_features(node) for each in targets(document, node, feature)]
            base = next(filter(None, (self.model.resolve(document, each) for each in named)), None)
            if base is None:
                if ours:
                    message = (
                        f"«{name}» is applied to {' '.join(named[:1]) or 'an element'}, which is not found"
                    )
                    self._diagnostics.add(
                        rules.NO_BASE, where, message, "apply it again, or delete this line"
                    )
                continue
            application = Application(document, node, definition, base)
            if ours:
                self._check_ours(application, base)
            elif not definition.defined and definition.profile != "SysML" and self._follow:
                self._check_foreign(application, namespace)
            self.model.add(application)

    def _check_ours(self, application: Application, base: Element) -> None:
        name, where = application.stereotype, application.location
        if application.profile in own_profiles() and not application.definition.defined:
            message = f"the profile {application.profile} has no stereotype {name}"
            self._diagnostics.add(rules.UNKNOWN_TAG, where, message, "correct its name")
        application.check_tags()
        if repeating := " and ".join(application.repeating_tags()):
            message = (
                f"«{name}» names an element twice in {repeating}; Papyrus will damage the model by "
                "dropping the repeats when it saves"
            )
            self._diagnostics.add(rules.REPEATED, where, message, "run `mbsa migrate` on the model first")
        for profile, kind in application.definition.kinds:
            if profile in own_profiles() and base.application(profile, kind):
                message = f"«{kind}» is applied twice; only the first counts"
                self._diagnostics.add(rules.APPLIED_TWICE, where, message, "remove one")

    def _check_foreign(self, application: Application, namespace: str) -> None:
        """Only its missing profile could tell whether it specialises one of ours."""
        if namespace.startswith("http:///") and _OUR_TAGS.intersection(application.tags()):
            message = f"«{application.stereotype}» may hold failure data or a limit, but its definition is not found"
            fix = f"restore the profile {profile_named_by(namespace)} and those that it builds on"
            self._diagnostics.add(rules.HIDDEN, application.location, message, fix)
