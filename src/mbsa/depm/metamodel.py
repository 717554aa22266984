"""The DEPM metamodel: a control flow graph and a data flow graph over the same elements.

Models from OpenErrorPro state their behaviour as PRISM commands. A model made from a mission states it as
structure instead (the subclasses below), which is what lets it be sliced and lumped.
"""

from __future__ import annotations

from typing import Literal

from mbsa.core.ecore import Metamodel, Traced, contained, many


class Data(Traced):
    name: str = ""
    values: list[str] = many()
    """Empty means `ok`, `error`."""
    initial_value: str = ""


class Element(Traced):
    name: str = ""
    time: float = 1.0
    repetitions: int = 1
    inputs: list[Data] = many()
    outputs: list[Data] = many()
    control_commands: list[str] = many()
    error_commands: list[str] = many()
    sub_model: Level | None = None


class ControlArc(Traced):
    source: Element | None = None
    target: Element | None = None


class Failure(Traced):
    name: str = ""
    expression: str = ""
    level: Level | None = None
    """The sub-model that declares it; None for the top."""


class Level(Traced):
    """The top level or a nested one."""

    name: str = ""
    initial: Element | None = None
    elements: list[Element] = contained()
    data: list[Data] = contained()
    arcs: list[ControlArc] = contained()


class Depm(Traced):
    name: str = ""
    levels: list[Level] = contained()
    """The first is the top."""
    failures: list[Failure] = contained()


class Fault(Data):
    """Whether a part's own fault, or a common cause, is active. It lives at the top, across phases."""

    key: str = ""
    parts: list[str] = many()
    """Paths of the instances that it strikes."""
    rate: float = 0.0
    """Per hour at load 1, as is the recovery rate."""
    recovery_rate: float = 0.0
    frequency: float = 0.0
    transient: bool = False
    rate_source: str = ""
    """The xmi:id of the element of whose failure rate `rate` is the `share`, if any."""
    share: float = 1.0


class Propagation(Element):
    """Its one output is in error when any input is or, with `required`, when fewer than that are ok.

    The `faults` among its inputs age and recover in this level. Around loops the least fixed point holds.
    """

    required: int = 0
    faults: list[Fault] = many()


class PhaseElement(Element):
    """One execution of a phase: `time` time units of its configuration, which is the sub-model."""

    load: float = 1.0


class Junction(Element):
    """A mission node that takes no time."""

    final: bool = False


class Branch(ControlArc):
    plain: bool = True
    probability: float = 1.0
    condition: Literal["none", "ok", "error"] = "none"
    guard: list[Data] = many()
    """Reads `error` when any of these is in error."""


class WindowFailure(Failure):
    """One part of a requirement in one window."""

    requirement: str = ""
    metric: Literal["probability", "number_of_failures", "downtime", "mttf"] = "probability"
    data: Data | None = None
    scope: Literal["mission", "before", "during"] = "mission"
    phase: PhaseElement | None = None
    curve_times: list[float] = many()
    end: float = 0.0


class MissionDepm(Depm):
    """The mission on top and one nested level per configuration. All data lie at the top."""

    time_unit: Literal["s", "min", "h"] = "s"
    ticks_per_unit: int = 1


METAMODEL = Metamodel("depm")
METAMODEL.define(globals())
