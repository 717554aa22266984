"""Ticks, and what can happen to a fault in one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

Matrix = list[list[float]]


def exactly(number: float) -> Fraction:
    """The decimal that the user typed, so that 0.1 + 0.9 is 1 and 0.3 s is three ticks at 10 Hz."""
    return Fraction(repr(number))


@dataclass(frozen=True)
class Ticks:
    """One execution of a phase, in time units: `count` ticks, all of `length` but the last."""

    count: int
    length: Fraction
    last: Fraction

    @classmethod
    def of(cls, time: float, ticks_per_unit: int) -> Ticks:
        length = Fraction(1, ticks_per_unit)
        # A time that was converted from another unit may overshoot a whole tick by rounding.
        count = max(1, math.ceil(exactly(time) / length * (1 - Fraction(1, 10**15))))
        last = exactly(time) - (count - 1) * length
        return cls(count, length if count > 1 else last, last)

    @property
    def total(self) -> Fraction:
        return (self.count - 1) * self.length + self.last

    @cached_property
    def shares(self) -> tuple[float, float]:
        """The fractions of the execution that a full tick and the last one are."""
        return float(self.length / self.total), float(self.last / self.total)


@dataclass(frozen=True)
class Recovery:
    """How an active fault clears: at a rate per hour or, if it is transient, at a frequency in Hz."""

    rate: float = 0.0
    frequency: float = 0.0

    @property
    def permanent(self) -> bool:
        return not (self.rate or self.frequency)

    def chances(self, seconds: Fraction) -> tuple[float, float]:
        """That an active fault clears in a tick, and that it stays."""
        if self.frequency:
            clears = min(Fraction(1), exactly(self.frequency) * seconds)
            return float(clears), float(1 - clears)
        return -math.expm1(-self.rate * seconds / 3600), math.exp(-self.rate * seconds / 3600)


def tick_matrix(rate: float, recovery: Recovery, seconds: Fraction) -> Matrix:
    """From (no fault, fault) to (no fault, fault). `rate` is per hour, load included."""
    strikes, spares = -math.expm1(-rate * seconds / 3600), math.exp(-rate * seconds / 3600)
    clears, stays = recovery.chances(seconds)
    return [[spares, strikes], [clears * spares, stays + clears * strikes]]
