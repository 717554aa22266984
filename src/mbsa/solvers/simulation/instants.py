"""What takes no time: plain transitions and demands."""

from __future__ import annotations

import numpy as np

from mbsa.solvers.simulation.batch import Batch
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.program import Decision

_SUSPICIOUS, _ENDLESS = 200, 5000
"""Instant steps after which a history is followed alone, and after which it is taken to loop."""


def settle(batch: Batch, rows: Array | None, alone: bool = False) -> None:
    """Make decisions, one for each history in each pass, until none is enabled."""
    live = batch.live
    for passes in range(_ENDLESS):
        view = batch.view(rows)
        free = live.alive.copy() if rows is None else live.alive[rows]
        present: dict[int, Array] = {}
        made = []
        for decision, slot in zip(batch.program.decisions, batch.model.enabled, strict=True):
            if decision.place and len(batch.program.machines[machine := decision.place[0]].states) > 4:
                if machine not in present:
                    states = len(batch.program.machines[machine].states)
                    present[machine] = np.bincount(view.state(machine), minlength=states)
                if not present[machine][decision.place[1]]:
                    continue
            if len(found := np.flatnonzero(free & view[slot])):
                free[found] = False
                made.append((decision, found if rows is None else rows[found]))
        if not made:
            return
        for decision, found in made:
            batch.last = decision
            _decide(batch, decision, found)
        rows = np.concatenate([found for _, found in made])
        if passes % _SUSPICIOUS == _SUSPICIOUS - 1 and not alone:
            settle(batch, rows[:1], alone=True)
    raise batch.endless()


def _decide(batch: Batch, decision: Decision, rows: Array) -> None:
    model, live, events = batch.model, batch.live, batch.program.events
    if (
        not decision.demands
        and len(decision.plain) == 1
        and events[decision.plain[0]].guard is decision.enabled
    ):
        batch.fire(decision.plain[0], rows)
        return
    view = batch.view(rows)
    ways = decision.demands + decision.plain
    enabled = np.zeros((len(ways), len(rows)), dtype=bool)
    for at, index in enumerate(ways):
        enabled[at] = view[model.guards[index]]
    count = len(decision.demands)
    chances = enabled[:count] * np.array([events[index].size for index in decision.demands])[:, None]
    rest = 1 - chances.sum(axis=0)
    rest[np.abs(rest) < 1e-14] = 0
    if ((rest < 0) | ((rest > 0) & (enabled[count:].sum(axis=0) != 1))).any():
        raise decision.unclear()
    if count:
        history, context = live.history[rows], live.context[rows]
        columns = [model.column[index] for index in decision.demands]
        biased = batch.factors[:, :, columns][:, context] * chances.T
        norms = biased.sum(axis=2) + rest
        batch.norms[history] += np.log(norms).T
        batch.done.exposures[history[:, None], context[:, None], columns] += chances.T
        own = batch.done.guide[history], np.arange(len(rows))
        draw = batch.random.random(len(rows)) * norms[own]
        picked = (biased[own].cumsum(axis=1) <= draw[:, None]).sum(axis=1)
        enabled[:count] = picked == np.arange(count)[:, None]
        enabled[count:] &= picked == count
    for index, taken in zip(ways, enabled, strict=True):
        batch.fire(index, rows[taken])
