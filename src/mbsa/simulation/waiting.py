"""What takes time: the race between timed events, thresholds and the end of the stage."""

from __future__ import annotations

import numpy as np

from mbsa.core.diagnostics import Location
from mbsa.simulation.batch import Batch, finite
from mbsa.simulation.physics import Array
from mbsa.simulation.program import SAME_TIME, STAGE
from mbsa.simulation.vectors import View


def wait(batch: Batch) -> None:
    """Move each history to its next timed event, threshold or stage."""
    model, live, events, code = batch.model, batch.live, batch.program.events, batch.code
    view, size = View(code, live), len(live.time)
    stage = live.values[STAGE.variable].astype(int)
    end = model.ends[stage]
    left = np.maximum(end - live.time, 0) * live.alive
    load = model.loads[stage] if (model.loads != 1).any() else 1.0
    hazards = np.zeros(live.exposures.shape)
    for index in model.constant:
        rate = events[index].size * (load if events[index].loaded else 1.0)
        np.multiply(view[model.guards[index]], rate, out=hazards[model.column[index]])
    total = np.einsum("eh,eh->h", hazards, live.factors)
    chance = np.where(total > 0, batch.random.standard_exponential(size) / total, np.inf)
    dues = [_due(batch, at, view) for at in range(len(model.clocked))]
    hours = np.minimum(left, chance)
    for due in dues:
        np.minimum(hours, due, out=hours)
    crossings = [view.crossing(index, hours) for index in range(len(code.thresholds))]
    for crossing in crossings:
        np.minimum(hours, crossing, out=hours)

    for at, index in enumerate(model.clocked):
        event, age = events[index], live.ages[at]
        gained = view[model.guards[index]] * hours
        if event.kind == "weibull":
            before, after = ((each / event.size) ** event.shape for each in (age, age + gained))
            live.exposures[model.column[index]] += after - before
        age += gained
    moved = {variable: view.after(variable, hours) for variable in (*code.rates, *code.curved)}
    for variable, value in moved.items():
        live.values[variable] = finite(value, Location(element=batch.program.variables[variable].name))
    at_end = hours >= left
    live.time = np.where(at_end, end, live.time + hours)
    instant = np.where(live.alive, hours + SAME_TIME * live.time, -1)
    quiet = live.alive.copy()
    view = View(code, live)
    for index, crossing in enumerate(crossings):
        if (reached := crossing <= instant).any():
            np.copyto(live.residues[index], view[code.thresholds[index].gap], where=reached)
            at_end &= ~reached

    rows = np.flatnonzero(quiet & (chance <= hours))
    cumulative = (hazards[:, rows] * live.factors[:, rows]).cumsum(axis=0)
    hazards *= hours
    live.exposures += hazards
    if len(rows):
        quiet[rows] = False
        picked = (cumulative <= batch.random.random(len(rows)) * cumulative[-1]).sum(axis=0)
        for column in np.flatnonzero(np.bincount(picked)):
            batch.fire(model.timed[column], rows[picked == column])
    for index, due in zip(model.clocked, dues, strict=True):
        rows = np.flatnonzero(quiet & (due <= instant))
        quiet[rows] = False
        batch.fire(index, rows)
    rows = np.flatnonzero(quiet & at_end)
    last = stage[rows] == len(model.ends) - 1
    live.alive[rows[last]] = False
    live.values[STAGE.variable, rows[~last]] += 1


def _due(batch: Batch, at: int, view: View) -> Array:
    index, age = batch.model.clocked[at], batch.live.ages[at]
    event, life = batch.program.events[index], batch.program.events[index].size
    if event.kind == "weibull":
        budget = batch.random.standard_exponential(len(age)) / batch.live.factors[batch.model.column[index]]
        life = event.size * ((age / event.size) ** event.shape + budget) ** (1 / event.shape)
    return np.where(view[batch.model.guards[index]], np.maximum(life - age, 0), np.inf)
