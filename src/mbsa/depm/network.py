"""The data flow graph of a system: how each part's and port's error follows from others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mbsa.core.diagnostics import Location
from mbsa.depm.metamodel import Data, Fault, Propagation
from mbsa.design.metamodel import Part, Port, System
from mbsa.design.wiring import Link, Wiring


@dataclass(frozen=True)
class _Rule:
    """How one datum follows from others. Each source counts only while all its parts are active."""

    output: Data
    owner: Part
    own: list[Data]
    sources: list[tuple[Data, tuple[Part, ...]]]
    required: int = 0


class Network:
    def __init__(self, system: System, faults: Mapping[Part, list[Fault]]) -> None:
        self._wiring = Wiring(system)
        self._faults = faults
        self._data: dict[object, Data] = {}
        self._names: set[str] = set()
        self._rules: list[_Rule] = []
        self.state = {part: self._datum(part, part.path, part.origin) for part in self._wiring.parts}
        """Whether each part is in error."""
        for part in self._wiring.parts:
            (self._add_composite if part.parts else self._add_leaf)(part)
        self.owner = {rule.output: rule.owner for rule in self._rules}
        """The part to which each datum belongs."""

    def propagations(self, inactive: set[Part]) -> list[Propagation]:
        """The elements of one configuration, one for each datum."""
        return [self._propagation(rule, inactive) for rule in self._rules]

    def _datum(self, key: object, name: str, origin: Location) -> Data:
        if key not in self._data:
            while name in self._names:
                name += "'"
            self._names.add(name)
            self._data[key] = Data(origin=origin, name=name)
        return self._data[key]

    def _port_datum(self, port: Port, side: str) -> Data:
        name = f"{self._wiring.owner[port].path}.{port.name or 'port'}:{side}"
        return self._datum((port, side), name, port.origin)

    def _sent(self, link: Link) -> tuple[Data, tuple[Part, ...]]:
        sender = self._wiring.owner[link.source]
        if link.from_boundary:
            sent = self._port_datum(link.source, "in")
        else:
            sent = self._port_datum(link.source, "out") if sender.parts else self.state[sender]
        # A connector that reaches into a composite is one of its outputs, spoilt by its own fault.
        for composite in link.crossed:
            key = (sent, composite)
            if key not in self._data:
                inner: list[tuple[Data, tuple[Part, ...]]] = [(sent, (sender,))]
                output = self._datum(key, f"{sent.name}:from {composite.path}", link.source.origin)
                self._rules.append(_Rule(output, composite, list(self._faults[composite]), inner))
            sent = self._data[key]
        return sent, (sender,)

    def _received(self, port: Port, side: str, links: list[Link], required: int) -> list[tuple[Data, Any]]:
        """The sources of a port; a redundant port becomes a datum of its own."""
        sources = list(dict.fromkeys(map(self._sent, links)))
        if not required:
            return sources
        output = self._port_datum(port, f"{side} vote")
        self._rules.append(_Rule(output, self._wiring.owner[port], [], sources, required))
        return [(output, ())]

    def _arriving(self, port: Port) -> list[tuple[Data, Any]]:
        return self._received(
            port, "in", self._wiring.arriving[port], self._wiring.required_from_outside(port)
        )

    def _add_leaf(self, part: Part) -> None:
        sources = [source for port in part.ports for source in self._arriving(port)]
        self._rules.append(_Rule(self.state[part], part, list(self._faults[part]), sources))

    def _add_composite(self, part: Part) -> None:
        wiring, own = self._wiring, list[Data](self._faults[part])
        for port in part.ports:
            if wiring.passed_in[port] or wiring.ends_at_boundary(port):
                self._rules.append(_Rule(self._port_datum(port, "in"), part, [], self._arriving(port)))
            if wiring.ends_at_boundary(port):
                own.append(self._port_datum(port, "in"))
        inner = [self.state[child] for child in part.parts]
        outputs = [port for port in part.ports if wiring.is_output(port)]
        for port in outputs:
            links = wiring.passed_out[port]
            sources = self._received(port, "out", links, wiring.required_from_inside(port))
            self._rules.append(
                _Rule(self._port_datum(port, "out"), part, own if links else own + inner, sources)
            )
        shown = [self._port_datum(port, "out") for port in outputs] or inner
        leaving = [self._sent(replace(link, crossed=())) for link in wiring.leaving_through[part] if outputs]
        self._rules.append(_Rule(self.state[part], part, own + shown, leaving))

    def _propagation(self, rule: _Rule, inactive: set[Part]) -> Propagation:
        element = Propagation(origin=rule.output.origin, name=rule.output.name, outputs=[rule.output])
        if rule.owner in inactive:
            element.inputs.extend(rule.own)
            return element
        element.inputs.extend(rule.own + [data for data, parts in rule.sources if inactive.isdisjoint(parts)])
        if rule.required:
            element.required = rule.required
        if rule.output is self.state[rule.owner]:
            element.faults.extend(self._faults[rule.owner])
        return element
