"""Identify equations 1 to 4 of Schreiner et al. from their conditions 1-A to 4-D."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mbsa.pra.metamodel import BasicEvent, Node, Redundancy, Swap
from mbsa.pra.structure import Structure

MARKOV = "Markov model on Storm"
_TITLES = {1: "single string, continuous", 2: "single string, cyclic", 3: "hot spare", 4: "cold spare"}
Failed = dict[str, str]
"""Why each condition does not hold."""


@dataclass(frozen=True)
class Identification:
    equation: int | None
    method: str
    failed: Failed
    """The conditions that ruled out the nearest equation."""


def identify(structure: Structure, scenario: Sequence[Node]) -> Identification:
    events = [node for node in scenario if isinstance(node, BasicEvent)]
    parts = list(dict.fromkeys(part for event in events for part in event.parts))
    standby = structure.study.standby
    waiting = [
        node for node in scenario if not (isinstance(node, BasicEvent) and _ages_anyway(structure, node))
    ]
    groups = list(dict.fromkeys(group for node in waiting for group in standby.groups_of(node)))
    if groups:
        failed = {key: why for group in groups for key, why in cold_pair(structure, group)[1].items()}
        method = MARKOV if failed else "equation 4 with other events"
        if not failed and (len(groups) > 1 or set(parts) - set(groups[0].members)):
            failed["4-A"] = "the scenario has events besides the primary, the swap and the spare"
        return _found(4, failed, method)
    if len(parts) == 1 and len(events) == 1:
        number = 1 if structure.study.timeline.continuous(parts[0], structure.flights.steps) else 2
        return _found(number, _single(structure, events[0], number), "one basic event")
    return _found(
        3, _hot_pair(structure, events, parts), "independent basic events" if events else "no failure needed"
    )


def _ages_anyway(structure: Structure, event: BasicEvent) -> bool:
    return event.shock or not all(map(structure.study.standby.spare_seats, event.parts))


def _found(number: int, failed: Failed, otherwise: str) -> Identification:
    if failed:
        return Identification(None, otherwise, dict(sorted(failed.items())))
    return Identification(number, f"equation {number} ({_TITLES[number]})", {})


def _without_operating_state(structure: Structure, parts: Sequence[str], condition: str) -> Failed:
    lacking = [part for part in parts if part not in structure.study.operating]
    return {condition: f"{lacking[0]} has no «Operating» state"} if lacking else {}


def _groups_with(structure: Structure, parts: Sequence[str]) -> list[Redundancy]:
    return [
        group for group in structure.study.risk.redundancies if all(part in group.members for part in parts)
    ]


def _single(structure: Structure, event: BasicEvent, number: int) -> Failed:
    part = event.parts[0]
    failed = _without_operating_state(structure, [part], f"{number}-C")
    if groups := _groups_with(structure, [part]):
        failed[f"{number}-B"] = f"{part} is in the redundant set {groups[0].name}"
    duties = [structure.study.timeline.duty(part, step) for step in structure.flights.steps]
    if event.probability:
        failed[f"{number}-D"] = f"{part} fails on demand, not by operating"
    elif number == 2 and not any(duty.starts or duty.stops for duty in duties):
        failed["2-D"] = f"{part} never operates"
    return failed


def _unlike(events: Sequence[BasicEvent]) -> bool:
    return len({event.rate for event in events}) > 1


def _hot_pair(structure: Structure, events: list[BasicEvent], parts: list[str]) -> Failed:
    """Without a common cause, condition 3-E is waived: the equation holds with a common rate of 0."""
    if len(parts) != 2 or sum(len(event.parts) for event in events) != 2:
        return {
            "3-A": f"the scenario has {sum(len(event.parts) for event in events)} behaviours, not one of each of two parts"
        }
    failed = _without_operating_state(structure, parts, "3-C")
    groups = [group for group in _groups_with(structure, parts) if len(group.members) == 2]
    if not groups:
        failed["3-B"] = f"no «Redundancy» has just {parts[0]} and {parts[1]}"
    elif _unlike(events):
        failed["3-B"] = "the two failure rates differ"
    if any(event.probability for event in events):
        failed["3-D"] = "the parts fail on demand, not by operating"
    elif any(group.standby for group in groups):
        failed["3-D"] = f"{groups[0].members[1]} waits as a spare"
    elif not all(structure.study.timeline.continuous(part, structure.flights.steps) for part in parts):
        failed["3-D"] = "the parts do not both operate throughout"
    return failed


def cold_pair(structure: Structure, group: Redundancy) -> tuple[list[BasicEvent], Failed]:
    """The failures of the primary and the spare if equation 4 fits the group, or else why it does not."""
    members, study = list(group.members), structure.study
    if len(members) != 2:
        return [], {"4-B": f"{group.name} has {len(members)} members, not 2"}
    failed = _without_operating_state(structure, members[:1], "4-C")
    ways = [structure.logic.events_below([structure.loss(group, at)]) for at in (0, 1)]
    events = [each for found in ways for each in found if isinstance(each, BasicEvent)]
    own = [[member] for member in members] == [list(event.parts) for event in events]
    if not own or any(len(found) != 1 or isinstance(found[0], Swap) for found in ways):
        failed["4-A"] = "a member has several failures, or shares a cause or a part"
    elif any(structure.logic.nodes[structure.loss(group, at)].kind != "event" for at in (0, 1)):
        failed["4-A"] = "a member's failure alone does not bring in the spare"
    elif _unlike(events) or events[0].rate_source != events[1].rate_source:
        failed["4-B"] = "the primary and the spare do not have the same failure data"
    if any(event.probability or event.on_start or event.on_stop for event in events):
        failed["4-D"] = "a member also fails on demand"
    elif group.dormancy:
        failed["4-D"] = f"{members[1]} ages while it waits"
    elif len(study.standby.seats[members[0]]) > 1 or len(study.standby.seats[members[1]]) > 1:
        failed["4-D"] = "the pair is inside another standby group"
    elif not all(study.timeline.continuous(part, structure.flights.steps) for part in members):
        failed["4-D"] = f"{members[0]} does not operate throughout"
    return [] if failed else events, failed
