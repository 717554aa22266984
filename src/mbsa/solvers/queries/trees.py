"""A requirement as a static fault tree, for pictures and for export.

On a single route the tree has the very probability that the verdict rests on: an event appears once for each
stretch of phases after which the logic reads it, and what a standby group decides becomes computed events.
Otherwise the phases are merged, and the tree only illustrates.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from mbsa.analysis.fault_tree import BasicEvent, Event, FaultTree, Gate
from mbsa.analysis.features import Feature
from mbsa.analysis.logic_to_tree import from_logic
from mbsa.analysis.metamodel import FailureEvent, LogicNode, Propagation
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Claim
from mbsa.solvers.diagram.lasting import LastingFaults
from mbsa.solvers.diagram.structure import Hazards, Structure
from mbsa.solvers.diagram.unrolling import FINENESS, Bundle, Outcome, Span
from mbsa.solvers.queries.capabilities import DIAGRAM
from mbsa.solvers.queries.contributions import Contributions, Decisive
from mbsa.solvers.queries.cut_sets import Fault

EXACT = "The verdict rests on this tree."
MERGED = "Each fault has its mean exposure and no recovery; the verdict does not rest on this tree."
_ONE_ROUTE = {Feature.LOOPS, Feature.BRANCHES, Feature.GUARDS, Feature.CURVE}


def fault_tree(claim: Claim, terms: Decisive) -> FaultTree:
    trees = [_exact(claim, each) or _merged(claim, each) for _, _, each in terms]
    tree = trees[0] if len(terms) == terms[0][1] == 1 else _weighted(claim, terms, trees)
    taken: Counter[str] = Counter()
    for event in reversed(tree.events):
        taken[name := event.name] += 1
        event.name += f" ({taken[name]})" * (taken[name] > 1)
    return tree


def _sources(cut: Slice) -> dict[int, LogicNode]:
    """A gate of the model for each node of the slice's logic. Of equal gates, the one nearest to the events."""
    found: dict[int, LogicNode] = {}
    for setting in dict.fromkeys(map(cut.setting, cut.phases)):
        for gate, node in cut.logic.known(setting).items():
            if gate.name:
                found.setdefault(node, gate)
    return found


def _title(gate: LogicNode, cut: Slice, node: int) -> str:
    if not isinstance(gate, Propagation):
        return gate.name
    place, kind = gate.name.partition(":")[0], cut.logic.logic.nodes[node]
    failed = kind.minimum or (len(kind.inputs) if kind.kind == "and" else 1)
    return f"{place}: {failed} of {len(kind.inputs)} failed" if gate.required else f"{place} in error"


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
    names = {sets.copies[node]: _title(gate, cut, node) for node, gate in reversed(sources.items())}
    tree = from_logic(sets.logic, sets.top, claim.id, claim.location, basic, names)
    return _labelled(tree, {gate.name: gate.text for gate in sources.values()}, MERGED)


def _exact(claim: Claim, contributions: Contributions) -> FaultTree | None:
    cut, effort = contributions.cut, contributions.effort
    if not DIAGRAM.takes(cut) or cut.features & _ONE_ROUTE:
        return None
    try:
        structure = Structure.as_drawn(cut)
        bundles = LastingFaults(structure, effort.settings).points[-1][0]
        if len(bundles) != 1:
            return None
        (bundle,) = bundles
        fails = bundle.chances(Hazards(structure, cut.parameters), FINENESS, effort.deadline)[0][:, 0, 0]
    except Undecided:
        return None
    sources, chances = _sources(cut), dict(zip(bundle.diagram.events, fails.tolist(), strict=True))
    hours = sum(cut.schedule.hours(cut.phases[leg.stage]) for step in bundle.steps for leg in step)
    spans = Counter(key.owner for key in chances if isinstance(key, Span))

    def basic(key: Span | Outcome) -> BasicEvent:
        if isinstance(key, Outcome):
            return _computed(key, bundle, cut, sources, chances[key])
        event: FailureEvent = key.owner
        name = event.name + (f" {_when(cut, bundle, key.first, key.last)}" if spans[event] > 1 else "")
        made = BasicEvent(origin=event.origin, name=name, label=event.text)
        if event.on_demand or event.predestined or chances[key] == 1:
            made.probability = chances[key]
        else:
            made.law, made.rate = "exponential", -math.log1p(-chances[key]) / hours
        return made

    named = {new: old for new, old in bundle.tree.origins.items() if old in sources}
    names = {new: _title(sources[old], cut, old) for new, old in named.items()}
    tree = from_logic(bundle.tree.logic, bundle.tree.top, claim.id, claim.location, basic, names)
    tree.mission_time = hours
    return _labelled(tree, {gate.name: gate.text for gate in sources.values()}, EXACT)


def _when(cut: Slice, bundle: Bundle, first: int, last: int) -> str:
    begin, end = (cut.stages[leg.stage].phase for leg in (bundle.steps[first][0], bundle.steps[last][-1]))
    return f"in {begin}" if begin == end else f"from {begin} to {end}"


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
    return BasicEvent(origin=group.keys[0].origin, name=name, label=label, probability=chance)


def _text(cut: Slice, sources: dict[int, LogicNode], number: int) -> str:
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
    label = EXACT if all(tree.top and tree.top.label == EXACT for tree in trees) else MERGED
    top = added(Gate(name=claim.id, label=label, inputs=branches, **about))
    return FaultTree(name=claim.id, top=top, events=events, **about)
