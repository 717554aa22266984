"""Load a model with the files that it links to."""

from __future__ import annotations

from pathlib import Path

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.formats.files import Files
from mbsa.formats.sysml2.files import is_source
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.application import Application
from mbsa.formats.xmi.definitions import Definitions, Stereotype, own_profiles, profile_named_by
from mbsa.formats.xmi.document import Document, base_features, split_tag
from mbsa.formats.xmi.element import Element, targets
from mbsa.formats.xmi.linking import Linker
from mbsa.formats.xmi.model import Model
from mbsa.formats.xmi.parser import unreadable

_CONTAINMENTS = {"packagedElement", "nestedClassifier", "ownedBehavior"}
_OUR_TAGS = {"failureRate", "recoveryRate", "stepRange", "causativeElement", "value", "load", "required"}


def load(
    path: Path,
    diagnostics: Diagnostics,
    *,
    follow: bool = True,
    read: Files | None = None,
    partial: bool = False,
) -> Model:
    """Raises InputError if the file itself is no model; all other problems go to `diagnostics`.

    A `partial` model leaves out the SysML v2 files that do not parse.
    """
    files = read or Files()
    linker = Linker(files, diagnostics)
    if is_source(path) or files.is_folder(path):
        from mbsa.formats.sysml2.loader import translate

        return _Loader([translate(path, diagnostics, files, partial)], diagnostics, follow, linker).model
    try:
        main = linker.read(path)
    except OSError as problem:
        raise unreadable(path, problem) from problem
    if not main.models and not any(map(base_features, main.extras)):
        message = f"<{split_tag(main.root.tag)[1]}> holds no UML model"
        raise rules.NOT_A_MODEL.error(Location(str(path), 1), message, "name the .uml file, or an XMI export")
    return _Loader(linker.documents(main, path) if follow else [main], diagnostics, follow, linker).model


class _Loader:
    def __init__(
        self, documents: list[Document], diagnostics: Diagnostics, follow: bool, linker: Linker
    ) -> None:
        self._diagnostics = diagnostics
        self._follow = follow
        self.model = Model(documents, diagnostics, linker.opened)
        for decorator in linker.foreign_decorators:
            self.model.note_unused(Location(str(decorator.path)), "decorator", "it links to another model")
        self._definitions = Definitions(linker.open if follow else lambda _: None)
        for document in documents:
            self._nest(document)
        for document in documents:
            self._apply(document)

    def _nest(self, document: Document) -> None:
        for stub in document.stubs if self._follow else ():
            if stub.tag in _CONTAINMENTS and (href := stub.get("href")):
                if top := self.model.resolve(document, href):
                    self.model.contain(self.model.element(document, stub.getparent()), top)
                else:
                    message = f"the sub-model {href} is not found"
                    self._diagnostics.add(rules.HIDDEN, document.location(stub), message, "restore the file")

    def _apply(self, document: Document) -> None:
        known: dict[str, tuple[str, str, Stereotype, bool]] = {}
        for node in document.extras:
            if (tag := node.tag) not in known:
                namespace, name = split_tag(tag)
                definition = self._definitions.find(document, namespace, name, self.model.documents)
                ours = any(each in own_profiles() and each != "Verdict" for each, _ in definition.kinds)
                known[tag] = namespace, name, definition, ours
            namespace, name, definition, ours = known[tag]
            named = [each for feature in base_features(node) for each in targets(document, node, feature)]
            base = next(filter(None, (self.model.resolve(document, each) for each in named)), None)
            if base is None:
                if ours:
                    message = (
                        f"«{name}» is applied to {' '.join(named[:1]) or 'an element'}, which is not found"
                    )
                    self._diagnostics.add(
                        rules.NO_BASE, document.location(node), message, "apply it again, or delete this line"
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
