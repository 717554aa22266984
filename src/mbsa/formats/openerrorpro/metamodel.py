"""OpenErrorPro's error propagation models: a control and a data flow graph, with behaviour as PRISM commands."""

from __future__ import annotations

from mbsa.core.ecore import Metamodel, Traced, contained, many


class Data(Traced):
    name: str = ""
    values: list[str] = many()
    """Empty means `ok`, `error`."""
    initial_value: str = ""


class DepmElement(Traced):
    name: str = ""
    time: float = 1.0
    repetitions: int = 1
    inputs: list[Data] = many()
    outputs: list[Data] = many()
    control_commands: list[str] = many()
    error_commands: list[str] = many()
    sub_model: Level | None = None


class ControlArc(Traced):
    source: DepmElement | None = None
    target: DepmElement | None = None


class Failure(Traced):
    name: str = ""
    expression: str = ""
    level: Level | None = None
    """The sub-model that declares it; None for the top."""


class Level(Traced):
    """The top level or a nested one."""

    name: str = ""
    initial: DepmElement | None = None
    elements: list[DepmElement] = contained()
    data: list[Data] = contained()
    arcs: list[ControlArc] = contained()


class Depm(Traced):
    name: str = ""
    levels: list[Level] = contained()
    """The first is the top."""
    failures: list[Failure] = contained()


METAMODEL = Metamodel("depm")
METAMODEL.define(globals(), DepmElement="Element")
