"""Item flows that no connector carries. They carry errors all the same."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, product

from mbsa.core.diagnostics import Diagnostics
from mbsa.core.graphs import closure
from mbsa.design import rules
from mbsa.design.blocks import Blocks, is_part_type, is_port, type_of
from mbsa.design.instances import Expansion, Instance
from mbsa.design.metamodel import Flow, Part, Port
from mbsa.design.wiring import walk
from mbsa.formats.xmi.model import Element, Model

MAX_FLOWS = 250_000
_ENDS = ("informationSource", "informationTarget")


@dataclass(frozen=True)
class _ItemFlowEnd:
    instances: list[Instance]
    port: Element | None
    """None is the part as a whole."""


class ItemFlowReader:
    def __init__(
        self,
        model: Model,
        blocks: Blocks,
        expansion: Expansion,
        wired: Iterable[Flow],
        diagnostics: Diagnostics,
    ) -> None:
        """`wired` are the flows of the connectors."""
        self._model, self._blocks, self._expansion = model, blocks, expansion
        self._diagnostics = diagnostics
        self._instances = {each.part: each for each in expansion.all}
        self._parent = {child: each.part for each in expansion.all for child in each.part.parts}
        self._leaving: dict[Port | None, list[Flow]] = defaultdict(list)
        self._added: list[Flow] = []
        for flow in wired:
            self._leaving[flow.source].append(flow)

    def read(self) -> list[Flow]:
        # Those that name ports come first, so that a vaguer one for the same path adds nothing.
        for item_flow in sorted(self._model.elements("InformationFlow"), key=_ports_named, reverse=True):
            sources, targets = ([self._end(each) for each in item_flow.refs(side)] for side in _ENDS)
            self._check_ends(item_flow, sources, targets)
            for source, target in product(sources, targets):
                if source.instances and target.instances:
                    self._join(item_flow, source, target)
        return self._added

    def _end(self, element: Element) -> _ItemFlowEnd:
        port = element if is_port(element) or element.application("SysML", "FlowProperty") else None
        holder: Element | None = element
        if element.metaclass in ("Property", "Port") and not self._expansion.of.get(element):
            # A reference stands for what it may refer to; a port or a value stands for its block.
            kind = type_of(element)
            holder = kind if kind and not port and is_part_type(kind) else element.owner
        if port and holder and not self._expansion.of.get(holder):
            return self._end_within_port(holder)
        return _ItemFlowEnd(
            [self._instances[part] for part in self._expansion.of.get(holder, ())] if holder else [], port
        )

    def _end_within_port(self, port_type: Element) -> _ItemFlowEnd:
        """A nested port or a flow property counts as the port around it, if there is only one such port."""
        ports = {
            port
            for instance in self._expansion.all
            for port in instance.ports
            if port and is_port(port) and type_of(port) is port_type
        }
        return self._end(ports.pop()) if len(ports) == 1 else _ItemFlowEnd([], None)

    def _check_ends(
        self, item_flow: Element, sources: list[_ItemFlowEnd], targets: list[_ItemFlowEnd]
    ) -> None:
        lost = [target for side in _ENDS for target in item_flow.dangling(side)]
        named = [each for side in _ENDS for each in item_flow.refs(side)]
        outside = [each for each, end in zip(named, sources + targets, strict=True) if not end.instances]
        if lost or not (sources and targets):
            why = f"its end {lost[0]} is not found" if lost else "it lacks an end"
        elif outside:
            why = f"{outside[0].name} is no part of the system, nor a port of one"
        else:
            return
        if _is_realised(item_flow) and not lost:
            return  # The connector speaks for it.
        item_flow.model.note_unused(item_flow.location, "item flow", why)
        # A source that cannot fail, such as an operator, sends no errors.
        harmless = not lost and sources and targets and all(map(self._sends_no_errors, outside))
        if len(outside) < len(named) and not harmless:
            message = f"no errors travel along the item flow, since {why}"
            fix = "let it join parts of the system, their blocks or their ports"
            self._diagnostics.add(rules.ITEM_FLOW_IGNORED, item_flow.location, message, fix)

    def _sends_no_errors(self, end: Element) -> bool:
        """An actor or block outside the system that has no failure data at any depth, and passes none on."""
        holder = _holder(end)
        if holder is None or not is_part_type(holder):
            return False

        def within(each: Element) -> list[Element]:
            kinds = [kind] if (kind := type_of(each)) else []
            return [*kinds, *self._blocks.lineage(each), *self._blocks.parts(each)]

        related = closure([end, holder, *filter(None, [end.owner])], within)
        if any(each.application("UDP", "UdpComponent") for each in related):
            return False
        return holder not in self._relays

    @cached_property
    def _relays(self) -> set[Element | None]:
        """The blocks outside the system through which item flows lead from it and back to it."""
        links = [
            [None if self._end(each).instances else _holder(each) or each for each in pair]
            for flow in self._model.elements("InformationFlow")
            for pair in product(*map(flow.refs, _ENDS))
        ]
        # None stands for the system.
        fed = closure([None], lambda each: [target for source, target in links if source is each])
        feeding = closure([None], lambda each: [source for source, target in links if target is each])
        return set(fed) & set(feeding)

    def _join(self, item_flow: Element, source: _ItemFlowEnd, target: _ItemFlowEnd) -> None:
        """Adds flows from each source, and to each target, that the flows so far leave out."""
        receiver_of = {port: each for each in target.instances for port in self._ports(each, target.port)}
        reached = {
            each: {receiver_of[port] for port in self._reached(each, source.port) if port in receiver_of}
            for each in source.instances
        }
        # A flow that only sums up a wired path must not give a voter a second source for it.
        votes = target.port is not None and any(port.required for port in receiver_of)
        if (votes or _is_realised(item_flow)) and (
            any(reached.values()) or self._leads(source, receiver_of.keys())
        ):
            return
        served = set[Instance]().union(*reached.values())
        idle = [each for each in source.instances if not reached[each]]
        unserved = [each for each in target.instances if each not in served]
        found = chain(
            ((sender, receiver) for receiver, sender in self._nearest(source, unserved)),
            self._nearest(target, idle),
        )
        pairs = list(islice(found, 2 * MAX_FLOWS + 1))
        if len(self._added) + len(pairs) // 2 >= MAX_FLOWS:
            message = f"the item flows join more than {MAX_FLOWS:,} pairs of instances"
            raise rules.TOO_LARGE.error(item_flow.location, message, "route this one through a bus part")
        for sender, receiver in dict.fromkeys(pairs):
            if sender is not receiver or (sender.part.parts and source.port and target.port):
                self._add(item_flow, (sender, source.port), (receiver, target.port))

    def _add(self, item_flow: Element, *ends: tuple[Instance, Element | None]) -> None:
        sender, receiver = (instance.part for instance, _ in ends)
        source, target = (self._expansion.port(*end) for end in ends)
        flow = Flow(
            origin=item_flow.location,
            source=source,
            target=target,
            from_boundary=sender in self._around(receiver),
            to_boundary=receiver in self._around(sender),
        )
        self._added.append(flow)
        self._leaving[source].append(flow)

    def _ports(self, instance: Instance, port: Element | None) -> list[Port]:
        if port:
            return [instance.ports[port]] if port in instance.ports else []
        return [each for part in walk(instance.part) for each in part.ports]

    def _reached(self, sender: Instance, port: Element | None) -> set[Port | None]:
        """The ports that it feeds, also across the boundaries of composites. A leaf's ports all carry its error."""

        def onward(flow: Flow) -> list[Flow]:
            return [each for each in self._leaving[flow.target] if each.from_boundary != flow.to_boundary]

        ports = self._ports(sender, port if sender.part.parts else None)
        return {flow.target for flow in closure([f for each in ports for f in self._leaving[each]], onward)}

    def _leads(self, source: _ItemFlowEnd, targets: Iterable[Port]) -> bool:
        """Whether flows lead from the source to a target, through other parts too."""
        owner = {port: part for part in self._instances for port in part.ports}

        def onward(flow: Flow) -> list[Flow]:
            assert flow.target
            return [each for port in owner[flow.target].ports for each in self._leaving[port]]

        ports = (port for each in source.instances for port in self._ports(each, source.port))
        flows = closure([flow for port in ports for flow in self._leaving[port]], onward)
        return not {flow.target for flow in flows}.isdisjoint(targets)

    def _around(self, part: Part) -> list[Part]:
        """The part, then those that contain it."""
        return [part, *self._around(self._parent[part])] if part in self._parent else [part]

    def _nearest(self, end: _ItemFlowEnd, instances: list[Instance]) -> Iterator[tuple[Instance, Instance]]:
        """Pairs each instance with those of the end in the smallest part around it that has any besides itself."""
        within = defaultdict(list)
        for each in end.instances:
            for scope in self._around(each.part):
                within[scope].append(each)
        for instance in instances:
            near = ([e for e in within[scope] if e is not instance] for scope in self._around(instance.part))
            yield from ((instance, each) for each in next(filter(None, near), [instance]))


def _ports_named(item_flow: Element) -> list[bool]:
    return [any(map(is_port, item_flow.refs(side))) for side in reversed(_ENDS)]


def _is_realised(item_flow: Element) -> bool:
    return bool(item_flow.refs("realizingConnector") or item_flow.refs("realization"))


def _holder(end: Element) -> Element | None:
    return end.owner if is_port(end) else type_of(end) or end
