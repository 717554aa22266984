"""Which of equations 1 to 4 of Schreiner et al. fits a scenario, by their conditions 1-A to 4-D."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.slicing import Slice
from mbsa.readers.operation import Redundancy
from mbsa.readers.pra.graph import CausalNode, OwnFailure, SwapOutcome
from mbsa.readers.shared import SharedModel

MARKOV = "Markov chain of the standby group"
_TITLES = {1: "single string, continuous", 2: "single string, cyclic", 3: "hot spare", 4: "cold spare"}
Failed = dict[str, str]
"""Why each condition does not hold."""


@dataclass(frozen=True)
class Identification:
    equation: int | None
    method: str
    failed: Failed
    """The conditions that ruled out the nearest equation."""


def _found(number: int, failed: Failed, otherwise: str) -> Identification:
    if failed:
        return Identification(None, otherwise, dict(sorted(failed.items())))
    return Identification(number, f"equation {number} ({_TITLES[number]})", {})


class Conditions:
    def __init__(self, shared: SharedModel, cut: Slice) -> None:
        self._shared, self._standby, self._cut = shared, shared.standby, cut
        self._operating = shared.explanations.operating if shared.explanations else set()

    def identify(self, scenario: Sequence[CausalNode]) -> Identification:
        events, spare_seats = (
            [x.event for x in scenario if isinstance(x, OwnFailure)],
            self._standby.spare_seats,
        )
        parts = list(dict.fromkeys(part for event in events for part in event.parts))
        waiting = (part for x in events if not x.shock and all(map(spare_seats, x.parts)) for part in x.parts)
        swapped = (node.swap.group for node in scenario if isinstance(node, SwapOutcome))
        if groups := list(
            dict.fromkeys([*swapped, *(group for part in waiting for group, _ in spare_seats(part))])
        ):
            failed = {key: why for group in groups for key, why in self._cold_pair(group).items()}
            method = MARKOV if failed else "equation 4 with other events"
            if not failed and (len(groups) > 1 or set(parts) - set(groups[0].members)):
                failed["4-A"] = "the scenario has events besides the primary, the swap and the spare"
            return _found(4, failed, method)
        if len(parts) == 1 and len(events) == 1:
            number = 1 if self._is_continuous(parts[0]) else 2
            return _found(number, self._single(events[0], number), "one basic event")
        return _found(
            3, self._hot_pair(events, parts), "independent basic events" if events else "no failure needed"
        )

    def _is_continuous(self, part: str) -> bool:
        schedule = self._cut.schedule
        return all(
            schedule.operation(part, x) == (schedule.hours(x.phase), 0, 0, None)
            for x in schedule.course.visits
        )

    def _without_operating_state(self, parts: Sequence[str], condition: str) -> Failed:
        lacking = [part for part in parts if part not in self._operating]
        return {condition: f"{lacking[0]} has no «Operating» state"} if lacking else {}

    def _groups_with(self, parts: Sequence[str]) -> list[Redundancy]:
        return [group for group in self._shared.redundancies if all(part in group.members for part in parts)]

    def _not_by_a_rate(self, events: Sequence[FailureEvent], condition: str) -> Failed:
        for event in events:
            if event.probability:
                return {condition: f"{event.parts[0]} fails on demand, not by operating"}
            if event.shape != 1 or event.latent:
                return {condition: f"{event.parts[0]} wears, or may have failed on an earlier flight"}
        return {}

    def _single(self, event: FailureEvent, number: int) -> Failed:
        part, schedule = event.parts[0], self._cut.schedule
        failed = self._without_operating_state([part], f"{number}-C")
        if groups := self._groups_with([part]):
            failed[f"{number}-B"] = f"{part} is in the redundant set {groups[0].name}"
        operations = (schedule.operation(part, visit) for visit in schedule.course.visits)
        if number == 2 and not any(each.starts or each.stops or each.hours for each in operations):
            failed["2-D"] = f"{part} never operates"
        return failed | self._not_by_a_rate([event], f"{number}-D")

    def _hot_pair(self, events: list[FailureEvent], parts: list[str]) -> Failed:
        """Without a common cause, condition 3-E is waived: the equation holds with a common rate of 0."""
        if len(parts) != 2 or sum(len(event.parts) for event in events) != 2:
            count = sum(len(event.parts) for event in events)
            return {"3-A": f"the scenario has {count} behaviours, not one of each of two parts"}
        failed = self._without_operating_state(parts, "3-C")
        groups = [group for group in self._groups_with(parts) if len(group.members) == 2]
        if not groups:
            failed["3-B"] = f"no «Redundancy» has just {parts[0]} and {parts[1]}"
        elif len({event.rate for event in events}) > 1:
            failed["3-B"] = "the two failure rates differ"
        if any(group.standby for group in groups):
            failed["3-D"] = f"{groups[0].members[1]} waits as a spare"
        elif not all(map(self._is_continuous, parts)):
            failed["3-D"] = "the parts do not both operate throughout"
        return failed | self._not_by_a_rate(events, "3-D")

    def _cold_pair(self, group: Redundancy) -> Failed:
        members, logic = group.members, self._cut.logic
        if len(members) != 2:
            return {"4-B": f"{group.name} has {len(members)} members, not 2"}
        failed = self._without_operating_state(members[:1], "4-C")
        own = [[event for event in self._shared.data.of[member] if event.can_occur] for member in members]
        events, loss = (
            [event for found in own for event in found],
            logic.node(self._standby.groups[group].losses[0]),
        )
        if [list(event.parts) for event in events] != [[member] for member in members] or loss != logic.node(
            events[0]
        ):
            failed["4-A"] = "a member has several failures, or shares a cause or a part"
        elif events[0].rate != events[1].rate or events[0].rate_source != events[1].rate_source:
            failed["4-B"] = "the primary and the spare do not have the same failure data"
        if any(event.on_demand or event in self._standby.composed for event in events):
            failed["4-D"] = "a member also fails on demand"
        elif group.dormancy:
            failed["4-D"] = f"{members[1]} ages while it waits"
        elif any(len(self._standby.seats[member]) > 1 for member in members):
            failed["4-D"] = "the pair is inside another standby group"
        elif not all(map(self._is_continuous, members)):
            failed["4-D"] = f"{members[0]} does not operate throughout"
        return self._not_by_a_rate(events, "4-D") | failed
