"""The risk metamodel: the causal graph over part instances. Parts are paths, and phases are xmi:ids."""

from __future__ import annotations

from mbsa.core.ecore import Metamodel, Traced, contained, many


class Node(Traced):
    name: str = ""
    key: str = ""
    """Survives renaming."""
    text: str = ""
    """The modeller's explanation."""


class BasicEvent(Node):
    parts: list[str] = many()
    mode: str = ""
    fault: str = ""
    """The key of the fault, as every method knows it, of which this is one mode."""
    rate: float = 0.0
    """Per hour of operation at load 1."""
    rate_source: str = ""
    share: float = 1.0
    """Of the failure rate declared by `rate_source`."""
    probability: float = 0.0
    demands: int = 1
    demand_phases: list[str] = many()
    on_start: float = 0.0
    on_stop: float = 0.0
    shock: bool = False
    """It strikes parts that are switched off, too."""
    recovers: bool = False
    harmless: bool = False


class Swap(Node):
    """One outcome of the attempt to bring in a spare."""

    group: Redundancy | None = None
    member: int = 0
    succeeds: bool = False


class Explanation(Node):
    """Holds when `minimum` of its causes have occurred."""

    causes: list[Node] = many()
    minimum: int = 1


class Behavior(Node):
    """A part in a state or, with no state, failed in any way. Any one of its causes brings it about."""

    part: str = ""
    state: str = ""
    causes: list[Node] = many()


class Redundancy(Traced):
    name: str = ""
    text: str = ""
    members: list[str] = many()
    standby: bool = False
    required: int = 1
    swap_failure: float = 0.0
    dormancy: float = 0.0
    swaps: list[Swap] = many()


class Cycle(Traced):
    parts: list[str] = many()
    phases: list[str] = many()
    cycles: int = 0
    on_time: float = 0.0
    left_on: bool = False


class Consequence(Node):
    """A requirement that is not met for one part. Any one of the violations brings it about."""

    requirement: str = ""
    part: str = ""
    functions: list[str] = many()
    performers: list[str] = many()
    constraints: list[str] = many()
    causes: list[Node] = many()


class RiskModel(Traced):
    nodes: list[Node] = contained()
    redundancies: list[Redundancy] = contained()
    cycles: list[Cycle] = contained()
    operating: list[str] = many()
    """The parts that have an «Operating» state."""


METAMODEL = Metamodel("risk")
METAMODEL.define(globals())
