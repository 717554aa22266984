"""The data flow graph of a system: how each part's and port's error follows from others."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from functools import cached_property

from mbsa.analysis.metamodel import LogicNode, Propagation
from mbsa.core.diagnostics import Location
from mbsa.design.metamodel import Part, Port, System
from mbsa.design.wiring import Link, Wiring


class Network:
    """`failures` gives the nodes of a part's own failure, by its path."""

    def __init__(self, system: System, failures: Callable[[str], list[LogicNode]]) -> None:
        self.wiring = Wiring(system)
        self._failures = failures
        self._nodes: dict[object, Propagation] = {}
        self._names: set[str] = set()
        self.state = {part.path: self._node(part, part.path, part.origin, part) for part in self.wiring.parts}
        """Whether each part is in error."""
        self._inputs: dict[Propagation, tuple[list[Propagation], list[Propagation]]] = {}
        self.struck: set[Propagation] = set()
        """The nodes that their part's own failure spoils."""
        for part in self.wiring.parts:
            (self._add_composite if part.parts else self._add_leaf)(part)

    @property
    def nodes(self) -> list[Propagation]:
        return list(self._nodes.values())

    @cached_property
    def readers(self) -> dict[Propagation, list[Propagation]]:
        """For each node, those that read it while all parts are active."""
        found: dict[Propagation, list[Propagation]] = {node: [] for node in self.nodes}
        for node in self.nodes:
            for source in self.inputs(node):
                found[source].append(node)
        return found

    def has_output(self, part: Part) -> bool:
        return any(map(self.wiring.is_output, part.ports))

    def inputs(self, node: Propagation, inactive: Container[str] = ()) -> list[Propagation]:
        """The nodes that it reads in a configuration."""
        inner, sources = self._inputs[node]
        return inner if node.part in inactive else [*inner, *(x for x in sources if x.sender not in inactive)]

    def _node(self, key: object, name: str, origin: Location, owner: Part, sends: bool = True) -> Propagation:
        if key not in self._nodes:
            while name in self._names:
                name += "'"
            self._names.add(name)
            self._nodes[key] = Propagation(
                origin=origin, name=name, part=owner.path, sender=owner.path * sends
            )
        return self._nodes[key]

    def _join(
        self,
        node: Propagation,
        own: Iterable[Propagation],
        sources: Iterable[Propagation],
        is_struck: bool = True,
    ) -> Propagation:
        if is_struck:
            self.struck.add(node)
        inner, outer = self._inputs[node] = list(dict.fromkeys(own)), list(dict.fromkeys(sources))
        if found := [*(self._failures(node.part) if is_struck else ()), *inner]:
            node.own.extend(found)
        if outer:
            node.sources.extend(outer)
        return node

    def _port_node(self, port: Port, side: str, sends: bool = True) -> Propagation:
        owner = self.wiring.owner[port]
        return self._node(
            (port, side), f"{owner.path}.{port.name or 'port'}:{side}", port.origin, owner, sends
        )

    def _sent(self, link: Link) -> Propagation:
        sender = self.wiring.owner[link.source]
        if link.from_boundary:
            sent = self._port_node(link.source, "in")
        else:
            sent = self._port_node(link.source, "out") if sender.parts else self.state[sender.path]
        # A connector that reaches into a composite is one of its outputs, spoilt by its own fault.
        for composite in link.crossed:
            if (key := (sent, composite)) not in self._nodes:
                output = self._node(key, f"{sent.name}:from {composite.path}", link.source.origin, composite)
                self._join(output, (), [sent]).sender = sender.path
            sent = self._nodes[key]
        return sent

    def _received(self, port: Port, side: str, links: list[Link], required: int) -> list[Propagation]:
        """The sources of a port; a redundant port becomes a node of its own."""
        sources = [self._sent(link) for link in links]
        if not required:
            return sources
        vote = self._join(self._port_node(port, f"{side} vote", sends=False), (), sources, is_struck=False)
        vote.required = required
        return [vote]

    def _arriving(self, port: Port) -> list[Propagation]:
        return self._received(port, "in", self.wiring.arriving[port], self.wiring.required_from_outside(port))

    def _add_leaf(self, part: Part) -> None:
        self._join(
            self.state[part.path], (), [source for port in part.ports for source in self._arriving(port)]
        )

    def _add_composite(self, part: Part) -> None:
        wiring, own = self.wiring, list[Propagation]()
        for port in part.ports:
            if wiring.passed_in[port] or wiring.ends_at_boundary(port):
                self._join(self._port_node(port, "in"), (), self._arriving(port), is_struck=False)
            if wiring.ends_at_boundary(port):
                own.append(self._port_node(port, "in"))
        inner = [self.state[child.path] for child in part.parts]
        outputs = [port for port in part.ports if wiring.is_output(port)]
        for port in outputs:
            links = wiring.passed_out[port]
            sources = self._received(port, "out", links, wiring.required_from_inside(port))
            self._join(self._port_node(port, "out"), own if links else own + inner, sources)
        shown = [self._port_node(port, "out") for port in outputs] or inner
        leaving = [self._sent(replace(link, crossed=())) for link in wiring.leaving_through[part] if outputs]
        self._join(self.state[part.path], own + shown, leaving)
