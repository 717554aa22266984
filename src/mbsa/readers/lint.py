"""Checks for requirements that follow the connectors. Each finds a slip that would lower a risk."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from mbsa.analysis.metamodel import FailureEvent, LogicGate, LogicNode, Propagation
from mbsa.analysis.requirement import QuantifiedRequirement
from mbsa.core.diagnostics import Location, listed
from mbsa.core.graphs import closure
from mbsa.design import rules as design_rules
from mbsa.design.metamodel import Part
from mbsa.design.wiring import walk
from mbsa.formats.xmi.model import Application
from mbsa.readers.rules import UNUSED_COVERAGE
from mbsa.readers.shared import SharedModel
from mbsa.readers.udp import rules

_GIVE_RATE = "set failureRate in «UdpComponent», or confirm it with «NeverFails»"


def check_connectors(shared: SharedModel, requirements: Sequence[QuantifiedRequirement]) -> None:
    diagnostics, lint = shared.project.diagnostics, _Lint(shared)
    is_sound = not diagnostics.error_count
    shared.network.wiring.check(diagnostics)
    if is_sound:
        lint.check_rates(requirements)
    lint.check_sources()
    if not diagnostics.error_count:
        lint.check_omissions(_roots(shared, requirements))


def check_dead_ends(shared: SharedModel, requirements: Sequence[QuantifiedRequirement]) -> None:
    """A hazard list is about the whole aircraft, so a part that it never reaches has probably lost a flow."""
    if not shared.project.diagnostics.error_count:
        _Lint(shared).check_dead_ends(_roots(shared, requirements))


def _roots(shared: SharedModel, requirements: Sequence[QuantifiedRequirement]) -> list[LogicNode | None]:
    lines = [line.logic for each in requirements for query in each.queries for line in query.lines]
    return [*lines, *(branch.guard for branch in shared.model.branches)]


def _failing_parts(nodes: Iterable[LogicNode]) -> set[str]:
    return {path for node in nodes if isinstance(node, FailureEvent) for path in node.parts}


class _Lint:
    def __init__(self, shared: SharedModel) -> None:
        self._shared, self._project, self._add = shared, shared.project, shared.project.diagnostics.add
        self._inputs, self._network = shared.slicer.logic.inputs, shared.network
        self._configurations = {
            phase.configuration or "all parts active": frozenset(phase.inactive)
            for phase in shared.phases.values()
        } or {"all parts active": frozenset()}

    def _upstream(self, roots: Iterable[LogicNode | None]) -> list[LogicNode]:
        def read(node: LogicNode) -> list[LogicNode]:
            return [] if isinstance(node, LogicGate) and node.kind == "omitted" else self._inputs(node)

        return closure(filter(None, roots), read)

    def _unrated(self, nodes: Iterable[LogicNode]) -> list[str]:
        parts = [part for node in nodes if (part := self._shared.data.unrated.get(node))]
        for part in (each for each in parts if each.lost_type):
            message = f"{part.path} matters to a requirement, but its type {part.lost_type} is not found"
            self._add(design_rules.NEEDED_LINK, part.origin, message, "correct its name, or restore its file")
        return [part.path for part in parts]

    def _exposed(self, nodes: list[LogicNode]) -> set[LogicNode]:
        """Those of the nodes that some failure reaches."""
        readers, starts = defaultdict(list), []
        for node in nodes:
            for each in self._inputs(node):
                readers[each].append(node)
            if isinstance(node, FailureEvent):
                starts += [node] * node.can_occur
        return set(closure(starts, readers.__getitem__))

    def check_rates(self, requirements: Sequence[QuantifiedRequirement]) -> None:
        """Failure data that are missing upstream of a requirement or a guard. One warning names all."""
        names: dict[str, None] = {}
        users: dict[str, Location] = {}
        for requirement in requirements:
            claim = requirement.claim
            roots = [
                (case.part, [x.logic for q in case.queries for x in q.lines]) for case in requirement.cases
            ]
            upstream = self._upstream(root for _, own in roots for root in own)
            exposed = self._exposed(upstream)
            if safe := list(
                dict.fromkeys(part or claim.id for part, own in roots if exposed.isdisjoint(own))
            ):
                message = f"neither {listed(safe)} nor anything upstream has a failure rate"
                self._add(rules.NO_RATE, claim.location, message, "set failureRate in «UdpComponent»")
            elif found := self._unrated(upstream):
                names, users[claim.id] = names | dict.fromkeys(found), claim.location
        graph = self._shared.slicer.graph
        for phase in graph.phases:
            if found := self._unrated(self._upstream(graph.routing(phase).guards)):
                names, users[f"the guards after {phase.name}"] = names | dict.fromkeys(found), phase.origin
        if names:
            parts = ", ".join(path for path in self._shared.places.parts if path in names)
            message = (
                f"taken never to fail for want of a failure rate, upstream of {listed(list(users))}: {parts}"
            )
            self._add(rules.UNRATED, next(iter(users.values())), message, _GIVE_RATE)

    def check_sources(self) -> None:
        """This is checked after errors too, since it tells why logic is true though nothing has failed."""
        for vote in (each for each in self._shared.network.nodes if each.required):
            for name, inactive in self._configurations.items():
                if (
                    vote.part not in inactive
                    and (count := len(self._network.inputs(vote, inactive))) < vote.required
                ):
                    message = f"{vote.place} requires {vote.required} sources but has {count} ({name})"
                    fix = "lower `required`, or connect more; a composite's port counts as one source"
                    self._add(rules.TOO_FEW, vote.origin, message, fix)

    def check_omissions(self, roots: list[LogicNode | None]) -> None:
        """What the model holds but no requirement's number reflects."""
        upstream = self._upstream(roots)
        self._check_blocks()
        self._check_loose_parts(_failing_parts(upstream))
        self._check_inputs({node.name for node in upstream if isinstance(node, Propagation)})
        self._check_votes(upstream)
        self._check_phases()

    def _check_blocks(self) -> None:
        project = self._project
        unused = [
            data
            for data in project.model.applications("UDP", "UdpComponent")
            if data.base.metaclass != "Port" and not project.instances(data.base) and data.real("failureRate")
            # A library in another file is expected to offer more than one system uses.
            if data.document is project.model.documents[0]
        ]
        if unused:
            message = f"no part of the system has the failure rate of {listed([d.base.name for d in unused])}"
            fix = "if it belongs to the system, make it a composite property that a block owns"
            self._add(rules.RATE_UNUSED, unused[0].location, message, fix)

    def _check_loose_parts(self, counted: set[str]) -> None:
        wiring = self._shared.network.wiring
        loose = [
            part
            for part in self._project.parts[1:]
            if part.path not in counted and part.failure_rate and not part.parts
            if any(port.direction == "out" for port in part.ports)
            and not any(map(wiring.is_output, part.ports))
        ]
        if loose:
            message = f"no requirement counts {listed([part.path for part in loose])}: no output is connected"
            self._add(rules.RATE_UNUSED, loose[0].origin, message, "connect it to what depends on it")

    def check_dead_ends(self, roots: list[LogicNode | None]) -> None:
        """A part with an output port of its own is left to `_check_loose_parts`."""
        counted, wiring = _failing_parts(self._upstream(roots)), self._network.wiring

        def dead_ends(part: Part) -> list[Part]:
            rated = {each.path for each in walk(part) if each.failure_rate}
            if rated and rated.isdisjoint(counted) and not wiring.sends(part):
                return [part] if part.parts or all(port.direction != "out" for port in part.ports) else []
            return [found for child in part.parts for found in dead_ends(child)]

        if ends := [found for part in self._project.parts[0].parts for found in dead_ends(part)]:
            message = (
                f"no requirement counts {listed([part.path for part in ends])}, from which no flow leads"
            )
            fix = "add a flow to what depends on it, or name it in a failure condition"
            self._add(rules.RATE_UNUSED, ends[0].origin, message, fix)

    def _check_inputs(self, upstream: set[str]) -> None:
        """A part with no input connected is plainly a source; one that lacks only some may have lost a connector."""
        arriving = self._shared.network.wiring.arriving
        for part in (each for each in self._project.parts if each.path in upstream):
            inputs = [port for port in part.ports if port.direction == "in"]
            for port in inputs if any(arriving[port] for port in inputs) else ():
                if not (arriving[port] or port.required):
                    message = (
                        f"nothing is connected to the input {part.block}.{port.name}, so it is never bad"
                    )
                    self._add(rules.UNCONNECTED, port.origin, message, "connect it or remove it")

    def _check_votes(self, upstream: list[LogicNode]) -> None:
        """A source with no part behind it would be a perfect spare."""
        votes = [node for node in upstream if isinstance(node, Propagation) and node.required]
        for name, inactive in self._configurations.items():
            for vote in votes:
                sources = self._network.inputs(vote, inactive)
                if perfect := [each.place for each in sources if not self._has_part(each, inactive)]:
                    message = (
                        f"{vote.place} counts {listed(perfect)} as a source that never fails, "
                        f"since no active part feeds it ({name})"
                    )
                    fix = "model what feeds it as a part, or switch off the whole composite"
                    self._add(rules.PERFECT_SOURCE, vote.origin, message, fix)

    def _has_part(self, source: Propagation, inactive: frozenset[str]) -> bool:
        """Whether something behind it could fail, or a vote behind it lacks sources."""
        network, data, parts = self._network, self._shared.data, self._shared.places.parts

        def is_fallible(node: Propagation) -> bool:
            is_struck = node in network.struck and bool(data.of[node.part] or not parts[node.part].parts)
            return is_struck or len(network.inputs(node, inactive)) < node.required

        return any(
            map(
                is_fallible,
                closure([source], lambda x: [] if is_fallible(x) else network.inputs(x, inactive)),
            )
        )

    def _check_phases(self) -> None:
        graph = self._shared.slicer.graph
        onward = {node: graph.routing(node).outcomes.values() for node in (graph.initial, *graph.phases)}
        if any(each.flaw for outcomes in onward.values() for each in outcomes):
            return  # the check of the mission says what is wrong
        flown = set(
            closure([graph.initial], lambda node: [x for each in onward[node] for x in each.chances if x])
        )
        for phase in (each for each in graph.phases if each not in flown):
            fix = "check the decisions before it: a «UdpControlFlow» with no probability takes all"
            self._add(
                rules.NEVER_CHOSEN, phase.origin, f"every way to {phase.name} has a probability of 0", fix
            )


def check_coverage(shared: SharedModel) -> None:
    """The connectors take an uncovered failure for any other, so only logic can let it defeat a redundancy."""
    unused: dict[Application, list[str]] = {}
    untold = {path for event in shared.untold_uncovered(shared.mode_tests.values()) for path in event.parts}
    for path, part in shared.places.parts.items():
        coverage = shared.project.annotation(part, "Certification", "Coverage")
        if coverage and path in untold:
            unused.setdefault(coverage, []).append(path)
    for coverage, paths in unused.items():
        message = f"an uncovered failure of {listed(paths)} defeats no redundancy, since no logic names it"
        fix = f"add `any({coverage.base.name} is uncovered)` to the failure conditions that it brings about"
        shared.project.diagnostics.add(UNUSED_COVERAGE, coverage.location, message, fix)
