"""Hasty guides, which bring on a chance event before whatever else would happen next.

The other guides scale hazards over the whole mission, so they do not meet a failure that matters only within
a short time: during a launch, a switch-over or a quick repair.
"""

from __future__ import annotations

import numpy as np

from mbsa.solvers.simulation.likelihood import fault_depths
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.program import Program

_AIM = 0.8
"""Events brought on in the first wait after a chance event; in the nth an nth of it, so late waits get a turn."""
_RACE = 0.5
"""The part of the aim that holds against other chance events, such as repairs.

Adding c times their hazard gives the weights of long waits a Pareto tail with the index 1 + 1 / c. At 3 or
less, samples tend to understate both the mean and the variance.
"""
HELD_BACK = 0.4
"""The factor on the repairs that a hasty guide does not prefer, which makes room for the hazard that it adds."""


def repairs(program: Program) -> set[int]:
    """Events that lower the number of faults, and so need no haste."""
    depths = fault_depths(program)
    return {
        index
        for index, event in enumerate(program.events)
        if event.machine >= 0 and depths[event.machine][event.target] < depths[event.machine][event.source]
    }


def precedence(program: Program, timed: list[int]) -> Array:
    """Faults that overlap mostly come in the order of how long they last, so a short one is held back a little."""
    ending: dict[tuple[int, int], float] = {}
    for event in (program.events[index] for index in repairs(program)):
        if event.kind in ("exponential", "weibull", "delay"):
            rate = event.size if event.kind == "exponential" else 1 / event.size
            ending[event.machine, event.source] = max(ending.get((event.machine, event.source), 0), rate)
    rates = [ending.get((program.events[at].machine, program.events[at].target), 0) for at in timed]
    return np.clip(np.array(rates) * program.horizon, 1, 1e12) ** -0.25


class Haste:
    """One wait. Each guide adds the same hazard, and shares it out among the enabled events that it prefers.

    `hazards`, by timed event and history, are means over the `window`: the hours to the next certain event.
    """

    def __init__(self, preferences: Array, hazards: Array, window: Array, waits: Array) -> None:
        self._preferences = preferences
        # Below this, a factor could overflow.
        self._enabled = (hazards > 1e-150).astype(float)
        self._inverse = self._enabled / np.maximum(hazards, 1e-150)
        added = np.where(window > 0, _AIM / waits * (1 / window + _RACE * hazards.sum(axis=0)), 0)
        wanted = np.einsum("ge,eh->gh", preferences, self._enabled)
        self._unit = np.where(wanted > 0, added / wanted, 0)

    def factors(self, guide: Array, rows: Array, before: Array) -> Array:
        """By event, for histories that each follow one of these guides. Only preferred events change."""
        preferences = self._preferences[guide].T
        return np.where(
            preferences, 1 + preferences * self._unit[guide, rows] * self._inverse[:, rows], before
        )

    def added_exposure(self, exposures: Array) -> Array:
        """By guide and history."""
        return self._unit * np.einsum("ge,eh->gh", self._preferences, exposures * self._inverse)

    def log_factor(self, column: int, rows: Array) -> Array:
        """By guide, for the histories in which this event happens."""
        return np.log1p(
            self._preferences[:, column, None] * self._unit[:, rows] * self._inverse[column, rows]
        )
