"""The fault-tree metamodel. Times are hours and rates are per hour."""

from __future__ import annotations

from typing import Literal

from mbsa.core.ecore import Metamodel, Traced, contained, many


class Event(Traced):
    name: str = ""
    label: str = ""
    """A sentence for readers."""


class BasicEvent(Event):
    law: Literal["demand", "exponential", "weibull"] = "demand"
    probability: float = 0.0
    """Per demand: it does not depend on time."""
    rate: float = 0.0
    scale: float = 0.0
    shape: float = 1.0
    delay: float = 0.0
    """The Weibull law cannot fail before this time."""
    fault: str = ""
    """Where a tree divides a fault by phases, or a Markov chain by outcomes: a name that the pieces share."""


class HouseEvent(Event):
    state: bool = False


class Gate(Event):
    kind: Literal["or", "and", "at_least", "not", "xor"] = "or"
    """`xor` is true for an odd number of true inputs."""
    minimum: int = 0
    inputs: list[Event] = many()
    """A set: an event given twice is there once."""
    is_disjoint: bool = False
    """Whether the inputs of an OR are known to exclude each other, so that its probability is the sum of theirs."""


class EventGroup(Traced):
    """Splits the probability of its members, which all have the same law."""

    name: str = ""
    members: list[BasicEvent] = many()
    model: Literal["beta", "mgl", "alpha", "phi"] = "beta"
    factors: list[float] = many()
    staggered: bool = False


class FaultTree(Traced):
    name: str = ""
    mission_time: float = 0.0
    top: Event | None = None
    events: list[Event] = contained()
    """Gates, basic events and house events."""
    common_causes: list[EventGroup] = contained()


METAMODEL = Metamodel("faulttree")
METAMODEL.define(globals(), EventGroup="CommonCauseGroup")
