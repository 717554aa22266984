"""The behaviour metamodel: state machines and variables, one of each for every part instance."""

from __future__ import annotations

from typing import Literal

from mbsa.core.ecore import Metamodel, Traced, contained, many
from mbsa.design.metamodel import Part


class State(Traced):
    name: str = ""
    choice: bool = False
    """A choice or junction, which is left in the instant in which it is entered."""
    end: bool = False
    """An «EndState» or a final state."""
    stops: bool = False
    """Ends the whole history. A final state of a part below the system ends only its own machine."""
    entry: str = ""
    exit: str = ""
    regions: list[Machine] = many()
    """The machines that run while a composite state is active."""


class Transition(Traced):
    name: str = ""
    """Its own, else its trigger's, else `source->target`."""
    source: State | None = None
    target: State | None = None
    guard: str = ""
    """Empty is true; `else` holds when no other plain transition from the same state is enabled."""
    effect: str = ""
    internal: bool = False
    """It neither leaves nor enters its state."""
    kind: Literal["plain", "failure", "exponential", "weibull", "delay", "demand"] = "plain"
    triggers: list[str] = many()
    """The signals, calls or time events that it waits for."""
    failing: Part | None = None
    share: float = 1.0
    rate: float = 0.0
    """Per hour."""
    hours: float = 0.0
    """The Weibull scale, or the delay."""
    shape: float = 1.0
    probability: float = 0.0
    duration: float = 0.0
    """This and the rest are the planner's rules."""
    importance: float = 1.0
    landmarks: list[str] = many()
    level_control: str = ""


class Machine(Traced):
    """One region of one state machine of one instance."""

    name: str = ""
    """The part's path; `path/region` if the part has several."""
    part: Part | None = None
    states: list[State] = contained()
    initial: State | None = None
    parent: State | None = None
    """The composite state that holds it."""
    outside: State | None = None
    """With a parent, the extra state in which it rests while that is not active."""
    transitions: list[Transition] = contained()


class Variable(Traced):
    name: str = ""
    part: Part | None = None
    initial: float = 0.0
    rate: str = ""
    physics: str = ""
    time_factors: list[float] = many()
    """Only on the `detail` of a multi-level part, as are the conditions: one for each level."""
    conditions: list[str] = many()


class Behaviour(Traced):
    machines: list[Machine] = contained()
    """In the order of the part tree, the system's first."""
    variables: list[Variable] = contained()


METAMODEL = Metamodel("behaviour")
METAMODEL.define(globals())
