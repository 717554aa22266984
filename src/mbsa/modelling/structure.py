"""Blocks, with their ports, parts, connectors and configurations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from mbsa.design.blocks import Blocks, type_of
from mbsa.formats.xmi.model import Element
from mbsa.modelling.handles import Handle, Value, Workspace

End = str | Handle | Sequence[Handle]
"""A dotted path of names such as `nav.imu.out`, or the handles along it."""


def failure_tags(
    rate: float | None, recovery: float | None, frequency: float | None, transient: bool
) -> dict[str, Value]:
    numbers = {"failureRate": rate, "recoveryRate": recovery, "frequency": frequency}
    tags: dict[str, Value] = {tag: float(value) for tag, value in numbers.items() if value is not None}
    return tags | ({"transient": True} if transient else {})


def set_count(feature: Handle, lower: int, upper: int | str) -> None:
    feature.add("lowerValue", "LiteralInteger", value=lower or None)
    feature.add("upperValue", "LiteralUnlimitedNatural", value=upper or None)


class Block(Handle):
    def __init__(self, space: Workspace, *place: Any) -> None:
        super().__init__(space, *place)
        self._members: dict[str, tuple[Handle, Block | None]] = {}
        self._generals: list[Block] = []
        self._bound: dict[tuple[str, ...], tuple[Handle, Handle]] = {}
        self._package: Handle = self

    def __getitem__(self, path: str) -> Handle:
        """The part or port at the end of a dotted path."""
        return self._path(path)[-1][0]

    def _member(self, name: str) -> tuple[Handle, Block | None] | None:
        if name not in self._members and (element := self._element):
            for feature in Blocks(self._space.model, self._space.model.diagnostics).features(
                element, "ownedAttribute"
            ):
                if feature.name == name:
                    kind = type_of(feature)
                    self._members[name] = (
                        Handle._of(self._space, feature),
                        Block._of(self._space, kind) if kind else None,
                    )
        return self._members.get(name) or next(
            filter(None, (each._member(name) for each in self._generals)), None
        )

    def _path(self, end: End) -> list[tuple[Handle, Block | None]]:
        if isinstance(end, Handle):
            return [next((each for each in self._members.values() if each[0] is end), (end, None))]
        if not isinstance(end, str):
            return [(step, None) for step in end]
        path: list[tuple[Handle, Block | None]] = []
        for name in end.split("."):
            block = path[-1][1] if path else self
            if not (found := block._member(name) if block else None):
                raise ValueError(f"{self.name} has no part or port {end}")
            path.append(found)
        return path

    def specialise(self, general: Block) -> Block:
        self.add("generalization", "Generalization", general=general)
        self._generals.append(general)
        return self

    def port(
        self,
        name: str,
        direction: Literal["in", "out", "inout"] | None = None,
        *,
        required: int | None = None,
    ) -> Handle:
        """With `required`, a redundant input. Without a direction, an item flow must give one."""
        port = self.add("ownedAttribute", "Port", name, aggregation="composite")
        if direction:
            port.set(
                type=self._signal(direction == "inout"), isConjugated=True if direction == "in" else None
            )
            port.apply("SysML", "ProxyPort")
        if required is not None:
            port.apply("UDP", "UdpRedundantInput", required=required)
        self._members[name] = port, None
        return port

    def _signal(self, both_ways: bool) -> Handle:
        name = "TwoWaySignal" if both_ways else "Signal"
        if name not in self._space.signals:
            signal = self._package.add("packagedElement", "Class", name).apply("SysML", "InterfaceBlock")
            value = signal.add("ownedAttribute", "Property", "value")
            value.apply("SysML", "FlowProperty", direction=None if both_ways else "out")
            self._space.signals[name] = signal
        return self._space.signals[name]

    def part(
        self,
        name: str,
        block: Block,
        count: int = 1,
        *,
        failure_rate: float | None = None,
        recovery_rate: float | None = None,
        frequency: float | None = None,
        transient: bool = False,
    ) -> Handle:
        """Failure data given here replaces all of the block's."""
        part = self.add("ownedAttribute", "Property", name, type=block, aggregation="composite")
        if count != 1:
            set_count(part, count, count)
        if tags := failure_tags(failure_rate, recovery_rate, frequency, transient):
            part.apply("UDP", "UdpComponent", **tags)
        self._members[name] = part, block
        return part

    def connect(self, source: End, target: End, *, item_flow: bool = False) -> Handle:
        """The ports give the direction; with `item_flow`, so does the order of the ends."""
        connector, _ = self._connector(source, target)
        if item_flow:
            self._item_flow(connector, self._path(source)[-1][0], self._path(target)[-1][0])
        return connector

    def _item_flow(self, connector: Handle, source: Handle, target: Handle) -> None:
        flow = self._package.add(
            "packagedElement",
            "InformationFlow",
            "",
            conveyed=self._signal(False),
            realizingConnector=connector,
            informationSource=source,
            informationTarget=target,
        )
        flow.apply("SysML", "ItemFlow")

    def _connector(self, *ends: End) -> tuple[Handle, Handle]:
        paths = [[step for step, _ in self._path(end)] for end in ends]
        connector = self._add(
            Handle, "ownedConnector", "Connector", "", {}, [s for path in paths for s in path]
        )
        for *above, role in paths:
            holder = above[-1] if above and role.metaclass == "Port" else None
            end = connector.add("end", "ConnectorEnd", partWithPort=holder, role=role)
            if above:
                end.apply("SysML", "NestedConnectorEnd", propertyPath=above)
        return connector, end

    def configuration(self, name: str, active: Mapping[str, int]) -> Block:
        """A specialisation in which only so many instances of the named parts are active."""
        return self._configuration(
            name, {tuple(step for step, _ in self._path(path)): count for path, count in active.items()}
        )

    def _configuration(self, name: str, active: Mapping[tuple[Handle, ...], int]) -> Block:
        configuration = new_block(self._package, name).specialise(self)
        for path, count in active.items():
            kind = self._type(path)
            if (key := tuple(step.id for step in path)) not in self._bound:
                reference = self.add(
                    "ownedAttribute", "Property", "_".join(step.name for step in path) + "BR", type=kind
                )
                set_count(reference, 0, "*")
                binding, end = self._connector(reference, path)
                binding.apply("SysML", "BindingConnector")
                self._bound[key] = reference.apply("SysML", "BoundReference", boundEnd=end), end
            reference, end = self._bound[key]
            own = configuration.add(
                "ownedAttribute", "Property", reference.name, type=kind, redefinedProperty=reference
            )
            set_count(own.apply("SysML", "BoundReference", boundEnd=end), count, count)
        return configuration

    def _type(self, path: Sequence[Handle]) -> Block | None:
        if (element := path[-1]._element) is None:
            return self._path(".".join(step.name for step in path))[-1][1]
        return Block._of(self._space, kind) if (kind := type_of(element)) else None

    @classmethod
    def _of(cls, space: Workspace, element: Element) -> Self:
        if not isinstance(known := space.handles.get(element), cls):
            space.handles[element] = known = super()._of(space, element)
            known._package = known._root
        return known


def new_block(package: Handle, name: str) -> Block:
    block = package._add(Block, "packagedElement", "Class", name, {}).apply("SysML", "Block")
    block._package = package
    return block
