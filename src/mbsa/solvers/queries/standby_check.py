"""Standby groups on which no verdict can rest, because a spare that the logic counts on would not age."""

from __future__ import annotations

from mbsa.analysis.metamodel import Query, StandbyGroup
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings


def check_standby(query: Query, cut: Slice, settings: Settings) -> None:
    """Raises `Undecided`."""
    parts = (
        {part for atom in cut.events for part in cut.logic.events[atom].parts}
        if cut.slicer.model.standby
        else ()
    )
    groups = [
        group
        for group in cut.slicer.model.standby
        if any(
            part == spare or part.startswith(f"{spare}.")
            for spare in group.members[group.required :]
            for part in parts
        )
    ]
    for group in groups:
        for phase, inactive in cut.schedule.inactive.items():
            if (idle := inactive.intersection(group.members)) and len(idle) < len(group.members):
                raise Undecided(
                    f"{min(idle)} is inactive in {phase.name} while the standby group {group.name} is in use; "
                    "keep all members active, since the group itself tells which of them operate"
                )
    if groups:
        _check_reliance(query, cut, groups, settings)


def _check_reliance(query: Query, cut: Slice, groups: list[StandbyGroup], settings: Settings) -> None:
    """Look for failures after which only a spare that still waits holds the failure off."""
    from mbsa.solvers.faulttree.engine import Analysis

    logic = cut.logic.logic
    unaided = cut.slicer.slice(cut.slicer.model.varied(query, includes=[*query.includes, "waiting"]))
    for actual, without in dict.fromkeys(zip(cut.nodes, unaided.nodes, strict=True)):
        if cut.logic.signal(actual) == cut.logic.signal(without):
            continue
        analysis = Analysis(logic, logic.all_of([without, logic.negate(actual)]), settings)
        # Any chances would do that neither rule a state out nor underflow.
        chances = dict.fromkeys(analysis.events, 1 / (2 + len(analysis.events)))
        if not analysis.probability(chances):
            continue
        failed = analysis.top_cut_sets(chances, 1)[0].events
        when = f"after {' AND '.join(getattr(each, 'name', 'an earlier failure') for each in failed)}"
        fix = "make that a cause of the failure of the members it takes out"
        if not failed:
            when, fix = (
                "from the outset",
                f"raise `required` from {groups[0].required} to as many members as must work",
            )
        names = " or ".join(group.name for group in groups)
        raise Undecided(f"{when}, the logic counts on a spare of {names} that has not been brought in; {fix}")
