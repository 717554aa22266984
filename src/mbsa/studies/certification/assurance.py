"""Development assurance levels (DAL), checked against the cut sets over development errors (ARP4754A, 5.2).

An item is a block with a level, and an error in its design strikes all its instances. Items that share a common
cause are not independent, and count as one with the lowest of their levels. Parts without a level are taken to be
simple, and to have no development errors.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mbsa.analysis.error_logic import AtPhaseStart
from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.slicing import Slice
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
    struck = (
        [blocks[x] for x in event.parts if x in blocks] for event in shared.model.events if event.common_cause
    )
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
    copies, below = {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}, source.below(cut.nodes)
    for number in below:
        if isinstance(event := source.nodes[number].key, AtPhaseStart):
            copies[number] = Logic.FALSE
        elif isinstance(event, FailureEvent):
            item = (
                None
                if event.common_cause or event.predestined
                else items.get(event.parts[0] if event.parts else "")
            )
            copies[number] = logic.event(item) if item else int(not event.is_failure)
    logic.copy_from(source, below, copies)
    sets = Analysis(logic, logic.any_of(copies[node] for node in cut.nodes), settings).cut_sets()
    if sets.count() > _MOST_SETS:
        raise Undecided(
            f"the assurance levels have more than {_MOST_SETS:,} cut sets; give them to larger items"
        )
    found = (
        each for each in sets.up_to(len(items)) if each and not suffices([level for _, level in each], needed)
    )
    return [{"items": [name for name, _ in each], "levels": [level for _, level in each]} for each in found]
