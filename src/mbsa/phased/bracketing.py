"""Bounds for a design with too many recovering parts to track, from two designs that have none.

No guard reads the faults in question, so they do not change the mission's course. A part is then in error at
most as often as if they lasted, and at least as often as if they never struck.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.depm.logic import atoms
from mbsa.phased.direct import solve_directly, tighter
from mbsa.phased.lumping import reduced
from mbsa.phased.problem import Figures
from mbsa.phased.slicing import Slice


def bracketed(known: Figures, cut: Slice, settings: Settings, deadline: Deadline) -> Figures:
    steering = cut.faults_under([guard for stage in cut.stages for guard in stage.guards])
    recovering = [
        fault for fault in atoms(cut.faults & ~steering) if not cut.logic.faults[fault].recovery.permanent
    ]
    # A fault that lasts can hide later failures, so their number has no such bounds.
    if not recovering or cut.metric == "number_of_failures":
        return known
    worse = replace(cut, lasting=frozenset(recovering))
    better = replace(cut, rates={**cut.rates, **dict.fromkeys(recovering, 0.0)})
    with suppress(Undecided):
        low, high = (
            solve_directly(reduced(each), settings, deadline)
            for each in ((worse, better) if cut.metric == "mttf" else (better, worse))
        )
        bounds = tuple(
            (a * (1 - 1e-12), b * (1 + 1e-12)) for (a, _), (_, b) in zip(low.bounds, high.bounds, strict=True)
        )
        return tighter(known, replace(known, bounds=bounds, method="bracketed by lasting and absent faults"))
    return known
