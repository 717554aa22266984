"""What Eclipse UML2 and Papyrus' SysML rules demand beside the elements that a caller asks for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mbsa.modelling.handles import Handle

_TRACES = ("Satisfy", "Refine", "DeriveReqt", "Verify", "Allocate")
# The further `base_` tags of SysML's stereotypes, and the version that brought each.
_MORE_BASES = dict.fromkeys(_TRACES, ("DirectedRelationship", "1.4")) | {
    "NestedConnectorEnd": ("Element", "1.4"),
    "Requirement": ("NamedElement", "1.6"),
}


def complete(owner: Handle, feature: str, new: Handle, features: dict[str, Any]) -> None:
    """Add what the element needs, now that it has been put into this feature of its owner."""
    if feature in ("node", "structuredNode") and owner.metaclass == "Activity":
        owner._space.editor(owner._document).list_node(owner._node, new.id)
    elif new.metaclass == "Constraint":
        new.add("specification", "LiteralString", value=new.name or None)  # until the caller adds one
    elif feature == "ownedAttribute" and _is_a_part(new, features):
        _associate(owner, new)


def _is_a_part(new: Handle, features: dict[str, Any]) -> bool:
    is_of_a_block = getattr(features.get("type"), "metaclass", "") in ("Class", "Component")
    return is_of_a_block and (new.metaclass, features.get("aggregation")) == ("Property", "composite")


def _associate(whole: Handle, part: Handle) -> None:
    association = whole._root.add("packagedElement", "Association", memberEnd=part)
    end = association.add("ownedEnd", "Property", type=whole, association=association)
    end.add("lowerValue", "LiteralInteger")  # The block may also be a part of something else.
    association.set(memberEnd=[part, end])
    part.set(association=association)


def sysml_bases(stereotype: str, metaclass: str, namespace: str) -> list[str]:
    """The metaclasses whose `base_` tags an application must fill, in the SysML of this namespace."""
    more, since = _MORE_BASES.get(stereotype, ("", ""))
    version = namespace.partition("/sysml/")[2][:3]  # 1.1 has none in its namespace.
    return [more, metaclass] if more and version >= since else [metaclass]
