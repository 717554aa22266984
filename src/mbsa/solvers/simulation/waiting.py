"""What takes time: the race between timed events, thresholds and the end of the stage."""

from __future__ import annotations

from functools import reduce

import numpy as np

from mbsa.core.diagnostics import Location
from mbsa.solvers.simulation import rules
from mbsa.solvers.simulation.batch import Batch, finite
from mbsa.solvers.simulation.haste import Haste
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.program import SAME_TIME, STAGE, Event
from mbsa.solvers.simulation.vectors import View


def wait(batch: Batch) -> Array:
    """Move each history to its next timed event, threshold or stage. True where that is a threshold."""
    model, live, events, code = batch.model, batch.live, batch.program.events, batch.code
    view, size = View(code, live), len(live.time)
    stage = live.values[STAGE.variable].astype(int)
    end = model.ends[stage]
    left = np.maximum(end - live.time, 0) * live.alive
    running = [view[model.guards[index]] for index in model.clocked]
    clocks = list(zip(model.clocked, running, live.ages, strict=True))
    dues = {
        index: np.where(runs, np.maximum(events[index].size - age, 0), np.inf)
        for index, runs, age in clocks
        if events[index].kind == "delay"
    }
    wearing = [each for each in clocks if each[0] not in dues]
    crossings = {at: view.crossing(at) for at, each in enumerate(code.thresholds) if each.slope is not None}
    window = reduce(np.minimum, [*dues.values(), *crossings.values()], left)

    hazards = _constant_hazards(batch, view, stage)
    factors, haste = live.factors, None
    if batch.mixture.preferences is not None:
        means = hazards.copy() if wearing else hazards
        for index, runs, age in wearing:
            means[model.column[index]] = np.fmin(
                np.fmax(_wear(events[index], age, runs * window) / window, 0), 1e100
            )
        live.waits += 1
        lasting = window * (window > SAME_TIME * live.time)
        haste = Haste(batch.mixture.preferences, means, lasting, live.waits)
        # The factors of preferred events are otherwise 1, so nothing is lost by writing over them.
        rows = np.flatnonzero(live.hasty >= 0)
        factors[:, rows] = haste.factors(live.hasty[rows], rows, factors[:, rows])
    total = np.einsum("eh,eh->h", hazards, factors)
    chance = np.where(total > 0, batch.random.standard_exponential(size) / total, np.inf)
    for index, runs, age in wearing:
        event, budget = events[index], batch.random.standard_exponential(size) / factors[model.column[index]]
        life = event.size * ((age / event.size) ** event.shape + budget) ** (1 / event.shape)
        dues[index] = np.where(runs, np.maximum(life - age, 0), np.inf)
    hours = reduce(np.minimum, [dues[index] for index, _, _ in wearing], np.minimum(window, chance))
    curved = {
        at: view.curved_crossing(at, hours) for at in range(len(code.thresholds)) if at not in crossings
    }
    hours = reduce(np.minimum, curved.values(), hours)

    rows = np.flatnonzero(live.alive & (chance <= hours))
    cumulative = (hazards[:, rows] * factors[:, rows]).cumsum(axis=0)
    exposures = np.multiply(hazards, hours, out=hazards)
    for index, runs, age in clocks:
        if events[index].kind == "weibull":
            exposures[model.column[index]] = _wear(events[index], age, runs * hours)
        age += runs * hours
    live.exposures += exposures
    if haste:
        live.haste += haste.added_exposure(exposures)
    _move(batch, view, hours)
    live.time = np.where(hours >= left, end, live.time + hours)
    instant = np.where(live.alive, hours + SAME_TIME * live.time, -1)
    arrived = _arrive(batch, crossings | curved, instant)

    quiet = live.alive.copy()

    def fire(index: int, rows: Array) -> None:
        quiet[rows] = False
        if haste and events[index].random:
            live.haste[:, rows] -= haste.log_factor(model.column[index], rows)
        batch.fire(index, rows)

    if len(rows):
        picked = (cumulative <= batch.random.random(len(rows)) * cumulative[-1]).sum(axis=0)
        for column in np.flatnonzero(np.bincount(picked)):
            fire(model.timed[column], rows[picked == column])
    for index in model.clocked:
        rows = np.flatnonzero(quiet & (dues[index] <= instant))
        for other in model.rivals.get(index, ()):
            if (dues[other][rows] <= instant[rows]).any():
                message = f"{events[index].name} and {events[other].name} are due in the same instant"
                raise rules.UNCLEAR_OUTCOME.error(events[index].where, message, "make one delay shorter")
        fire(index, rows)
    rows = np.flatnonzero(quiet & (hours >= left) & ~arrived)
    last = stage[rows] == len(model.ends) - 1
    live.alive[rows[last]] = False
    live.values[STAGE.variable, rows[~last]] += 1
    return arrived


def _constant_hazards(batch: Batch, view: View, stage: Array) -> Array:
    model, events = batch.model, batch.program.events
    load = model.loads[stage] if (model.loads != 1).any() else 1.0
    hazards = np.zeros(batch.live.exposures.shape)
    for index in model.constant:
        rate = events[index].size * (load if events[index].loaded else 1.0)
        np.multiply(view[model.guards[index]], rate, out=hazards[model.column[index]])
    return hazards


def _wear(event: Event, age: Array, hours: Array) -> Array:
    """The cumulative Weibull hazard of these further hours."""
    return ((age + hours) / event.size) ** event.shape - (age / event.size) ** event.shape


def _move(batch: Batch, view: View, hours: Array) -> None:
    moved = {variable: view.after(variable, hours) for variable in (*batch.code.rates, *batch.code.curved)}
    for variable, value in moved.items():
        batch.live.values[variable] = finite(value, Location(element=batch.program.variables[variable].name))


def _arrive(batch: Batch, crossings: dict[int, Array], instant: Array) -> Array:
    view, arrived = View(batch.code, batch.live), np.zeros(len(instant), dtype=bool)
    for index, crossing in crossings.items():
        if (reached := crossing <= instant).any():
            np.copyto(batch.live.residues[index], view[batch.code.thresholds[index].gap], where=reached)
            arrived |= reached
    return arrived
