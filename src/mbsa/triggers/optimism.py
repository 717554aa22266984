"""The warning that the success criteria promise more than the physics gives."""

from __future__ import annotations

from collections.abc import Sequence

from mbsa.core.diagnostics import Diagnostic
from mbsa.triggers import rules
from mbsa.triggers.events import Variant
from mbsa.triggers.figures import Figures, Solver
from mbsa.triggers.scenarios import Term
from mbsa.triggers.trigger import Trigger

_NOTABLE = 1.01


def optimism(
    trigger: Trigger, solver: Solver, terms: Sequence[Term], bound: Variant, figures: Figures, phase: str
) -> list[Diagnostic]:
    if figures.upper <= _NOTABLE * figures.wired:
        return []
    what = terms[0].scenarios[0].side.replace("_", " ") + (f" in {phase}" if phase else "")
    if trigger.design.qualification:
        what += " without qualification" if bound.qualification == "none" else " with qualification"
    message = f"the success criteria give {figures.wired:.3g} for a {what}, the physics {figures.upper:.3g}"
    message += f" ({figures.upper / figures.wired:.3g}×)" if figures.wired else ""
    declared = Variant("wired", bound.qualification)
    known = {frozenset(each.events) for each in solver.drivers(terms, declared, 200)}
    if overlooked := [
        each for each in solver.drivers(terms, bound, 200) if frozenset(each.events) not in known
    ]:
        message += f"; they overlook {' with '.join(overlooked[0].events) or 'the threshold itself'}"
    fix = "tighten the criteria, or change threshold, consolidation or voting; verdicts use the physics"
    return [rules.OPTIMISTIC.at(trigger.origin, message, fix)]
