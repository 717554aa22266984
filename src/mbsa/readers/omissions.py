"""What a method's own logic leaves out of the model, and a pass must nevertheless survive."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property, partial

from mbsa.analysis.error_logic import parts_in_series
from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import LogicNode, Propagation, Query, inputs_of
from mbsa.analysis.requirement import Omission
from mbsa.core.graphs import closure
from mbsa.formats.xmi.model import Element
from mbsa.readers.shared import SharedModel

CONNECTORS, DEPENDENCIES = "what the connectors add to its logic", "the health dependencies"
UNCOVERED = "uncovered failures that defeat the redundancy"


def omissions(
    shared: SharedModel, requirement: Element, as_wired: Mapping[Query, Query] | None = None
) -> list[Omission]:
    """Those that the requirement's «Simplification» does not confirm."""
    confirmed = requirement.application("PRA", "Simplification")
    found = []
    if as_wired and not (confirmed and confirmed.boolean("connectors")):
        fix = "correct the logic or the connectors, or set `connectors` in «Simplification»"
        found.append(Omission(CONNECTORS, fix, lambda x: as_wired.get(x, x)))
    if shared.strained and not (confirmed and confirmed.boolean("healthDependencies")):
        fix = "improve the design, or set `healthDependencies` in «Simplification»"
        varied = shared.model.varied
        found.append(Omission(DEPENDENCIES, fix, lambda x: varied(x, includes=["dependencies"])))
    if shared.data.uncovered and not (confirmed and confirmed.boolean("coverage")):
        fix = "say with `is uncovered` what they do, or set `coverage` in «Simplification»"
        found.append(Omission(UNCOVERED, fix, partial(with_uncovered, shared)))
    return found


def with_uncovered(shared: SharedModel, query: Query) -> Query:
    """Where the logic does not say what an uncovered failure of one of its parts does, that alone fails a line."""
    below = {line: closure([line.logic], inputs_of) for line in query.lines if line.logic}
    told = {shared.mode_tests.get(node) for nodes in below.values() for node in nodes}
    untold = shared.untold_uncovered(filter(None, told))
    lines = []
    for line, nodes in below.items():
        assert line.logic
        more = [node for node in nodes if node in untold]
        lines.append((shared.model.gate("any", [line.logic, *more]) if more else line.logic, line.phases))
    is_same = [logic for logic, _ in lines] == [line.logic for line in below]
    return query if is_same else shared.model.varied(query, lines=lines)


def passing_states(shared: SharedModel, query: Query) -> list[Omission]:
    """Logic is read as each phase ends, which misses a state that comes and goes within one."""

    def lines(own: Query) -> list[tuple[LogicNode, list[str]]]:
        return [(shared.language.within_phase(x.logic), x.phases) for x in own.lines if x.logic]

    if [logic for logic, _ in lines(query)] == [line.logic for line in query.lines]:
        return []
    what = "the states that may come and go within a phase"
    fix = "improve the design, or divide the phase into shorter ones"
    return [Omission(what, fix, lambda x: shared.model.varied(x, lines=lines(x)))]


class AsWired:
    """What the connectors add to written logic: their votes, and the parts upstream that it names nowhere.

    `parts_at` has the parts whose failures the nodes of the logic state.
    """

    def __init__(self, shared: SharedModel, logic: Logic, parts_at: Mapping[int, Collection[str]]) -> None:
        self._shared, self._logic, self._parts_at = shared, logic, parts_at
        self._named = {part for parts in parts_at.values() for part in parts}
        self._copies: dict[Propagation, Propagation] = {}
        self._readers: dict[LogicNode, list[Propagation]] = defaultdict(list)
        votes = [node for node in shared.network.nodes if node.required]
        self._senders = {
            vote: [set(parts_in_series(source)) for source in shared.network.inputs(vote)] for vote in votes
        }
        for node in shared.network.nodes:
            for source in self._upstream(node):
                self._readers[source].append(node)
        additions = [*votes, *(node for node in shared.network.nodes if self._unnamed_failures(node))]
        self._spoilt: set[LogicNode] = set(closure(additions, self._readers.__getitem__))

    def causes(self, number: int) -> list[LogicNode]:
        """The further causes of a node of the logic."""
        network, parts = self._shared.network, self._shared.places.parts
        # Nothing flows from its parts to a composite that has no output.
        named = (
            x
            for x in sorted(self._parts_at.get(number, ()))
            if not parts[x].parts or network.has_output(parts[x])
        )
        states = (network.state[part] for part in named)
        return [
            *(self._copy(state) for state in states if state in self._spoilt),
            *self._votes_repeated_by(number),
        ]

    @cached_property
    def _both_ways(self) -> set[tuple[str, str]]:
        """A connector without a direction does not say which part depends on which."""
        owner, ends = (
            self._shared.network.wiring.owner,
            {(x.source, x.target) for x in self._shared.project.system.flows},
        )
        return {(owner[a].path, owner[b].path) for a, b in ends if a and b and (b, a) in ends}

    def _upstream(self, node: Propagation) -> list[Propagation]:
        return [
            each
            for each in self._shared.network.inputs(node)
            if (each.part, node.part) not in self._both_ways
        ]

    def _unnamed_failures(self, node: Propagation) -> list[LogicNode]:
        if node not in self._shared.network.struck or node.part in self._named:
            return []
        standby, events = self._shared.standby, self._shared.data.of[node.part]
        harmful = (event for event in events if event.can_occur and not event.harmless)
        return [standby.composed.get(event, event) for event in harmful]

    def _copy(self, root: Propagation) -> Propagation:
        """The connectors without the named parts' own failures, which the logic speaks of. Votes stay whole."""

        def following(node: Propagation) -> list[Propagation]:
            found = self._upstream(node) if node not in self._copies and not node.required else []
            return [each for each in found if each in self._spoilt]

        fresh = {node: following(node) for node in closure([root], following) if node not in self._copies}
        for node in fresh:
            copy = Propagation(origin=node.origin, name=node.name, part=node.part, sender=node.sender)
            self._copies[node] = node if node.required else copy
        for node in (each for each in fresh if not each.required):
            copy, sources = self._copies[node], set(node.sources)
            copy.own.extend(
                [*self._unnamed_failures(node), *(self._copies[x] for x in fresh[node] if x not in sources)]
            )
            copy.sources.extend([self._copies[each] for each in fresh[node] if each in sources])
            self._shared.model.gates.append(copy)
        return self._copies[root]

    def _votes_repeated_by(self, number: int) -> list[LogicNode]:
        """A gate repeats a vote if two of its inputs are about different sources of that vote."""
        nodes = self._logic.nodes
        if nodes[number].kind not in ("and", "at_least") or not self._senders:
            return []

        def series(at: int) -> tuple[int, ...]:
            return nodes[at].inputs if nodes[at].kind == "or" else ()

        sides = [
            {part for at in closure([side], series) for part in self._parts_at.get(at, ())}
            for side in nodes[number].inputs
        ]
        found: list[LogicNode] = []
        for vote, sources in self._senders.items():
            shared = set.intersection(*sources) if sources else set()
            about = [
                frozenset(at for at, own in enumerate(sources) if side & (own - shared)) for side in sides
            ]
            if all(about) and len(set(about)) > 1:
                found.append(vote)
        return found
