"""The system metamodel: a SysML model expanded to part instances."""

from __future__ import annotations

from typing import Literal

from mbsa.core.ecore import Metamodel, Traced, contained, many


class Port(Traced):
    """A port of one instance. A connector that ends at a part itself gets a nameless one."""

    name: str = ""
    direction: Literal["unknown", "in", "out", "inout"] = "unknown"
    required: int = 0
    """Sources that must be free of error at a redundant input; 0 at a plain port."""


class Part(Traced):
    """One instance. Its origin is the part property, or the block for the system itself."""

    path: str = ""
    """Unique, such as `nav.imu[2]`, counted from 1; the system's is its block's name."""
    key: str = ""
    """The same path in xmi:ids, which survives renaming."""
    block: str = ""
    block_id: str = ""
    failure_rate: float = 0.0
    """Per hour, as is the recovery rate."""
    recovery_rate: float = 0.0
    frequency: float = 0.0
    transient: bool = False
    rate_source: str = ""
    """The xmi:id of the block or property whose «UdpComponent» gave these values."""
    lost_type: str = ""
    """The dangling reference to its block, if that is not found."""
    ports: list[Port] = contained()
    parts: list[Part] = contained()


class Flow(Traced):
    """One direction of a connector between two instances' ports.

    A flow that starts at a composite's port and ends within it carries what enters there; one that starts
    within and ends at its port carries what leaves.
    """

    source: Port | None = None
    target: Port | None = None
    from_boundary: bool = False
    to_boundary: bool = False


class CommonCauseGroup(Traced):
    name: str = ""
    members: list[Part] = many()
    model: Literal["beta", "mgl", "alpha"] = "beta"
    factors: list[float] = many()
    """They split the members' failure rate, whose total stays as it is."""
    staggered: bool = False
    shock_rate: float = 0.0
    """Per hour: a shock that fails all members, on top of their own rates."""


class Configuration(Traced):
    name: str = ""
    inactive: list[Part] = many()


class ActivityNode(Traced):
    """A node of the mission activity."""

    name: str = ""
    kind: Literal["junction", "initial", "final", "phase"] = "junction"


class Phase(ActivityNode):
    load: float = 1.0
    time: float = 1.0
    """One execution, in the mission's time units."""
    behavior_id: str = ""
    configuration: Configuration | None = None


class ControlFlow(Traced):
    source: ActivityNode | None = None
    target: ActivityNode | None = None
    plain: bool = True
    """Takes what the other flows of its decision leave."""
    probability: float = 1.0
    condition: Literal["none", "ok", "error"] = "none"
    guard: list[Part] = many()
    guard_text: str = ""
    """In place of `guard`: logic such as `count(lost(rotor)) >= 2`, which reads `error` while it holds."""


class MissionActivity(Traced):
    name: str = ""
    time_unit: Literal["s", "min", "h"] = "s"
    ticks_per_unit: int = 1
    nodes: list[ActivityNode] = contained()
    flows: list[ControlFlow] = contained()


class Requirement(Traced):
    """A requirement with its trace: the instances that satisfy it and the phases that refine it."""

    id: str = ""
    name: str = ""
    text: str = ""
    parts: list[Part] = many()
    phases: list[Phase] = many()


class PhaseRequirement(Requirement):
    """A requirement with a UDP limit."""

    metric: Literal["probability", "number_of_failures", "downtime", "mttf"] = "probability"
    limit: float = 0.0
    scope: Literal["before", "during"] = "before"
    curve_times: list[float] = many()
    end: float = 0.0
    """The mission time at which the window is cut; 0 for never."""


class System(Traced):
    name: str = ""
    root: Part | None = contained()
    flows: list[Flow] = contained()
    common_causes: list[CommonCauseGroup] = contained()
    configurations: list[Configuration] = contained()
    mission: MissionActivity | None = contained()
    requirements: list[Requirement] = contained()


METAMODEL = Metamodel("system")
METAMODEL.define(globals(), MissionActivity="Mission", ActivityNode="Node")
