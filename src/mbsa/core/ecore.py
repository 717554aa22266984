"""Declare a pyecore metamodel as annotated classes, so that one source serves pyecore, mypy and transforms/.

    METAMODEL = Metamodel("example")

    class Port(Traced):
        name: str = ""
        peer: Port | None = None

    class Part(Traced):
        ports: list[Port] = contained()
        spares: list[Part] = many()

    METAMODEL.define(globals())

Fields are str, int, float, bool, a `Literal` of strings (an EEnum), a class, or a list of one of these.
Lists of objects are ordered sets, as in Ecore; lists of plain values may repeat.
"""

from __future__ import annotations

import json
from dataclasses import astuple
from io import BytesIO
from types import NoneType, UnionType
from typing import Any, Literal, Union, dataclass_transform, get_args, get_origin, get_type_hints

from pyecore import ecore
from pyecore.resources import URI, ResourceSet

from mbsa.core.diagnostics import Location

_CONTAINED, _MANY = object(), object()
_ORIGIN = ecore.EDataType(
    "Origin",
    to_string=lambda where: json.dumps(astuple(where), ensure_ascii=False),
    from_string=lambda text: Location(*json.loads(text)),
)
# To other Ecore tools an origin is a string.
_ORIGIN.instanceClassName = "java.lang.String"
_ORIGIN.eType, _ORIGIN.default_value, _ORIGIN.type_as_factory = Location, Location(), False
_PRIMITIVES = {str: ecore.EString, int: ecore.EInt, float: ecore.EDouble, bool: ecore.EBoolean}


_PLAIN: dict[type, dict[str, bool]] = {}
"""By class: the single-valued attributes, and whether each is a float."""


def _is_plain(feature: Any) -> bool:
    """These are ordinary Python attributes, since pyecore's notifications would take most of a large model's time."""
    return feature.is_attribute and not feature.many


def contained() -> Any:
    """The default of a field that owns its object or objects."""
    return _CONTAINED


def many() -> Any:
    """The default of a list of values or of references."""
    return _MANY


@dataclass_transform(kw_only_default=True, eq_default=False)
class Traced(ecore.EObject, metaclass=ecore.MetaEClass):
    """A model element that points back to where it came from."""

    origin: Location = Location()

    def __init__(self, **values: Any) -> None:
        super().__init__()
        plain, own = _PLAIN[type(self)], self.__dict__
        for name, value in values.items():
            if name in plain:
                own[name] = float(value) if plain[name] else value
            elif not getattr(type(self), name).many:
                setattr(self, name, value)
            elif value:  # pyecore would save an empty list that has been set as "[]"
                getattr(self, name).extend(value)


class Metamodel:
    """One EPackage, made of the `Traced` classes of one module."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.package = ecore.EPackage(name, nsURI=f"urn:mbsa:{name}:1", nsPrefix=name)
        self._file = _resource(self.package, f"{name}.ecore")

    def define(self, namespace: dict[str, Any], **published: str) -> None:
        """`published` has the Ecore names that differ from the Python ones, since exported files keep theirs."""
        classes = [
            kind
            for kind in namespace.values()
            if isinstance(kind, type)
            and issubclass(kind, Traced)
            and kind.__module__ == namespace["__name__"]
        ]
        for kind in classes:
            kind.eClass.name = published.get(kind.__name__, kind.__name__)
            self.package.eClassifiers.append(kind.eClass)
            hints = get_type_hints(kind)
            for name in vars(kind).get("__annotations__", {}):
                feature = self._feature(kind, name, hints[name], default := vars(kind).get(name))
                kind.eClass.eStructuralFeatures.append(feature)
                setattr(kind, name, default if _is_plain(feature) else feature)
            features = kind.eClass.eAllStructuralFeatures()
            _PLAIN[kind] = {each.name: each.eType is ecore.EDouble for each in features if _is_plain(each)}

    def _feature(self, owner: Any, name: str, hint: Any, default: Any) -> Any:
        upper = -1 if get_origin(hint) is list else 1
        if get_origin(hint) in (list, Union, UnionType):
            (hint,) = (member for member in get_args(hint) if member is not NoneType)
        if isinstance(hint, type) and issubclass(hint, Traced):
            return ecore.EReference(name, hint, upper=upper, containment=default is _CONTAINED)
        if get_origin(hint) is Literal:
            kind = _Choice(f"{owner.eClass.name}{name.title().replace('_', '')}", literals=get_args(hint))
            self.package.eClassifiers.append(kind)
        else:
            kind = _ORIGIN if hint is Location else _PRIMITIVES[hint]
        if upper == -1:
            return ecore.EAttribute(name, kind, upper=upper, unique=False)
        attribute = ecore.EAttribute(name, kind, default_value=default)
        if default and kind in _PRIMITIVES.values():
            attribute.defaultValueLiteral = kind.to_string(default)
        return attribute

    def to_ecore(self) -> bytes:
        """The metamodel as its file in transforms/."""
        return _saved(self._file)


class _Choice(ecore.EEnum):
    """An EEnum whose values are plain strings in Python."""

    def __instancecheck__(self, value: object) -> bool:
        return any(value == literal.name for literal in self.eLiterals)

    def from_string(self, text: str) -> str:
        return text


_Choice.eClass = ecore.EEnum.eClass


class _Buffer(URI):
    def create_outstream(self) -> BytesIO:
        self.buffer = BytesIO()
        return self.buffer

    def close_stream(self) -> None:
        """The caller still has to read the buffer."""


def _resource(root: Any, name: str) -> Any:
    resource = ResourceSet().create_resource(_Buffer(name))
    resource.append(root)
    return resource


def _saved(resource: Any) -> bytes:
    resource.save()
    return resource.uri.buffer.getvalue()


def to_xmi(model: Traced) -> bytes:
    """A model as XMI, for any Ecore tool that has the files in transforms/."""
    for each in (model, *model.eAllContents()):
        # pyecore saves what it knows to have been set.
        for feature in sorted(each.eClass.eAllStructuralFeatures(), key=lambda feature: feature.name):
            if _is_plain(feature) and feature.name in vars(each):
                each._isset[feature] = None
    resource = _resource(model, "model.xmi")
    try:
        return _saved(resource)
    finally:
        resource.remove(model)


METAMODEL = Metamodel("trace")
METAMODEL.package.eClassifiers.append(_ORIGIN)
METAMODEL.define(globals())
