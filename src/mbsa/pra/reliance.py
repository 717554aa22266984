"""Refuse a tree that counts on a spare while nothing has brought it in, since such a spare would not age."""

from __future__ import annotations

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.faulttree.engine import Analysis
from mbsa.pra.structure import Structure
from mbsa.pra.variables import Variables


def check_reliance(structure: Structure, settings: Settings) -> None:
    variables = Variables(structure, {})
    logic = variables.logic
    for group in structure.groups:
        for top, unaided in structure.without_waiting_spares(group):
            held_off = logic.all_of([variables.of(unaided), logic.negate(variables.of(top))])
            analysis = Analysis(logic, held_off, settings)
            # Any chances would do that neither rule a state out nor underflow.
            chances = dict.fromkeys(analysis.events, 1 / (2 + len(analysis.events)))
            if not analysis.probability(chances):
                continue
            failed = " AND ".join(each.node.name for each in analysis.top_cut_sets(chances, 1)[0].events)
            fix = (
                "make that a cause of the failure of the members it takes out"
                if failed
                else f"raise `required` from {group.required} to the number that must work"
            )
            raise Undecided(
                f"{f'after {failed}' if failed else 'from the outset'}, the explanations count on a spare of "
                f"{group.name} that has not been brought in; {fix}"
            )
