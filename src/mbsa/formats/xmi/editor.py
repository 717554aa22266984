"""Add elements and stereotype applications to one file."""

from __future__ import annotations

import base64
import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, InputError, Location
from mbsa.formats.sysml2.files import is_text_model
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.archive import is_archive
from mbsa.formats.xmi.definitions import Stereotype
from mbsa.formats.xmi.document import XSI, Document, split_tag
from mbsa.formats.xmi.fragment import Fragment
from mbsa.formats.xmi.model import Model
from mbsa.formats.xmi.profile_use import (
    SYSML_PACKAGE,
    ProfileUse,
    applies,
    inherited,
    own_use,
    sysml_use,
    updated,
)
from mbsa.formats.xmi.splice import Splice

Written = str | Sequence[Fragment] | None
"""A feature's value: an attribute, children, or nothing."""
_ECLIPSE_UML = "http://www.eclipse.org/uml2/"


def check_writable(document: Document) -> None:
    if is_text_model(document.path):
        message, fix = (
            "mbsa never edits SysML v2 text",
            "keep the table beside the model, and name it with --data",
        )
        raise rules.UNWRITABLE.error(Location(str(document.path)), message, fix)
    top = document.models[0] if document.models else None
    if top is None or is_archive(document.data) or not split_tag(top.tag)[0].startswith(_ECLIPSE_UML):
        message = "only files in the Eclipse UML2 form, as Papyrus saves them, can be written safely"
    elif document.metaclass(top) not in ("Model", "Package"):
        message = f"a profile cannot be applied to the file's root, a {document.metaclass(top)}"
    else:
        return
    raise rules.UNWRITABLE.error(
        Location(str(document.path)),
        message,
        "keep tables beside it with --data, or export it as Eclipse UML2 XMI",
    )


def is_writable(document: Document) -> bool:
    try:
        check_writable(document)
    except InputError:
        return False
    return True


class Editor:
    def __init__(self, document: Document, is_new: bool = False) -> None:
        self.document = document
        self._check()
        self.parent: Callable[[], Editor | None] = lambda: None
        """Gives the editor of the file that this one is a sub-model of."""
        self._is_new = is_new
        self._ids = set(document.nodes)
        self._children: dict[Any, list[Fragment]] = defaultdict(list)
        self._features: dict[Any, dict[str, Written]] = defaultdict(dict)
        self._nodes: dict[Any, list[str]] = {}
        self._removed: list[Any] = []
        self._applications: list[Fragment] = []
        self._uses: dict[str, ProfileUse] = {}

    def _check(self) -> None:
        check_writable(self.document)

    def new_id(self, seed: str) -> str:
        """Shaped like Eclipse's, and the same for the same seed."""
        while (
            xmi_id := "_"
            + base64.urlsafe_b64encode(hashlib.sha256(seed.encode(errors="replace")).digest())[:22].decode()
        ) in self._ids:
            seed = xmi_id
        self._ids.add(xmi_id)
        return xmi_id

    def add(self, owner: Any, child: Fragment) -> None:
        """`owner` is a node of the file, or a fragment."""
        (owner.children if isinstance(owner, Fragment) else self._children[owner]).append(child)

    def set(self, node: Any, features: Mapping[str, Written]) -> None:
        if not isinstance(node, Fragment):
            self._features[node].update(features)
            return
        for name, value in features.items():
            node.attributes.pop(name, None)
            node.children[:] = [child for child in node.children if child.tag != name]
            if isinstance(value, str):
                node.attributes[name] = value
            else:
                node.children += value or ()

    def list_node(self, activity: Any, xmi_id: str) -> None:
        """Eclipse wants an activity's nodes in its attribute `node` too, beside the children of that name."""
        if activity not in self._nodes:
            owned = () if isinstance(activity, Fragment) else activity.iterchildren("node", "structuredNode")
            self._nodes[activity] = [each.get(f"{self.document.xmi}id", "") for each in owned]
        self._nodes[activity].append(xmi_id)

    def remove(self, node: Any) -> None:
        self._removed.append(node)

    def use(self, profile: str, stereotype: str = "") -> tuple[str, ProfileUse]:
        """Apply a profile to the model, unless it is. Returns the usual prefix too."""
        prefix = SYSML_PACKAGE[stereotype] if profile == "SysML" else profile
        if prefix not in self._uses:
            document, beside = self.document, None if self._is_new else self.document.path.parent
            is_sysml = profile == "SysML"
            if not applies(document, prefix) and (parent := self.parent()):
                self._uses[prefix] = inherited(parent.use(profile, stereotype)[1], parent.document, document)
            else:
                self._uses[prefix] = (
                    sysml_use(document, prefix) if is_sysml else own_use(document, profile, beside)
                )
        return prefix, self._uses[prefix]

    def definition(self, profile: str, stereotype: str, tags: Iterable[str]) -> Stereotype | None:
        """The stereotype as the model knows it. An outdated profile that lacks it or a tag is replaced."""
        found = self.use(profile)[1].stereotype(stereotype)
        if found is None or not found.tags.keys() >= set(tags):
            self._uses[profile] = updated(self._uses[profile])
            return self._uses[profile].stereotype(stereotype)
        return found

    def apply(self, profile: str, stereotype: str, bases: Mapping[str, str]) -> Fragment:
        prefix, _ = self.use(profile, stereotype)
        xmi_id = self.new_id(f"{profile}:{stereotype}:{next(iter(bases.values()))}")
        self._applications.append(Fragment(f"{prefix}:{stereotype}", {"xmi:id": xmi_id, **bases}))
        return self._applications[-1]

    def profiles_to_write(self) -> dict[Path, bytes]:
        return dict(use.to_write for use in self._uses.values() if use.to_write)

    def result(self) -> bytes:
        document, splice = self.document, Splice(self.document)
        names = _Prefixes(document, {prefix: use.namespace for prefix, use in self._uses.items()})
        children = {owner: list(added) for owner, added in self._children.items()}
        for prefix, use in self._uses.items():
            if not use.is_applied:
                children.setdefault(document.models[0], []).append(self._profile_application(prefix, use))
        for node in self._removed:
            splice.remove(node)
        for node, features in self._features.items():
            for name, value in features.items():
                splice.set_attribute(node, name, value if isinstance(value, str) else None)
                for child in node.iterchildren(name):
                    splice.remove(child)
                children.setdefault(node, []).extend(() if isinstance(value, str) else value or ())
        for activity, ids in self._nodes.items():
            if isinstance(activity, Fragment):
                activity.attributes["node"] = " ".join(ids)
            else:
                splice.set_attribute(activity, "node", " ".join(filter(None, ids)))
        for owner, added in children.items():
            indent = splice.indent_of(owner) + "  "
            splice.append(owner, [line for child in added for line in child.lines(names.spell, indent)])
        self._finish_root(splice, names)
        data = splice.result()
        Document(document.path, data, problems := Diagnostics())  # never hand out a file that does not parse
        problems.raise_errors()
        return data

    def _finish_root(self, splice: Splice, names: _Prefixes) -> None:
        document, root = self.document, self.document.root
        lines = [line for application in self._applications for line in application.lines(names.spell, "  ")]
        located = document.schema_locations()
        pairs = [
            f"{use.namespace} {use.definition_href}"
            for prefix, use in self._uses.items()
            if use.namespace not in located
            and (prefix in names.spelt or use.namespace in root.nsmap.values())
        ]
        added = {names.spell("xsi:schemaLocation"): " ".join(pairs)} if pairs else {}
        if lines and root in document.models:
            moved = re.compile(rf"xmlns(:.*)?|{re.escape(names.spell('xmi:version'))}|.*:schemaLocation")
            splice.wrap_root(names.spell("xmi:XMI"), moved, names.declarations | added, lines)
            return
        for name, value in (names.declarations | added).items():
            splice.extend_attribute(root, name, value)
        splice.append(root, lines)

    def _profile_application(self, prefix: str, use: ProfileUse) -> Fragment:
        ids = [f"mbsa-{prefix}-{what}" for what in ("applied", "definition")]
        ids = [each + "-" * sum(known.startswith(each) for known in self.document.nodes) for each in ids]
        definition = Fragment(
            "eAnnotations",
            {"xmi:type": "ecore:EAnnotation", "xmi:id": ids[1], "source": f"{_ECLIPSE_UML}2.0.0/UML"},
            [Fragment("references", {"xmi:type": "ecore:EPackage", "href": use.definition_href})],
        )
        profile = Fragment("appliedProfile", {"xmi:type": "uml:Profile", "href": use.profile_href})
        return Fragment(
            "profileApplication",
            {"xmi:type": "uml:ProfileApplication", "xmi:id": ids[0]},
            [definition, profile],
        )


class Editors(dict[Document, Editor]):
    """An editor for each file of a model, made when it is first asked for."""

    def __init__(self, model: Model, new_editor: Callable[[Document], Editor] = Editor) -> None:
        self._model, self._new_editor = model, new_editor

    def __missing__(self, document: Document) -> Editor:
        self[document] = editor = self._new_editor(document)
        if parent := self._model.parent_of(document):
            editor.parent = lambda: self[parent]
        return editor


class _Prefixes:
    """Spells names with the file's own prefixes, and notes the declarations that it lacks."""

    def __init__(self, document: Document, profiles: dict[str, str]) -> None:
        self._declared = dict(document.root.nsmap)
        self._namespaces = profiles | {
            "xmi": document.xmi[1:-1],
            "xsi": XSI[1:-1],
            "uml": split_tag(document.models[0].tag)[0],
            "ecore": "http://www.eclipse.org/emf/2002/Ecore",
        }
        self.spelt: dict[str, str] = {}
        self.declarations: dict[str, str] = {}

    def spell(self, name: str) -> str:
        usual, colon, local = name.partition(":")
        if not colon:
            return name
        if usual not in self.spelt:
            namespace = self._namespaces[usual]
            prefix = next((key for key, uri in self._declared.items() if key and uri == namespace), None)
            if prefix is None:
                prefix = usual
                while prefix in self._declared:
                    prefix += "_1"
                self._declared[prefix] = self.declarations[f"xmlns:{prefix}"] = namespace
            self.spelt[usual] = prefix
        return f"{self.spelt[usual]}:{local}"
