"""Turn connectors and item flows into directed flows between instances."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from mbsa.core.diagnostics import Diagnostics
from mbsa.design import rules
from mbsa.design.blocks import Blocks, is_part_type, is_port, redefinitions, type_of
from mbsa.design.directions import Direction, direction_of, direction_of_type, is_conjugated, reverse
from mbsa.design.instances import Expansion, Instance
from mbsa.design.item_flows import MAX_FLOWS, ItemFlowReader
from mbsa.design.metamodel import Flow
from mbsa.formats.xmi.model import Element, Model


def end_path(end: Element) -> list[Element]:
    """The properties from the connector's block down to the end's role."""
    nested = end.application("SysML", "NestedConnectorEnd")
    path = list(nested.refs("propertyPath")) if nested else []
    if (holder := end.ref("partWithPort")) and holder not in path:
        path.append(holder)
    role = end.ref("role")
    return [*path, role] if role and path[-1:] != [role] else path


@dataclass(frozen=True)
class _End:
    parts: list[Element]
    port: Element | None
    direction: Direction
    """Seen from the connector: `out` sends into it."""
    names: set[Element]
    """The properties by which an item flow may name this end."""
    types: set[Element]


class FlowReader:
    def __init__(self, model: Model, blocks: Blocks, expansion: Expansion, diagnostics: Diagnostics) -> None:
        self._model = model
        self._blocks = blocks
        self._expansion = expansion
        self._diagnostics = diagnostics
        self._ways: dict[tuple[Element, Element], list[tuple[_End, _End]]] = {}
        self._item_flows: dict[Element, list[Element]] = defaultdict(list)
        for item_flow in model.elements("InformationFlow"):
            for carrier in (*item_flow.refs("realizingConnector"), *item_flow.refs("realization")):
                self._item_flows[carrier].append(item_flow)

    def read(self) -> list[Flow]:
        wired = self._of_connectors()
        return (
            wired
            + ItemFlowReader(self._model, self._blocks, self._expansion, wired, self._diagnostics).read()
        )

    def _of_connectors(self) -> list[Flow]:
        joined = [
            (
                connector,
                source,
                target,
                self._at(owner, source, connector),
                self._at(owner, target, connector),
            )
            for owner in self._expansion.all
            if owner.block
            for connector in self._blocks.features(owner.block, "ownedConnector")
            for source, target in self._ways_of(connector, owner.block)
        ]
        if sum(len(senders) * len(receivers) for *_, senders, receivers in joined) > MAX_FLOWS:
            message = f"the connectors join more than {MAX_FLOWS:,} pairs of instances"
            fix = "route large many-to-many connectors through a bus part"
            raise rules.TOO_LARGE.error(self._expansion.root.part.origin, message, fix)
        return [
            Flow(
                origin=connector.location,
                source=self._expansion.port(sender, source.port),
                target=self._expansion.port(receiver, target.port),
                from_boundary=not source.parts,
                to_boundary=not target.parts,
            )
            for connector, source, target, senders, receivers in joined
            for sender in senders
            for receiver in receivers
        ]

    def _at(self, owner: Instance, end: _End, connector: Element) -> list[Instance]:
        found = owner.descend(end.parts)
        if found is not None and all(self._has_port(each, end.port) for each in found):
            return found
        name = ".".join(each.name for each in (*end.parts, end.port) if each)
        if found is not None or not self._is_harmless(end):
            message = f"the connector's end {name} is no part of {owner.part.block}, nor a port of one"
            fix = "connect composite parts, and set partWithPort or propertyPath at the end"
            self._diagnostics.add(rules.CONNECTOR_END, connector.location, message, fix)
        else:
            message = f"no errors travel along the connector, since {name} is not a composite part"
            self._diagnostics.add(rules.CONNECTOR_IGNORED, connector.location, message, "make it composite")
        return []

    def _has_port(self, instance: Instance, port: Element | None) -> bool:
        return port is None or instance.block is None or port.owner in self._blocks.lineage(instance.block)

    def _is_harmless(self, end: _End) -> bool:
        """A reference to something that cannot fail, such as an operator or the environment."""
        references = [each for each in end.parts if each.get("aggregation") != "composite"]
        return bool(references) and not any(self._can_fail(each, ()) for each in end.parts)

    def _can_fail(self, feature: Element, around: tuple[Element, ...]) -> bool:
        kind = type_of(feature)
        if self._blocks.failure_data(feature, kind) or (kind is not None and kind in self._expansion.of):
            return True
        inner = self._blocks.parts(kind) if kind and feature not in around else []
        return any(self._can_fail(each, (*around, feature)) for each in inner)

    def ways(self, connector: Element, block: Element) -> list[tuple[list[Element], list[Element]]]:
        """For each direction that the connector has in this block, the paths to its source and its target."""
        paths = (
            [[*end.parts, *filter(None, [end.port])] for end in way]
            for way in self._ways_of(connector, block)
        )
        return [(source, target) for source, target in paths]

    def _ways_of(self, connector: Element, block: Element) -> list[tuple[_End, _End]]:
        if (connector, block) not in self._ways:
            ends = self._ends(connector, block)
            pairs = [(one, other) for at, one in enumerate(ends) for other in ends[at + 1 :]]
            self._ways[connector, block] = [way for pair in pairs for way in self._direct(connector, *pair)]
        return self._ways[connector, block]

    def _ends(self, connector: Element, block: Element) -> list[_End]:
        ends = connector.children("end")
        paths = [end_path(end) for end in ends]
        if any(self._is_value(path, connector) for path in paths):
            return []
        broken = [end for end in ends if end.ref("role") is None or end.dangling("partWithPort")]
        if broken or len(ends) < 2:
            targets = [
                target for end in broken for target in end.dangling("role") + end.dangling("partWithPort")
            ]
            message = (
                f"the connector's end {', '.join(targets)} is not found"
                if targets
                else "a connector lacks an end"
            )
            self._diagnostics.add(rules.NEEDED_LINK, connector.location, message, "reconnect or delete it")
            return []
        return [self._end(path, block) for path in paths]

    def _is_value(self, path: list[Element], connector: Element) -> bool:
        """Bindings of values, constraints and bound references carry no errors."""
        binding = connector.application("SysML", "BindingConnector")
        if any(each.application("SysML", "BoundReference") for step in path for each in redefinitions(step)):
            ported = any(is_port(step) for end in connector.children("end") for step in end_path(end))
            if ported and (not binding or is_port(path[-1])):
                message = "the connector ends at a bound reference, so its errors would be lost"
                fix = "connect the part to which the reference is bound"
                self._diagnostics.add(rules.CONNECTOR_END, connector.location, message, fix)
            return True
        for step in path:
            if is_port(step) or step.application("SysML", "FlowProperty"):
                return False
            kind = type_of(step)
            if kind and kind.application("SysML", "ConstraintBlock"):
                return True
            if binding and not (kind and is_part_type(kind)):
                return True
        return False

    def _end(self, path: list[Element], block: Element) -> _End:
        parts: list[Element] = []
        kind: Element | None = block
        for step in path:
            if is_port(step) or step.application("SysML", "FlowProperty"):
                break
            inner = type_of(step)
            if parts and not (inner and is_part_type(inner)) and step.get("aggregation") != "composite":
                break  # a value of a part stands for the part
            if parts and inner and not is_part_type(inner):
                break
            parts.append(step)
            kind = type_of(self._current(step, kind))
        rest = path[len(parts) :]
        direction = direction_of_type(kind, self._blocks)
        if rest:
            # Nested ports count as their outermost one, but keep their own direction.
            direction = direction_of(
                self._current(rest[0], kind) if len(rest) == 1 else rest[-1], self._blocks
            )
            if sum(map(is_conjugated, rest[:-1])) % 2:
                direction = reverse(direction)
        types = {each for step in path if (found := type_of(step)) for each in self._blocks.lineage(found)}
        return _End(
            parts,
            rest[0] if rest else None,
            direction if parts else reverse(direction),
            set(path),
            types if parts else types | set(self._blocks.lineage(block)),
        )

    def _current(self, feature: Element, block: Element | None) -> Element:
        """What redefines an inherited feature in this block."""
        if block is None or feature.owner is block:
            return feature
        features = self._blocks.features(block, "ownedAttribute")
        return next((each for each in features if feature in redefinitions(each)), feature)

    def _direct(self, connector: Element, one: _End, other: _End) -> list[tuple[_End, _End]]:
        both = [(one, other), (other, one)]
        allowed = [
            (source, target)
            for source, target in both
            if source.direction != "in" != reverse(target.direction)
        ]
        told = self._told_by_item_flows(connector, both)
        mixed = "mixed" in (one.direction, other.direction)
        if told and all(way in allowed for way in told):
            return both if mixed and len(allowed) == 2 else told
        if not told and (len(allowed) == 1 or (allowed and mixed)):
            return allowed
        names = " and ".join(
            ".".join(each.name for each in (*end.parts, end.port) if each) for end in (one, other)
        )
        why = "nothing gives a direction to" if allowed and not told else "the directions contradict at"
        message = f"{why} the connector between {names}; errors travel both ways"
        fix = "add an item flow, or give the ports matching in and out directions"
        self._diagnostics.add(rules.UNDIRECTED, connector.location, message, fix)
        return both

    def _told_by_item_flows(
        self, connector: Element, both: list[tuple[_End, _End]]
    ) -> list[tuple[_End, _End]]:
        carriers = (*redefinitions(connector), *connector.refs("type"))
        told: list[tuple[_End, _End]] = []
        for item_flow in (each for carrier in carriers for each in self._item_flows.get(carrier, ())):
            sources, targets = (
                set(item_flow.refs("informationSource")),
                set(item_flow.refs("informationTarget")),
            )
            fit = [_fit(source, sources) + _fit(target, targets) for source, target in both]
            if fit[0] == fit[1]:
                return []  # it could run either way, so the others do not tell the whole story
            told.append(both[fit[1] > fit[0]])
        return [way for way in both if way in told]


def _fit(end: _End, named: set[Element]) -> int:
    return 3 if named & end.names else 1 if named & end.types else 0
