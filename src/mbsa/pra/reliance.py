"""Refuse a tree that counts on a spare while nothing has brought it in, since such a spare would not age."""

from __future__ import annotations

from collections.abc import Collection

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.pra.metamodel import Node, Redundancy
from mbsa.pra.structure import Structure
from mbsa.pra.variables import Variables
from mbsa.solvers.faulttree.engine import Analysis


def check_reliance(structure: Structure, settings: Settings, deadline: Deadline) -> None:
    variables = Variables(structure, {})
    logic = variables.logic

    def witness(group: Redundancy, roots: Collection[Node]) -> list[str] | None:
        """Failures after which only a waiting spare holds one of the roots off."""
        for actual, unaided in structure.without_waiting_spares(group, roots):
            deadline.check()
            held_off = logic.all_of([variables.of(unaided), logic.negate(variables.of(actual))])
            analysis = Analysis(logic, held_off, settings)
            # Any chances would do that neither rule a state out nor underflow.
            chances = dict.fromkeys(analysis.events, 1 / (2 + len(analysis.events)))
            if analysis.probability(chances):
                return [each.node.name for each in analysis.top_cut_sets(chances, 1)[0].events]
        return None

    for group in structure.groups:
        # The group's own explanations are small, and mostly settle it without the whole tree.
        if witness(group, structure.study.standby.handovers[group]) is None:
            continue
        if (failed := witness(group, [structure.consequence])) is None:
            continue
        when = f"after {' AND '.join(failed)}" if failed else "from the outset"
        fix = (
            "make that a cause of the failure of the members it takes out"
            if failed
            else f"raise `required` from {group.required} to as many of its {len(group.members)} members as must work"
        )
        raise Undecided(
            f"{when}, the explanations count on a spare of {group.name} that has not been brought in; {fix}"
        )
