"""The flows of a system, indexed by port."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from mbsa.core.diagnostics import Diagnostics
from mbsa.design import rules
from mbsa.design.metamodel import Part, Port, System


def walk(part: Part) -> Iterator[Part]:
    yield part
    for child in part.parts:
        yield from walk(child)


@dataclass(frozen=True)
class Link:
    source: Port
    from_boundary: bool
    crossed: tuple[Part, ...]
    """The composites, innermost first, that the flow leaves without passing one of their ports."""


class Wiring:
    def __init__(self, system: System) -> None:
        self.parts = list(walk(system.root)) if system.root else []
        self.owner = {port: part for part in self.parts for port in part.ports}
        self._parent = {child: part for part in self.parts for child in part.parts}
        self.arriving: dict[Port, list[Link]] = defaultdict(list)
        self.passed_in: dict[Port, list[Port]] = defaultdict(list)
        self.passed_out: dict[Port, list[Link]] = defaultdict(list)
        self.leaving_through: dict[Part, list[Link]] = defaultdict(list)
        self._sending: set[Port] = set()
        for flow in system.flows:
            source, target = flow.source, flow.target
            assert source and target
            link = Link(
                source, flow.from_boundary, () if flow.from_boundary else self._crossed(source, target)
            )
            (self.passed_out if flow.to_boundary else self.arriving)[target].append(link)
            if flow.from_boundary:
                self.passed_in[source].append(target)
            else:
                self._sending.add(source)
            for composite in link.crossed:
                self.leaving_through[composite].append(link)

    def _ancestors(self, part: Part) -> list[Part]:
        found = [part]
        while found[-1] in self._parent:
            found.append(self._parent[found[-1]])
        return found

    def _crossed(self, source: Port, target: Port) -> tuple[Part, ...]:
        around_target = self._ancestors(self.owner[target])
        return tuple(part for part in self._ancestors(self.owner[source])[1:] if part not in around_target)

    def is_output(self, port: Port) -> bool:
        """Of a composite."""
        return port in self._sending or bool(self.passed_out[port])

    def sends(self, part: Part) -> bool:
        """Whether any flow leaves the part."""
        return bool(self.leaving_through[part]) or not self._sending.isdisjoint(part.ports)

    def ends_at_boundary(self, port: Port) -> bool:
        """An input of a composite that no connector takes further in."""
        return bool(self.arriving[port]) and not self.passed_in[port]

    def required_from_inside(self, port: Port) -> int:
        """A redundant port votes on inner sources when it is an output."""
        return port.required if self.passed_out[port] and not self.arriving[port] else 0

    def required_from_outside(self, port: Port) -> int:
        is_system = self.owner[port] not in self._parent
        only_sends = port.direction == "out" and not self.arriving[port]
        return 0 if is_system or only_sends or self.required_from_inside(port) else port.required

    def check(self, diagnostics: Diagnostics) -> None:
        for port, part in self.owner.items():
            name = f"{part.block}.{port.name}" if port.name else part.block
            if part.parts and self.ends_at_boundary(port):
                message = (
                    f"nothing inside is connected to the input {name}; an error there spoils the whole block"
                )
                diagnostics.add(
                    rules.OPEN_PORT, port.origin, message, "connect the port to the parts that use it"
                )
            if part.parts and self.is_output(port) and not self.passed_out[port]:
                message = f"nothing inside is connected to the output {name}; an error in any part spoils it"
                diagnostics.add(rules.OPEN_PORT, port.origin, message, "connect the parts that feed it")
            if port.required and not (self.required_from_inside(port) or self.required_from_outside(port)):
                message = f"nothing flows into the redundant input {name}"
                diagnostics.add(rules.IGNORED, port.origin, message, "apply it to the port that receives")
