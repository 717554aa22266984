"""Development assurance levels (DAL), checked against the cut sets over development errors (ARP4754A, 5.2).

An item is a block with a level, and an error in its design strikes all its instances. Items that share a common
cause are not independent, and count as one with the lowest of their levels. Parts without a level are taken to be
simple, and to have no development errors. In a cut set with an error, a failure by chance counts as level A.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.slicing import Slice
from mbsa.analysis.timeless import timeless_targets, ways_to_stages
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import connected_sets
from mbsa.core.settings import Settings
from mbsa.readers.shared import SharedModel
from mbsa.solvers.faulttree.engine import Analysis

LEVELS = "ABCDE"
_MOST_SETS = 100_000
Item = tuple[str, str]
"""A name and a level."""


def items_of(shared: SharedModel) -> dict[str, Item]:
    """By part, for those that have a level or are in one that has."""
    project, blocks, levels = shared.project, dict[str, str](), dict[str, str]()
    for path, part in (
        shared.places.parts.items() if project.model.applications("Certification", "Assurance") else ()
    ):
        marks = (
            (each, project.annotation(each, "Certification", "Assurance"))
            for each in shared.places.holders(part)
        )
        for holder, level in (
            (x, mark.text("level")) for x, mark in marks if mark and mark.text("level") in LEVELS
        ):
            blocks[path] = holder.block or holder.path
            levels[blocks[path]] = max(level, levels.get(blocks[path], level))
            break
    causes = (event for event in shared.model.events if event.common_cause and blocks)
    reached = (shared.places.within(event.parts) if event.shock else event.parts for event in causes)
    struck = ([blocks[x] for x in paths if x in blocks] for paths in reached)
    links = [*((name, name) for name in levels), *((names[0], name) for names in struck for name in names)]
    item_of = {
        x: (" and ".join(names), max(levels[y] for y in names))
        for names in connected_sets(links)
        for x in names
    }
    return {path: item_of[block] for path, block in blocks.items()}


def suffices(levels: Sequence[str], needed: str) -> bool:
    """One member has the level, or two have the next below; and the others are at most two below."""
    ranks, rank = sorted(map(LEVELS.index, levels)), LEVELS.index(needed)
    return (
        bool(ranks)
        and ranks[-1] <= rank + 2
        and (ranks[0] <= rank or (len(ranks) > 1 and ranks[1] <= rank + 1))
    )


def shortfalls(cut: Slice, items: dict[str, Item], needed: str, settings: Settings) -> list[dict[str, Any]]:
    """The sets of development errors whose levels do not suffice, the smallest first."""
    logic, source = Logic(), cut.logic.logic

    def copied(nodes: list[int], by_chance: int | None) -> list[int]:
        """With None, failures by chance stay events, also those of the items."""
        copies, below = {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}, source.below(nodes)
        for number in below:
            if isinstance(event := source.nodes[number].key, FailureEvent):
                is_own = event.parts and not (event.common_cause or event.predestined)
                item = items.get(event.parts[0]) if is_own else None
                if by_chance is None:
                    copies[number] = logic.any_of(logic.event(x) for x in (item, event) if x)
                else:
                    copies[number] = logic.event(item or event) if item or not event.is_failure else by_chance
        logic.copy_from(source, below, copies)
        return [copies[node] for node in nodes]

    # A phase counts also if only failures by chance lead to it.
    stages = zip(
        copied(ways_to_stages(cut), Logic.TRUE), copied(timeless_targets(cut), Logic.FALSE), strict=True
    )
    analysis = Analysis(logic, logic.any_of(map(logic.all_of, stages)), settings)
    if (sets := analysis.cut_sets()).count() > _MOST_SETS:
        raise Undecided(
            f"the assurance levels have more than {_MOST_SETS:,} cut sets; give them to larger items"
        )
    # Operating conditions are no members, and without them a set may no longer be minimal.
    members = (
        [x for x in each if not isinstance(x, FailureEvent)] for each in sets.up_to(len(analysis.events))
    )
    errors = {frozenset(each): each for each in sorted(members, key=len) if each}
    has_conditions = any(isinstance(each, FailureEvent) for each in analysis.events)
    short = [
        each
        for own, each in errors.items()
        if not suffices([level for _, level in each], needed)
        if not (has_conditions and any(other < own for other in errors))
    ]
    # Beside a failure by chance, a set falls short only by a member that is too low for any set.
    low = {x for x in items.values() if not suffices([x[1], "A"], needed)}.difference(*short)
    if low:
        watched = [
            node for node, stage in zip(cut.timeless.nodes, cut.stages, strict=True) if stage.in_window
        ]
        mixed = Analysis(logic, logic.any_of(copied(watched, None)), settings)
        if not low.isdisjoint(mixed.events):
            found = mixed.cut_sets().likeliest_with_each(dict.fromkeys(mixed.events, 0.1))
            short += [[x, *(y for y in found[x] if y != x)] for x in sorted(low.intersection(found))]
    return [
        {
            "items": [x[0] for x in each if isinstance(x, tuple)],
            "levels": [x[1] for x in each if isinstance(x, tuple)],
            "failures": [x.name for x in each if isinstance(x, FailureEvent) and x.is_failure],
        }
        for each in short
    ]
