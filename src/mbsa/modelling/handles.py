"""Any UML element, new or already in the model."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias, TypeVar
from urllib.parse import quote

from mbsa.formats.xmi.definitions import Stereotype
from mbsa.formats.xmi.document import Document
from mbsa.formats.xmi.editor import Editor, Editors, Written
from mbsa.formats.xmi.fragment import Fragment, literal
from mbsa.formats.xmi.model import Element, Model
from mbsa.modelling.repeats import without_repeats
from mbsa.modelling.validity import complete, sysml_bases

Value: TypeAlias = "str | float | bool | Handle | Sequence[str | float | bool | Handle] | None"
NewEditor = Callable[[Document], Editor]
Kind = TypeVar("Kind", bound="Handle")

# Features that Eclipse writes as children even when they have one value.
_TEXT_CHILDREN = {"body", "language"}
_GENERAL = {
    "Activity": "Behavior Class Classifier",
    "StateMachine": "Behavior Class Classifier",
    "OpaqueBehavior": "Behavior Class Classifier",
    "Component": "Class Classifier",
    "Class": "Classifier",
    "Port": "Property",
    "FinalState": "State Vertex",
    "State": "Vertex",
    "Abstraction": "Dependency DirectedRelationship",
    "CallBehaviorAction": "Action ActivityNode",
    "ControlFlow": "ActivityEdge",
    "Model": "Package",
}


class Workspace:
    """The files of one model, with the edits made to each."""

    def __init__(self, model: Model, is_new: bool, new_editor: NewEditor | None = None) -> None:
        self.model = model
        self.is_new = is_new
        self.editors = Editors(model, new_editor or (lambda document: Editor(document, is_new)))
        self.handles: dict[Element, Handle] = {}
        self.signals: dict[str, Handle] = {}
        self.applied: dict[tuple[str, str, str], Fragment] = {}

    def editor(self, document: Document) -> Editor:
        return self.editors[document]


class Handle:
    """An element that can be given children, features and stereotypes."""

    def __init__(
        self, space: Workspace, document: Document, node: Any, metaclass: str, xmi_id: str, name: str
    ) -> None:
        self._space = space
        self._document = document
        self._node = node
        self.metaclass = metaclass
        self.id = xmi_id
        self.name = name

    def __repr__(self) -> str:
        return f"<{self.metaclass} {self.name}>"

    @classmethod
    def _of(cls, space: Workspace, element: Element) -> Self:
        return cls(space, element.document, element.node, element.metaclass, element.id, element.name)

    @property
    def _element(self) -> Element | None:
        return (
            None
            if isinstance(self._node, Fragment)
            else self._space.model.element(self._document, self._node)
        )

    @property
    def _root(self) -> Handle:
        """The model or package at the top of this element's file."""
        return Handle._of(self._space, self._space.model.element(self._document, self._document.models[0]))

    def add(self, feature: str, metaclass: str, name: str = "", **features: Value) -> Handle:
        """A new element in one of this one's containment features, such as `packagedElement`."""
        return self._add(Handle, feature, metaclass, name, features)

    def _add(
        self,
        kind: type[Kind],
        feature: str,
        metaclass: str,
        name: str,
        features: dict[str, Value],
        about: Value = None,
    ) -> Kind:
        editor = self._space.editor(self._document)
        # Seeded by what it is, so that adding or dropping another element leaves this id alone.
        targets = [
            each.id
            for value in (*features.values(), about)
            for each in _listed(value)
            if isinstance(each, Handle)
        ]
        xmi_id = editor.new_id("/".join([self.id, feature, metaclass, *([name] if name else targets)]))
        fragment = Fragment(feature, {"xmi:type": f"uml:{metaclass}", "xmi:id": xmi_id})
        if feature == "specification" and isinstance(self._node, Fragment):
            editor.set(self._node, {feature: None})
        editor.add(self._node, fragment)
        new = kind(self._space, self._document, fragment, metaclass, xmi_id, name)
        complete(self, feature, new.set(name=name or None, **features), features)
        return new

    def set(self, **features: Value) -> Self:
        """Attributes and references of the UML element itself. None clears one."""
        if features.get("classifierBehavior") and self.metaclass in ("Class", "Component"):
            features.setdefault("isActive", True)  # Only an active class may have one.
        written = {
            name: self._written(name, value, name in _TEXT_CHILDREN) for name, value in features.items()
        }
        self._space.editor(self._document).set(self._node, written)
        return self

    def apply(self, profile: str, stereotype: str, /, **tags: Value) -> Self:
        """Apply a stereotype of SysML or of an mbsa profile, or change its tags if it is applied."""
        old = self._element.application(profile, stereotype) if self._element else None
        editor = self._space.editor(old.document if old else self._document)
        definition = old.definition if old else None
        if profile != "SysML":
            if definition is None or not definition.tags.keys() >= tags.keys():
                definition = editor.definition(profile, stereotype, tags)
            if definition is None:
                raise ValueError(f"the profile {profile} has no stereotype {stereotype}")
            if unknown := [tag for tag in tags if tag not in definition.tags]:
                raise ValueError(
                    f"«{stereotype}» has no tag {unknown[0]}; it has {', '.join(definition.tags)}"
                )
            tags |= without_repeats(self, stereotype, {name: _listed(value) for name, value in tags.items()})
        key = self.id, profile, stereotype
        if old is None and key not in self._space.applied:
            if profile == "SysML":
                bases = sysml_bases(stereotype, self.metaclass, editor.use(profile, stereotype)[1].namespace)
            else:
                bases = [self._base(stereotype, definition)]
            self._space.applied[key] = editor.apply(
                profile, stereotype, {f"base_{each}": self.id for each in bases}
            )
        many = {name for name, tag in definition.tags.items() if tag.many} if definition else set()
        written = {name: self._written(name, value, name in many) for name, value in tags.items()}
        editor.set(old.node if old else self._space.applied[key], written)
        return self

    def _base(self, stereotype: str, definition: Stereotype | None) -> str:
        if definition is None or not definition.defined:
            return self.metaclass
        general = [
            *_GENERAL.get(self.metaclass, "").split(),
            *["NamedElement"] * (self.metaclass != "Comment"),
            "Element",
        ]
        for metaclass in (self.metaclass, *general):
            if metaclass in definition.bases:
                return metaclass
        raise ValueError(f"«{stereotype}» extends {', '.join(definition.bases)}, not {self.metaclass}")

    def _written(self, name: str, value: Value, as_children: bool) -> Written:
        values = _listed(value)
        handles = [each for each in values if isinstance(each, Handle)]
        if handles and all(each._document is self._document for each in handles):
            return " ".join(each.id for each in handles)
        if handles:
            return [
                Fragment(name, {"xmi:type": f"uml:{each.metaclass}", "href": self._href(each)})
                for each in handles
            ]
        texts = [literal(each) for each in values if not isinstance(each, Handle)]
        return (
            texts[0] if len(texts) == 1 and not as_children else [Fragment(name, text=text) for text in texts]
        )

    def _href(self, other: Handle) -> str:
        path = os.path.relpath(other._document.path, self._document.path.parent).replace(os.sep, "/")
        return f"{'' if other._document is self._document else quote(path)}#{other.id}"


def _listed(value: Value) -> list[str | float | bool | Handle]:
    if value is None:
        return []
    return [value] if isinstance(value, str | float | int | Handle) else list(value)
