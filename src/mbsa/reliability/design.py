"""What mission reliability needs of a model: routes, the functions of their phases, and lives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.depm.faults import faults_of
from mbsa.design.metamodel import SECONDS_PER, Mission, Node, Part, Phase
from mbsa.design.paths import inactive, routes
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Element
from mbsa.reliability import rules
from mbsa.reliability.functions import function_logic

_LOOPS = "the mission has a loop, and mission reliability needs routes of known length; a UDP requirement can follow it"


@dataclass(frozen=True, eq=False)
class Life:
    """A way for parts to fail: one's own fault, or a common cause."""

    name: str
    key: str
    parts: tuple[Part, ...]
    source: str
    rate: float
    """As declared, per hour; this life has its `share`."""
    share: float
    shape: float = 1.0
    age: float = 0.0

    def hazard(self, rate: Any, used: Any, more: Any) -> Any:
        """The cumulative hazard of `more` hours of use, after `used` of them in this mission."""
        if self.shape == 1:
            return self.share * rate * more
        pace, before = rate * math.gamma(1 + 1 / self.shape), self.age + used
        # As a share of the hazard at the end, so that a short step late in life loses no digits.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            new = -np.expm1(-self.shape * np.log1p(np.divide(more, before)))
            return self.share * np.where(more > 0, np.power(pace * (before + more), self.shape) * new, 0.0)


@dataclass(frozen=True, eq=False)
class Step:
    name: str
    keys: tuple[str, str]
    """The xmi:ids of the action and its activity, by which its length may be uncertain."""
    time: float
    load: float
    functions: tuple[Element, ...]
    inactive: frozenset[Part]
    shortest: float | None
    """None unless it may be shortened."""


@dataclass(frozen=True, eq=False)
class Route:
    name: str
    steps: tuple[Step, ...]

    @cached_property
    def time(self) -> float:
        return sum(step.time for step in self.steps)


class Design:
    def __init__(self, project: Project) -> None:
        mission = project.system.mission
        assert mission
        self._project = project
        self.time_unit = mission.time_unit
        self.hours_per_unit = SECONDS_PER[mission.time_unit] / 3600
        self.logic, self.functions = function_logic(project)
        self.lives = self._lives()
        self.steps = {node: self._step(node) for node in mission.nodes if isinstance(node, Phase)}
        self.is_guarded = any(flow.condition != "none" for flow in mission.flows)
        self.imposed = {self.steps[node] if isinstance(node, Phase) else None for node in _imposed(mission)}
        """The steps (None is the start) after which guards or chance choose the next, not the operator."""
        self.obstacle = ""
        """Why there are no routes to evaluate."""
        try:
            if (flown := routes(mission)) is None:
                self.obstacle = _LOOPS
        except Undecided as reason:
            flown, self.obstacle = None, str(reason)
        self._parts = {
            step: self.logic.events_below(self.functions[function] for function in step.functions)
            for step in self.steps.values()
        }
        self.routes = _named([tuple(self.steps[phase] for phase in route) for route in flown or ()])

    def parts_of(self, step: Step) -> list[Any]:
        """Those that its functions mention."""
        return self._parts[step]

    def _step(self, phase: Phase) -> Step:
        action, report = self._project.model.by_id(phase.origin.xmi_id), self._project.diagnostics.add
        assert action
        data = action.application("Reliability", "PhaseFunctions")
        named = data.refs("functions") if data else []
        for stranger in (each for each in named if each not in self.functions):
            report(
                rules.FUNCTION,
                phase.origin,
                f"{stranger.name} is no «Function»",
                "apply the stereotype to it",
            )
        functions = tuple(
            each for each in dict.fromkeys([*named, *action.refs("behavior")]) if each in self.functions
        )
        if not functions:
            report(
                rules.IDLE_PHASE, phase.origin, f"{phase.name} requires no function", "apply «PhaseFunctions»"
            )
        shortest = max(0.0, data.real("minimumTime")) if data and data.boolean("shortenable") else None
        keys = action.id, phase.behavior_id
        return Step(phase.name, keys, phase.time, phase.load, functions, frozenset(inactive(phase)), shortest)

    def _lives(self) -> list[Life]:
        project, laws = self._project, {}
        for law in project.model.applications("Reliability", "WeibullLife"):
            shape, age, data = law.real("shape"), law.real("age"), law.base.application("UDP", "UdpComponent")
            if 0.1 <= shape <= 50 and age >= 0 and data and data.real("failureRate"):
                laws[law.base.id] = shape, age
            else:
                fix = "give a shape from 0.1 to 50, an age from 0, and a failureRate on the same element"
                project.diagnostics.add(
                    rules.LIFE, law.location, f"the Weibull life of {law.base.name} is incomplete", fix
                )
        by_path = {part.path: part for part in project.parts}
        faults = dict.fromkeys(
            fault for own in faults_of(project.system, project.parts).values() for fault in own
        )
        return [
            Life(
                fault.name,
                fault.key,
                tuple(by_path[path] for path in fault.parts),
                fault.rate_source,
                fault.rate / fault.share,
                fault.share,
                *laws.get(fault.rate_source, ()),
            )
            for fault in faults
            if fault.rate
        ]


def _imposed(mission: Mission) -> list[Node]:
    def before(node: Node) -> list[Node]:
        flows = mission.flows if node.kind == "junction" else ()
        return [flow.source for flow in flows if flow.target is node and flow.source]

    forks = (flow.source for flow in mission.flows if flow.source and not flow.plain)
    return [node for node in closure(forks, before) if node.kind != "junction"]


def _named(flown: list[tuple[Step, ...]]) -> list[Route]:
    """A route is named for the phases that not all routes have."""
    common = set.intersection(*map(set, flown)) if flown else set()
    names = [
        " + ".join(dict.fromkeys(step.name for step in steps if step not in common)) or "direct"
        for steps in flown
    ]
    return [
        Route(f"{name} #{names[: at + 1].count(name)}" if names.count(name) > 1 else name, steps)
        for at, (name, steps) in enumerate(zip(names, flown, strict=True))
    ]
