"""What a UML class has once inheritance and redefinition are taken into account."""

from __future__ import annotations

from typing import Any

from mbsa.core.diagnostics import Diagnostics
from mbsa.core.graphs import closure
from mbsa.design import rules
from mbsa.formats.sysml2.rules import UNSUPPORTED
from mbsa.formats.xmi.model import Application, Element, Model

_PART_TYPES = {"Class", "Component", "Node", "Device", "ExecutionEnvironment", "Actor", "AssociationClass"}
_NOT_PARTS = ("ConstraintBlock", "InterfaceBlock", "ValueType", "Requirement")
_LIBRARIES = ("pathmap:", "http:", "https:")


def redefinitions(feature: Element) -> list[Element]:
    """The feature, then all that it redefines."""
    return closure([feature], lambda each: each.redefined) if feature.redefined else [feature]


def is_port(feature: Element) -> bool:
    return feature.metaclass == "Port"


def is_part_type(block: Element) -> bool:
    return block.metaclass in _PART_TYPES and not any(block.application("SysML", kind) for kind in _NOT_PARTS)


def lost(element: Element, feature: str) -> list[str]:
    """Dangling targets, leaving out the tools' own libraries, which hold no parts."""
    return [target for target in element.dangling(feature) if not target.startswith(_LIBRARIES)]


def type_of(feature: Element) -> Element | None:
    return feature.type


class Blocks:
    def __init__(self, model: Model, diagnostics: Diagnostics) -> None:
        self._model = model
        self._diagnostics = diagnostics
        self._lineage: dict[Element, list[Element]] = {}
        self._features: dict[tuple[Element, str], list[Element]] = {}
        self._parts: dict[Element, list[Element]] = {}
        self.directions: dict[tuple[Element | None, bool], Any] = {}
        """Of the types of ports that nest no others. Thousands of ports may share one."""

    def lineage(self, block: Element) -> list[Element]:
        """The block, then its generals, nearest first."""
        if block not in self._lineage:
            self._lineage[block] = chain = [block]
            for each in chain:
                chain += [general for general in dict.fromkeys(_generals(each)) if general not in chain]
        return self._lineage[block]

    def check_lineage(self, block: Element) -> None:
        """For blocks that the analysis uses: a lost general could hold parts or failure data."""
        for each in self.lineage(block):
            if block in _generals(each):
                message = f"{block.name} specialises itself"
                self._diagnostics.add(
                    rules.RECURSIVE_PART, block.location, message, "remove a generalization"
                )
            for note in each.children("refusal"):  # left by the reader of SysML v2
                self._diagnostics.add(UNSUPPORTED, note.location, note.get("body"), note.get("fix"))
            for link in each.children("generalization"):
                for target in lost(link, "general"):
                    message = f"the general block {target} of {each.name} is not found"
                    self._diagnostics.add(
                        rules.NEEDED_LINK, link.location, message, "restore it or drop the link"
                    )

    def check_redefinitions(self, block: Element) -> None:
        """A property that fails to replace an inherited one leaves that one its connectors."""
        named: dict[str, Element] = {}
        for feature in self.features(block, "ownedAttribute"):
            for target in lost(feature, "redefinedProperty") + lost(feature, "redefinedPort"):
                message = f"the property {target} that {feature.name} redefines is not found"
                self._diagnostics.add(
                    rules.NEEDED_LINK, feature.location, message, "restore it or clear the link"
                )
            first = named.setdefault(feature.name, feature)
            kind = type_of(first)
            if (
                feature.name
                and first.owner is not feature.owner
                and (is_port(first) or (kind and is_part_type(kind)))
            ):
                message = f"{feature.name} does not redefine {first.qualified_name}, so {block.name} has both"
                self._diagnostics.add(
                    rules.NOT_REDEFINED, feature.location, message, "set its redefined property, or rename it"
                )

    def features(self, block: Element, kind: str) -> list[Element]:
        """Inherited and own features, without those that are redefined."""
        if (block, kind) not in self._features:
            found = [each for owner in reversed(self.lineage(block)) for each in owner.children(kind)]
            hidden = {earlier for each in found for earlier in redefinitions(each)[1:]}
            self._features[block, kind] = [each for each in found if each not in hidden]
        return self._features[block, kind]

    def ports(self, block: Element) -> list[Element]:
        return [each for each in self.features(block, "ownedAttribute") if is_port(each)]

    def parts(self, block: Element) -> list[Element]:
        if block not in self._parts:
            attributes = self.features(block, "ownedAttribute")
            self._parts[block] = [each for each in attributes if self._is_part(each, block)]
        return self._parts[block]

    def _is_part(self, feature: Element, owner: Element) -> bool:
        if is_port(feature) or all(each.get("aggregation") != "composite" for each in redefinitions(feature)):
            return False
        if feature.application("SysML", "BoundReference") or feature.application("SysML", "FlowProperty"):
            return False
        if block := type_of(feature):
            return is_part_type(block)
        if feature.application("SysML", "ValueProperty") or feature.dangling_metaclass("type") not in {
            "",
            *_PART_TYPES,
        }:
            return False
        if feature.application("UDP", "UdpComponent") or lost(feature, "type"):
            return True
        # With no type at all it is a value, unless it is wired like a part.
        return not feature.dangling("type") and any(
            feature in (end.ref("role"), end.ref("partWithPort"))
            for connector in self.features(owner, "ownedConnector")
            if not connector.application("SysML", "BindingConnector")
            for end in connector.children("end")
        )

    def holders(self, feature: Element | None, block: Element | None) -> list[Element]:
        """Where a part's stereotypes may be, the one that counts most first."""
        return [*(redefinitions(feature) if feature else ()), *(self.lineage(block) if block else ())]

    def failure_data(self, feature: Element | None, block: Element | None) -> Application | None:
        """The part's own «UdpComponent», else its block's, else the one that the block inherits."""
        for each in redefinitions(feature) if feature else ():
            if found := each.application("UDP", "UdpComponent"):
                retyped = self.failure_data(None, block) if type_of(each) is not block else None
                if feature and retyped and retyped is not self.failure_data(None, type_of(each)):
                    message = f"failure data comes from both {each.qualified_name} and {retyped.base.name}"
                    self._diagnostics.add(
                        rules.INHERITED_TWICE, feature.location, message, "apply «UdpComponent» here"
                    )
                return found
        holders = (
            [each for each in self.lineage(block) if each.application("UDP", "UdpComponent")] if block else []
        )
        nearest = [one for one in holders if not any(one in self.lineage(other)[1:] for other in holders)]
        if block and len(nearest) > 1:
            message = f"failure data comes from both {nearest[0].name} and {nearest[1].name}"
            self._diagnostics.add(rules.INHERITED_TWICE, block.location, message, "apply «UdpComponent» here")
        return nearest[0].application("UDP", "UdpComponent") if nearest else None

    def top_blocks(self) -> list[Element]:
        """Blocks that are no part of another, and no mere configuration of one."""
        marked = [
            *self._model.applications("SysML", "Block"),
            *self._model.applications("UDP", "UdpComponent"),
        ]
        blocks = [
            block for block in dict.fromkeys(each.base for each in marked) if block and is_part_type(block)
        ]
        types = {kind for block in blocks for part in self.parts(block) if (kind := type_of(part))}
        used = {general for kind in types for general in self.lineage(kind)}
        free = [
            block for block in blocks if block not in used and not types.intersection(self.lineage(block))
        ]
        tops = [block for block in free if self.parts(block)] or free
        return [block for block in tops if not self._only_configures(block, tops)]

    def _only_configures(self, block: Element, tops: list[Element]) -> bool:
        adds_parts = any(part.owner is block and len(redefinitions(part)) == 1 for part in self.parts(block))
        # The reader of SysML v2 marks a special form that changes parts. It is another design, unless it runs a phase.
        is_design = block.get("changesParts") and not block.children("ownedOperation")
        return not (adds_parts or is_design) and any(general in tops for general in self.lineage(block)[1:])


def _generals(block: Element) -> list[Element]:
    return [general for link in block.children("generalization") if (general := link.ref("general"))]
