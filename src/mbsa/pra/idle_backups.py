"""Refuse a tree that counts on a backup in a phase in which it is off, or in which a part of it is inactive.

Such a backup would neither age nor be missed, and so would be perfect.
"""

from __future__ import annotations

from collections.abc import Iterator

from mbsa.pra.graph import causes_first, causes_of, is_joint
from mbsa.pra.metamodel import BasicEvent, Behavior, Node
from mbsa.pra.structure import Structure, out_of_use
from mbsa.pra.timeline import Leg, Step


def idle_backups(structure: Structure) -> Iterator[str]:
    """The reasons. Causes that all rest, or in which the same blocks rest, are no slip."""
    timeline, order = structure.study.timeline, causes_first([structure.consequence])
    parts = {node.part for node in order if isinstance(node, Behavior)}
    legs: dict[tuple[frozenset[str], frozenset[str]], Leg] = {}
    for leg in structure.top_of:
        cycles = {part: timeline.duty(part, Step(leg, None)).cycle for part in parts}
        off = frozenset(part for part, cycle in cycles.items() if cycle and not cycle.cycles)
        legs.setdefault((off, leg.inactive & parts), leg)
    for (off, inactive), leg in legs.items():
        for node, cause, part in _uneven(structure, order, off, inactive) if off or inactive else ():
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
    structure: Structure, order: list[Node], off: frozenset[str], inactive: frozenset[str]
) -> Iterator[tuple[Node, Node, str]]:
    """Each explanation with such a backup, the backup, and its part that rests."""
    parts, gone = structure.study.places.parts, out_of_use(order, inactive)
    # A part that fails only on demand is no better for being off.
    resting = inactive | {part for part in off if parts[part].failure_rate}
    asleep = inactive | off
    needs: dict[Node, set[str]] = {}
    for node in order:
        # Where several causes are needed, one that is wholly out of use already counts as lost.
        causes = [each for each in causes_of(node) if not (is_joint(node) and each in gone)]
        needs[node] = {part for each in causes for part in needs[each]}
        if isinstance(node, Behavior) and (
            node.part in inactive or any(isinstance(each, BasicEvent) and not each.shock for each in causes)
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
