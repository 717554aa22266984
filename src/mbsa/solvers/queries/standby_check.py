"""Standby groups on which no verdict can rest, because a spare that the logic counts on would not age."""

from __future__ import annotations

from collections import Counter
from functools import cache
from typing import TYPE_CHECKING, Any

from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import Query, StandbyGroup
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings

if TYPE_CHECKING:
    from mbsa.solvers.faulttree.engine import Analysis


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
    logic = cut.logic.logic
    unaided = cut.slicer.slice(cut.slicer.model.varied(query, includes=[*query.includes, "waiting"]))
    comparison = _Comparison(logic, settings)
    for actual, without in dict.fromkeys(zip(cut.nodes, unaided.nodes, strict=True)):
        if cut.logic.signal(actual) == cut.logic.signal(without) or comparison.implies(without, actual):
            continue
        failed = comparison.witness(without, actual)
        when = f"after {' AND '.join(getattr(each, 'name', 'an earlier failure') for each in failed)}"
        fix = "make that a cause of the failure of the members it takes out"
        if not failed:
            when, fix = (
                "from the outset",
                f"raise `required` from {groups[0].required} to as many members as must work",
            )
        names = " or ".join(group.name for group in groups)
        raise Undecided(f"{when}, the logic counts on a spare of {names} that has not been brought in; {fix}")


class _Comparison:
    """Compares two versions of a logic where they differ, so that a large tree needs only small diagrams."""

    def __init__(self, logic: Logic, settings: Settings) -> None:
        self._logic, self._settings = logic, settings
        self.implies = cache(self._implies)

    def _implies(self, one: int, other: int) -> bool:
        first, second = self._logic.nodes[one], self._logic.nodes[other]
        if one == other or (second.kind == "or" and one in second.inputs):
            return True
        if first.kind == "or" and other in first.inputs:
            return all(self.implies(each, other) for each in first.inputs)
        if first.kind == second.kind in ("and", "or", "at_least") and first.minimum == second.minimum:
            own, others = Counter(first.inputs), Counter(second.inputs)
            extra, rivals = list((own - others).elements()), list((others - own).elements())
            if len(extra) == len(rivals) and all(map(self.implies, extra, rivals)):
                return True
            # The further terms of an OR are another version of the whole.
            if first.kind == "or" and not rivals and len(extra) == 1:
                return self.implies(extra[0], other)
        analysis, chances = self._difference(one, other)
        return not analysis.probability(chances)

    def witness(self, one: int, other: int) -> tuple[Any, ...]:
        analysis, chances = self._difference(one, other)
        return analysis.top_cut_sets(chances, 1)[0].events

    def _difference(self, one: int, other: int) -> tuple[Analysis, dict[Any, float]]:
        from mbsa.solvers.faulttree.engine import Analysis

        analysis = Analysis(self._logic, self._logic.all_of([one, self._logic.negate(other)]), self._settings)
        # Any chances would do that neither rule a state out nor underflow.
        return analysis, dict.fromkeys(analysis.events, 1 / (2 + len(analysis.events)))
