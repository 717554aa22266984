"""Continuous variables that follow curves, and the first threshold that they cross.

Differential equations are integrated by Shampine's fourth-order Rosenbrock method, with its own step size
for each history. The method is implicit, so a fast variable at rest does not keep the steps short.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.vectors import INSTANT, Later, View

_TOLERANCE, _PROBES, _HALVINGS = 1e-7, 32, 44
# For each stage: its time, the weight of the time derivative, and the weights of the earlier stages in the
# argument and in the right-hand side.
_STAGES = (
    (0, 1 / 2, (), ()),
    (1, -3 / 2, (2,), (-8,)),
    (3 / 5, 121 / 50, (48 / 25, 6 / 25), (372 / 25, 12 / 5)),
    (3 / 5, 29 / 250, (), (-112 / 125, -54 / 125, -2 / 5)),
)
_SOLUTION, _ERROR = (19 / 9, 1 / 2, 25 / 108, 125 / 108), (17 / 54, 7 / 36, 0, 125 / 108)


class Trajectory(NamedTuple):
    hours: Array
    integrated: Array
    """The values of the integrated variables after those hours."""
    crossed: dict[int, Array]
    """By threshold, the histories that have crossed it, come to rest on it or left it."""


def follow(view: View, within: Array, deadline: Deadline) -> Trajectory:
    """Advance all histories until a curve meets a threshold, but no further than `within`."""
    code = view.code
    curved = [at for at, each in enumerate(code.thresholds) if each.slope is None]
    values = view.columns.values[code.integrated]
    if not (curved or code.integrated):
        return Trajectory(within, values, {})
    shape = len(curved), view.size
    signs = np.sign([view.side(at) for at in curved]).reshape(shape)
    soonest = np.array([view.reached(at) * INSTANT for at in curved]).reshape(shape)
    now, step, floor = np.zeros(view.size), within / _PROBES, 1e-6 * np.abs(values) + 1e-9
    longest = within / (_PROBES if code.physics else 4)
    crossed = np.zeros(shape, dtype=bool)

    def changed(gaps: Array, hours: Array, rows: Array) -> Array:
        return (np.sign(gaps) != signs[:, rows]) & (hours > soonest[:, rows])

    rows = np.flatnonzero(within > 0)
    while len(rows):
        deadline.check()
        start = _Point(View(code, view.columns, rows), curved, now[rows], values[:, rows])
        hours = np.minimum(step[rows], within[rows] - start.hours)
        end, error = start.after(hours)
        scale = np.maximum(np.abs(start.values), np.abs(end.values)) + floor[:, rows]
        misfit = np.nan_to_num(np.abs(error) / scale / _TOLERANCE, nan=1e9).max(axis=0, initial=1e-9)
        passed = changed(end.gaps, end.hours, rows)
        # A curve may cross and return within the step if a tangent at either end reaches the threshold.
        grazes = (start.tangent(hours) * signs[:, rows] < 0) | (end.tangent(-hours) * signs[:, rows] < 0)
        grazes &= ~passed & (start.hours >= soonest[:, rows]) & (hours > INSTANT)
        good = (misfit <= 1) & ~grazes.any(axis=0)
        growth = np.clip(0.9 * misfit**-0.25, 0.1, np.where(good, 5, 0.5))
        step[rows] = np.where(good & passed.any(axis=0), hours, np.minimum(hours * growth, longest[rows]))
        if (~good & (hours < 1e-15 * np.maximum(start.hours, INSTANT))).any():
            raise Undecided("a continuous variable grows without bound, or its rate has no value")
        crossed[:, rows] = passed & good
        onward = good & ~passed.any(axis=0)
        now[rows[onward]], values[:, rows[onward]] = end.hours[onward], end.values[:, onward]
        finished = rows[onward & (hours >= within[rows] - start.hours)]
        now[finished] = within[finished]
        rows = rows[~good | (onward & (now[rows] < within[rows]))]
    if len(rows := np.flatnonzero(crossed.any(axis=0))):
        start = _Point(View(code, view.columns, rows), curved, now[rows], values[:, rows])
        before, past = np.zeros(len(rows)), step[rows]
        for _ in range(_HALVINGS):
            middle = (before + past) / 2
            beyond = changed(start.after(middle)[0].gaps, start.hours + middle, rows).any(axis=0)
            before, past = np.where(beyond, before, middle), np.where(beyond, middle, past)
        end = start.after(past)[0]
        now[rows], values[:, rows], crossed[:, rows] = (
            end.hours,
            end.values,
            changed(end.gaps, end.hours, rows),
        )
    return Trajectory(now, values, dict(zip(curved, crossed, strict=True)))


class _Point:
    """Some histories, so many hours after their last event."""

    def __init__(self, view: View, curved: list[int], hours: Array, values: Array) -> None:
        self._view, self._curved, self.hours, self.values = view, curved, hours, values
        self._linearised: tuple[Array, Array, Array] | None = None

    def _read(self, slots: list[int], hours: Array, values: Array) -> Array:
        later, found = Later(self._view, hours, values), np.empty((len(slots), len(hours)))
        for row, slot in enumerate(slots):
            found[row] = later[slot]
        return found

    def _rates(self, hours: Array, values: Array) -> Array:
        code = self._view.code
        return self._read([code.rates[at] for at in code.integrated], hours, values)

    def _gaps(self, hours: Array, values: Array) -> Array:
        return self._read([self._view.code.thresholds[at].gap for at in self._curved], hours, values)

    @property
    def gaps(self) -> Array:
        return self._gaps(self.hours, self.values)

    def tangent(self, hours: Array) -> Array:
        """The gaps after these further hours, if they kept their present slopes."""
        little, gaps = hours * 1e-4, self.gaps
        nudged = self._gaps(self.hours + little, self.values + little * self._rates(self.hours, self.values))
        return gaps + (nudged - gaps) * 1e4

    def _derivatives(self) -> tuple[Array, Array, Array]:
        """The rates, with their derivatives by the time and by the variables."""
        if self._linearised is None:
            rates, tick = self._rates(self.hours, self.values), 1e-8 * (self.hours + 1)
            columns = []
            for at, value in enumerate(self.values):
                nudged = self.values.copy()
                nudged[at] += 1e-8 * (np.abs(value) + 1e-3)
                columns.append((self._rates(self.hours, nudged) - rates) / (nudged[at] - value))
            by_time = (self._rates(self.hours + tick, self.values) - rates) / tick
            self._linearised = rates, by_time, np.array(columns).T
        return self._linearised

    def after(self, hours: Array) -> tuple[_Point, Array]:
        """One step, and an estimate of its error."""
        values, stages = self.values, list[Array]()

        def weighted(weights: tuple[float, ...]) -> Array:
            return sum((x * y for x, y in zip(weights, stages, strict=False)), np.zeros(values.shape))

        if len(values):
            rates, by_time, jacobian = self._derivatives()
            matrix = np.eye(len(values)) * (2 / hours)[:, None, None] - jacobian
            inverse = 1 / matrix if len(values) == 1 else np.linalg.inv(matrix)
            for when, drift, argument, memory in _STAGES:
                if argument:
                    rates = self._rates(self.hours + when * hours, values + weighted(argument))
                side = rates + drift * hours * by_time + weighted(memory) / hours
                stages.append(np.einsum("hij,jh->ih", inverse, side))
        end = _Point(self._view, self._curved, self.hours + hours, values + weighted(_SOLUTION))
        return end, weighted(_ERROR)
