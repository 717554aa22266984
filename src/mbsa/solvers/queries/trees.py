"""A requirement as a static fault tree, for pictures and for export.

Where faults last, the tree has the very probability that the verdict rests on. It has a branch for each route of
the mission, an event appears once for each stretch of phases after which the logic reads it, and what a standby
group decides becomes computed events. Otherwise the phases are merged, and the tree only illustrates.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

from mbsa.analysis.fault_tree import BasicEvent, Event, FaultTree, Gate
from mbsa.analysis.features import Feature
from mbsa.analysis.logic import Logic
from mbsa.analysis.logic_to_tree import from_logic
from mbsa.analysis.metamodel import FailureEvent, LogicNode, Propagation
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided, listed
from mbsa.core.results import Claim
from mbsa.solvers.diagram.routes import Route, Walk
from mbsa.solvers.diagram.structure import Hazards, Leg, Structure
from mbsa.solvers.diagram.sums import FINENESS, Bundle, RouteSums
from mbsa.solvers.diagram.unrolling import Outcome, Span
from mbsa.solvers.faulttree.engine import SharedDiagram
from mbsa.solvers.queries.capabilities import DIAGRAM
from mbsa.solvers.queries.choice import Effort
from mbsa.solvers.queries.contributions import Contributions, Decisive
from mbsa.solvers.queries.cut_sets import Fault

EXACT = "The verdict rests on this tree."
SUMMED = "The verdict rests on the sum of this tree's routes, each of which has its own copy of the events."
MERGED = (
    "This is the logic behind the verdict, with its phases merged. Each fault has its mean exposure and no "
    "recovery, so the verdict does not rest on this tree's probabilities."
)
BY_THE_END, ON_ROUTE = " by the end of ", ", on the "
"""What a gate's name has before its phase and before its route."""
_MOST_ROUTES, _FEW_INPUTS, _LONGEST_TITLE = 16, 3, 64


def fault_tree(claim: Claim, terms: Decisive, merged: bool = False) -> FaultTree:
    trees = [(not merged and _exact(claim, each)) or _merged(claim, each) for _, _, each in terms]
    tree = trees[0] if len(terms) == terms[0][1] == 1 else _weighted(claim, terms, trees)
    taken: Counter[str] = Counter()
    for event in reversed(tree.events):
        taken[name := event.name] += 1
        event.name += f" ({taken[name]})" * (taken[name] > 1)
    return tree


def _sources(cut: Slice) -> dict[int, LogicNode]:
    """A gate of the model for each node of the slice's logic. Of equal gates, the one nearest to the events.

    A composite speaks for the last part in it, though.
    """
    found: dict[int, LogicNode] = {}
    for setting in dict.fromkeys(map(cut.setting, cut.phases)):
        for gate, node in cut.logic.known(setting).items():
            if gate.name and _is_inside(found.setdefault(node, gate), gate):
                found[node] = gate
    return found


def _is_inside(inner: LogicNode, outer: LogicNode) -> bool:
    if not (isinstance(inner, Propagation) and isinstance(outer, Propagation)) or inner.required:
        return False
    return inner.part.startswith(f"{outer.part}.") or (
        outer.name == outer.part == inner.part and not outer.required
    )


def _title(gate: LogicNode, cut: Slice, node: int) -> str:
    if not isinstance(gate, Propagation):
        return gate.name
    place, kind = gate.place, cut.logic.logic.nodes[node]
    failed = kind.minimum or (len(kind.inputs) if kind.kind == "and" else 1)
    return f"{place}: {failed} of {len(kind.inputs)} failed" if gate.required else f"{place} in error"


def _spelt_out(cut: Slice, sources: Mapping[int, LogicNode], number: int) -> str:
    """A title for a gate without a name, from those of a few inputs. Empty if they do not give one."""
    inputs = cut.logic.logic.nodes[number].inputs
    is_short = 0 < len(inputs) <= _FEW_INPUTS and all(each in sources for each in inputs)
    text = _text(cut, sources, number) if is_short else ""
    return "" if len(text) > _LONGEST_TITLE else text[1:-1] if text.startswith("(") else text


def _labelled(tree: FaultTree, texts: dict[str, str], label: str) -> FaultTree:
    for event in (each for each in tree.events if isinstance(each, Gate) and texts.get(each.name)):
        event.label = texts[event.name]
    assert tree.top
    tree.top.label = label
    return tree


def _merged(claim: Claim, contributions: Contributions) -> FaultTree:
    cut, sets = contributions.cut, contributions.cut_sets

    def basic(fault: Fault) -> BasicEvent:
        first = fault.events[0]
        return BasicEvent(
            origin=first.origin, name=fault.name, label=first.text, probability=sets.chances[fault]
        )

    sources = {node: gate for node, gate in _sources(cut).items() if node in sets.copies}
    names = {new: text for node, new in sets.copies.items() if (text := _spelt_out(cut, sources, node))}
    for top in dict.fromkeys(sets.tops):
        phases = [stage.phase for stage, own in zip(cut.stages, sets.tops, strict=True) if own == top]
        names[top] = f"failure in {listed(list(dict.fromkeys(phases)), 3)}"
    names |= {sets.copies[node]: _title(gate, cut, node) for node, gate in reversed(sources.items())}
    tree = from_logic(sets.logic, sets.top, claim.id, claim.location, basic, names)
    return _labelled(tree, {gate.name: gate.text for gate in sources.values()}, MERGED)


def _exact(claim: Claim, contributions: Contributions) -> FaultTree | None:
    cut, effort = contributions.cut, contributions.effort
    if not DIAGRAM.takes(cut) or Feature.LOOPS in cut.features:
        return None
    try:
        structure = Structure.as_drawn(cut)
        walked = Walk(structure, effort.settings, effort.deadline).routes(
            [stage.target for stage in structure.stages], cut.times[-1] if cut.times else None
        )
        routes = {route: x for route, x in walked.ended.items() if any(step.target for step in route)}
        if walked.unexplored or not 0 < len(routes) <= _MOST_ROUTES:
            return None
        joined = _RouteTree(structure, routes, effort)
        if joined.are_routes_disjoint():
            return joined.tree(claim, EXACT)
        return _RouteTree(structure, routes, effort, is_shared=False).tree(claim, SUMMED)
    except Undecided:
        return None


class _Leaf(NamedTuple):
    """An event of the tree. Routes that begin alike have the same leaves up to where they part."""

    owner: object
    detail: object


class _RouteTree:
    """One logic for all routes: the failure occurs if a route is flown and fails."""

    def __init__(
        self, structure: Structure, routes: Mapping[Route, float], effort: Effort, is_shared: bool = True
    ) -> None:
        self._cut, self._structure, self._effort = structure.cut, structure, effort
        self._logic, self._sources = Logic(), _sources(structure.cut)
        self._events: dict[_Leaf, BasicEvent] = {}
        self._spans: dict[_Leaf, tuple[str, str]] = {}
        """The first and the last phase in which each leaf's fault occurs."""
        self._titles: dict[int, tuple[str, str, str]] = {}
        """For a node, its title, the phase at whose end it is read, and a route that reads it."""
        self._conditions: list[int] = []
        """For each route, that it is the one flown."""
        self._faults: set[int] = set()
        self._is_shared = is_shared
        self._hours = 0.0
        sums, hazards = RouteSums(structure, effort.settings), Hazards(structure, self._cut.parameters)
        phases = {route: [self._phase(leg) for step in route for leg in step.legs] for route in routes}
        everywhere = set.intersection(*map(set, phases.values()))
        branches, chosen = [], defaultdict[object, list[int]](list)
        left = defaultdict[object, float](lambda: 1.0)
        for route, weight in routes.items():
            via = listed([name for name in dict.fromkeys(phases[route]) if name not in everywhere], 3)
            name = f"the route via {via}" if via else "the shortest route"
            top = self._copied(sums.bundles({route: weight})[0], hazards, name)
            # The guards tell routes apart that read them differently. Chance chooses among the others.
            readings = tuple(step.literals for step in route if step.literals)
            choice = [self._logic.negate(each) for each in chosen[readings]]
            if weight < left[readings] * (1 - 1e-12):
                leaf = _Leaf(None, route)
                label = "The chance of this route, given none of those before it." * bool(choice)
                self._events[leaf] = BasicEvent(
                    name=f"{name} is chosen", label=label, probability=weight / left[readings]
                )
                chosen[readings].append(self._logic.event(leaf))
                choice.append(chosen[readings][-1])
            left[readings] -= weight
            # The first input of a guarded route's top is its failure, and the others are the guards' readings.
            node = self._logic.nodes[top]
            failure, *held = node.inputs if readings and node.kind == "and" else [top]
            self._conditions.append(self._logic.all_of([*held, *choice]))
            branches.append(self._logic.all_of([failure, *held, *choice]))
            if self._logic.nodes[failure].kind == "or":
                self._titles.setdefault(failure, (f"failure in any phase of {name}", "", name))
            if len(routes) > 1:
                self._titles[branches[-1]] = f"failure on {name}", "", name
        self._top = self._logic.any_of(branches)

    def _phase(self, leg: Leg) -> str:
        return self._cut.stages[leg.stage].phase

    def _copied(self, bundle: Bundle, hazards: Hazards, route: str) -> int:
        """The top of one route's tree, in the common logic."""
        cut, own = self._cut, bundle.tree.logic
        fails = bundle.chances(hazards, FINENESS, self._effort.deadline)[0][:, 0, 0]
        chances = dict(zip(bundle.events, fails.tolist(), strict=True))
        hours = sum(cut.schedule.hours(cut.phases[leg.stage]) for step in bundle.steps for leg in step)
        self._hours = max(self._hours, hours)
        guards = {guard: stage.phase for stage in self._structure.stages for guard in stage.guards}
        targets = {stage.target for stage in self._structure.stages}
        copies = {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
        for number in own.below([bundle.tree.top]):
            node = own.nodes[number]
            if isinstance(key := node.key, Span | Outcome):
                copies[number] = self._logic.event(self._leaf(key, bundle, chances[key]))
            elif node.inputs:
                copies[number] = copy = self._logic.like(node, [copies[each] for each in node.inputs])
                if (origin := bundle.tree.origins.get(number)) is None:
                    continue
                legs = bundle.steps[bundle.tree.read_in[number]]
                end = self._phase(legs[-1]) if legs else ""
                if origin in self._sources:
                    self._titles[copy] = _title(self._sources[origin], cut, origin), end, route
                    if self._structure.logic.nodes[origin].kind == "event":
                        self._faults.add(copy)
                elif origin in guards:
                    self._titles[copy] = f"the guard after {guards[origin]} reads error", "", route
                elif text := "the failure" if origin in targets else _spelt_out(cut, self._sources, origin):
                    self._titles[copy] = text, end, route
        return copies[bundle.tree.top]

    def _leaf(self, key: Span | Outcome, bundle: Bundle, chance: float) -> _Leaf:
        if isinstance(key, Outcome):
            made = _computed(key, bundle, self._cut, self._sources, chance)
            leaf = _Leaf(key.owner, (key.number, made.name, chance))
        else:
            legs = [leg for step in bundle.steps[key.first : key.last + 1] for leg in step]
            before = tuple(leg for step in bundle.steps[: key.first] for leg in step)
            event: FailureEvent = key.owner
            name = f"{event.name} lasts" if key.persists else event.name
            made = BasicEvent(
                origin=event.origin, name=name, label=event.text, probability=chance, fault=event.name
            )
            if not (event.on_demand or event.predestined or key.persists or chance == 1):
                made.law = "exponential"
            leaf = _Leaf(event, (before, tuple(legs), key.persists))
        leaf = leaf if self._is_shared else leaf._replace(detail=(leaf.detail, bundle))
        self._events.setdefault(leaf, made)
        if isinstance(key, Span):
            self._spans[leaf] = (self._phase(legs[0]), self._phase(legs[-1])) if legs else ("", "")
        return leaf

    def are_routes_disjoint(self) -> bool:
        """They are not if two of them divide a fault that a guard reads into different pieces."""
        both = self._logic.any_of(self._logic.all_of(pair) for pair in combinations(self._conditions, 2))
        if both <= Logic.TRUE:
            return both == Logic.FALSE
        diagram = SharedDiagram(self._logic, [both], self._effort.settings, group=lambda x: x.owner)
        return not diagram.probabilities([0.5] * len(diagram.events))[0]

    def tree(self, claim: Claim, label: str) -> FaultTree:
        """A name tells the phases only where several events or gates would have it."""
        uses = Counter(leaf.owner for leaf in self._spans)
        for leaf, (begin, end) in self._spans.items():
            event = self._events[leaf]
            if uses[leaf.owner] > 1:
                when = f"in {begin}" if begin == end else f"from {begin} to {end}"
                event.name += f" {when}" if begin else " at the outset"
            if event.law == "exponential":
                event.rate, event.probability = -math.log1p(-event.probability) / self._hours, 0.0
        names, texts = {}, {gate.name: gate.text for gate in self._sources.values()}
        by_title = Counter(each[:1] for each in self._titles.values())
        by_phase = Counter(each[:2] for each in self._titles.values())
        for node, (title, end, route) in self._titles.items():
            names[node] = title
            if end and (by_title[title,] > 1 or node in self._faults):
                names[node] += f"{BY_THE_END}{end}" + f"{ON_ROUTE}{route.removeprefix('the ')}" * (
                    by_phase[title, end] > 1
                )
            texts[names[node]] = texts.get(title, "")
        tree = from_logic(self._logic, self._top, claim.id, claim.location, self._events.__getitem__, names)
        tree.mission_time = self._hours
        if isinstance(tree.top, Gate):
            tree.top.is_disjoint = len(self._conditions) > 1 and tree.top.kind == "or"
        return _labelled(tree, texts, label)


def _computed(
    key: Outcome, bundle: Bundle, cut: Slice, sources: dict[int, LogicNode], chance: float
) -> BasicEvent:
    """One outcome of a group of dependent events, named for what then holds."""
    tree, group = bundle.tree, key.owner
    parts = {part for event in group.keys for part in event.parts}
    spares = [each.name for each in cut.slicer.model.standby if not parts.isdisjoint(each.members)]
    first: dict[int, str] = {}
    for step, view in enumerate(tree.outcomes[group][key.number]):
        for node, holds in zip(tree.shown[group][step], tree.views[group][step][0][view], strict=True):
            when = f" by the end of {cut.stages[bundle.steps[step][-1].stage].phase}" * (
                len(bundle.steps) > 1
            )
            if holds:
                first.setdefault(node, _text(cut, sources, node) + when)
    label = f"Computed from the Markov chain of {', '.join(dict.fromkeys(each.name for each in group.keys))}"
    if len(tree.outcomes[group]) > 2:
        label += ". Its outcomes exclude each other, so this is the chance given none of those before it"
    name = ": ".join(filter(None, [", ".join(spares), "; ".join(first.values()) or "no loss"]))
    fault = f"the chain of {group.keys[0].name}"
    return BasicEvent(origin=group.keys[0].origin, name=name, label=label, probability=chance, fault=fault)


def _text(cut: Slice, sources: Mapping[int, LogicNode], number: int) -> str:
    node = cut.logic.logic.nodes[number]
    if number in sources:
        return _title(sources[number], cut, number)
    inputs = [_text(cut, sources, each) for each in node.inputs]
    if node.kind in ("and", "or"):
        return f"({f' {node.kind.upper()} '.join(inputs)})"
    return f"NOT {inputs[0]}" if node.kind == "not" else f"{node.minimum} of ({', '.join(inputs)})"


def _weighted(claim: Claim, terms: Decisive, trees: list[FaultTree]) -> FaultTree:
    """The terms are conditions that exclude each other, unless their weights sum to more than 1."""
    events = [event for tree in trees for event in list(tree.events)]

    def added(event: Event) -> Event:
        events.append(event)
        return event

    about: dict[str, Any] = {"origin": claim.location}
    branches, earlier, left = [], list[Event](), 1.0
    is_exclusive = sum(weight for _, weight, _ in terms) <= 1 + 1e-9
    for at, ((name, weight, _), tree) in enumerate(zip(terms, trees, strict=True), 1):
        assert tree.top
        for event in (
            each for each in tree.events if isinstance(each, BasicEvent) and each.law == "exponential"
        ):
            event.law, event.probability = "demand", -math.expm1(-event.rate * tree.mission_time)
        tree.top.name = tree.top.name.replace(claim.id, f"the failure, given {name}")
        arises = added(
            BasicEvent(name=name, probability=min(1.0, weight / left) if left > 0 else 0.0, **about)
        )
        branches.append(
            added(Gate(name=f"{name} missed", kind="and", inputs=[arises, *earlier, tree.top], **about))
        )
        if is_exclusive and at < len(terms):
            earlier.append(added(Gate(name=f"not {name}", kind="not", inputs=[arises], **about)))
            left -= weight
    label = max((tree.top.label for tree in trees if tree.top), key=[EXACT, SUMMED, MERGED].index)
    top = added(Gate(name=claim.id, label=label, inputs=branches, **about))
    return FaultTree(name=claim.id, top=top, events=events, **about)
