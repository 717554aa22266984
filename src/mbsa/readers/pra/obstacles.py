"""Explanations on which no verdict can rest, because they count on a backup that would be perfect."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from mbsa.analysis.hazards import Schedule
from mbsa.analysis.metamodel import PhaseNode
from mbsa.core.diagnostics import listed
from mbsa.core.graphs import closure
from mbsa.design.places import Places
from mbsa.readers.pra.graph import (
    Behavior,
    CausalNode,
    Consequence,
    OwnFailure,
    below,
    causes_of,
    is_joint,
)
from mbsa.readers.pra.structure import out_of_use


def idle_backups(places: Places, order: list[CausalNode], schedule: Schedule) -> Iterator[str]:
    """A backup that is off in a phase, or has a part that is inactive, would neither age nor be missed.

    Causes that all rest, or in which the same blocks rest, are no slip.
    """
    parts = {node.part for node in order if isinstance(node, Behavior)}
    legs: dict[tuple[frozenset[str], frozenset[str]], PhaseNode] = {}
    for leg in (visit.phase for visit in schedule.course.visits if visit.in_window):
        off = frozenset(part for part in parts if (duty := schedule.duty(part, leg)) and not duty.cycles)
        legs.setdefault((off - schedule.inactive[leg], schedule.inactive[leg] & parts), leg)
    for (off, inactive), leg in legs.items():
        for node, cause, part in _uneven(places, order, off, inactive) if off or inactive else ():
            fix = (
                "if it is a spare, use a standby «Redundancy» and no `off`; if it is out of use, deactivate it"
                if part in off
                else "deactivate all of that backup or none of it"
            )
            yield (
                f"'{node.text}' counts on {cause.name} not occurring in {leg.name}, where {part} does not "
                f"operate; {fix}; or refine the requirement by the phases that need the function"
            )


def _uneven(
    places: Places, order: list[CausalNode], off: frozenset[str], inactive: frozenset[str]
) -> Iterator[tuple[CausalNode, CausalNode, str]]:
    """Each explanation with such a backup, the backup, and its part that rests."""
    parts, gone = places.parts, out_of_use(order, inactive)
    # A part that fails only on demand is no better for being off.
    resting = inactive | {part for part in off if parts[part].failure_rate}
    asleep = inactive | off
    needs: dict[CausalNode, set[str]] = {}
    for node in order:
        # Where several causes are needed, one that is wholly out of use already counts as lost.
        causes = [each for each in causes_of(node) if not (is_joint(node) and each in gone)]
        needs[node] = {part for each in causes for part in needs[each]}
        if isinstance(node, Behavior) and (
            node.part in inactive
            or any(isinstance(each, OwnFailure) and not each.event.shock for each in causes)
        ):
            needs[node].add(node.part)
        if not is_joint(node) or needs[node].isdisjoint(resting):
            continue
        sides = {each: needs[each] for each in causes if needs[each]}
        shared = set.intersection(*sides.values())
        sides = {each: own - shared for each, own in sides.items()}
        kinds = {
            (own <= asleep, frozenset(parts[part].block_id for part in own & resting))
            for own in sides.values()
        }
        if len(kinds) > 1 and any(own - asleep for own in sides.values()):
            cause = max(sides, key=lambda each: len(sides[each] & resting))
            if idle := sides[cause] & resting:
                yield node, cause, min(idle)


def hollow_composites(places: Places, consequence: Consequence, nodes: Iterable[CausalNode]) -> Iterator[str]:
    """As a cause, a composite stands for its own failures, where a reader may take it to fail with its parts."""
    reached = below([consequence])
    composites = [
        node
        for node in reached
        if isinstance(node, Behavior) and places.parts[node.part].parts and not node.state
    ]
    if not composites:
        return
    events = [each for each in nodes if isinstance(each, OwnFailure) and not each.event.harmless]
    fatal = set(
        closure(list[CausalNode]([consequence]), lambda node: () if is_joint(node) else causes_of(node))
    )
    for node in composites:
        inner, causes = set(places.within([node.part])) - {node.part}, below([node])
        if any(isinstance(each, Behavior) and each.part in inner for each in causes):
            continue
        # Beside a composite that suffices alone, an explanation of its parts is pointless unless it is meant.
        settled: set[CausalNode] = {*causes, *(reached if node in fatal else fatal)}
        if names := [
            each.name for each in events if each not in settled and inner.intersection(each.event.parts)
        ]:
            yield (
                f"nothing tells whether {node.name} includes {listed(names)} inside it; make those causes of "
                "it, or name a failure state of its own in its place"
            )
