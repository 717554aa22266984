"""Open-PSA's substitutions: delete terms, recovery rules and exchange events."""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Sequence
from dataclasses import dataclass
from typing import Any

from mbsa.analysis.fault_tree import BasicEvent, Event, Gate, HouseEvent
from mbsa.analysis.tree_to_logic import bottom_up
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.events import Events, constant
from mbsa.formats.openpsa.index import Definition


@dataclass(frozen=True)
class Substitution:
    """In a cut set that meets the hypothesis, `target` takes the place of `source`."""

    definition: Definition
    hypothesis: Event
    holds: Callable[[Container[Any]], bool]
    """Whether the hypothesis is true when just these basic events have occurred."""
    source: frozenset[Event]
    target: Event
    """A basic event, or a house event for a constant."""


def read_substitutions(events: Events) -> list[Substitution]:
    found = []
    for definition in events.index.definitions["substitution"]:
        with events.index:
            found.append(_substitution(events, definition))
    return found


def constrained(events: Events, top: Event, substitutions: Sequence[Substitution]) -> Event:
    """The top under the substitutions that have no source: each is the constraint "hypothesis implies target".

    One that no cut set of this top can meet is left out, since it would only lower the probability.
    """
    waiting, constraints = [each for each in substitutions if not each.source], []
    possible = set(bottom_up([top])) if waiting else set()
    while met := [each for each in waiting if each.holds(possible)]:
        waiting = [each for each in waiting if each not in met]
        for each in met:
            possible.add(each.target)
            unmet = events.add(each.definition, Gate(kind="not", inputs=[each.hypothesis]))
            constraints.append(events.add(each.definition, Gate(kind="or", inputs=[unmet, each.target])))
    if not constraints:
        return top
    return events.add(substitutions[0].definition, Gate(kind="and", inputs=[top, *constraints]))


def substituted(cut_set: Collection[Any], substitutions: Sequence[Substitution]) -> set[Any]:
    """A cut set under the substitutions that have a source. Each hypothesis is tested on the cut set as it was."""
    met = [each for each in substitutions if each.source and each.holds(cut_set)]
    return set(cut_set).difference(*(each.source for each in met)) | {each.target for each in met}


def _substitution(events: Events, owner: Definition) -> Substitution:
    parts = owner.arguments(owner.xml, 2, 3)
    if [part.tag for part in parts if part.tag != "source"] != ["hypothesis", "target"]:
        message = "a substitution holds <hypothesis>, perhaps <source>, and <target>"
        raise owner.error(rules.MALFORMED, owner.xml, message, "give these, in this order")
    by_tag = {part.tag: part for part in parts}

    def basic(xml: Any) -> Event:
        if xml.tag not in ("basic-event", "event"):
            raise owner.unsupported(xml)
        return events.defined[events.index.find(owner, xml, "basic-event")]

    hypothesis = events.formula(owner, owner.only(by_tag["hypothesis"]))
    source = frozenset(map(basic, owner.arguments(by_tag["source"], 1, None) if "source" in by_tag else ()))
    xml = owner.only(by_tag["target"])
    target = (
        events.add(owner, HouseEvent(state=constant(owner, xml))) if xml.tag == "constant" else basic(xml)
    )
    tested = bottom_up([hypothesis])
    if any(isinstance(each, Gate) and each.kind in ("not", "xor") for each in tested):
        raise owner.unsupported(by_tag["hypothesis"], "a negation in a hypothesis")
    members = {member for group in events.tree.common_causes for member in group.members}
    if source and not members.isdisjoint([*tested, *source, target]):
        raise owner.unsupported(
            owner.xml, "a member of a common-cause group in a substitution with a <source>"
        )
    return Substitution(owner, hypothesis, _test(tested), source, target)


def _test(events: list[Event]) -> Callable[[Container[Any]], bool]:
    """`events` are bottom up, and end with the hypothesis."""
    basics = [each for each in events if isinstance(each, BasicEvent)]
    always = {each for each in events if isinstance(each, HouseEvent) and each.state}
    gates = [
        (each, set(each.inputs), {"or": 1, "and": len(each.inputs)}.get(each.kind, each.minimum))
        for each in events
        if isinstance(each, Gate)
    ]

    def holds(occurred: Container[Any]) -> bool:
        true: set[Event] = {*always, *(each for each in basics if each in occurred)}
        for gate, inputs, needed in gates:
            if len(inputs & true) >= needed:
                true.add(gate)
        return events[-1] in true

    return holds
