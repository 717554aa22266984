"""What a false positive or a false negative is made of: routes, phases and abort conditions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from mbsa.design.metamodel import SECONDS_PER, Mission, Phase
from mbsa.design.paths import inactive, routes
from mbsa.triggers.architecture import Architecture, Diagram, without_mute
from mbsa.triggers.physics import Measurement
from mbsa.triggers.trigger import Condition, Trigger

Side = Literal["false_positive", "false_negative"]
SIDES: tuple[Side, ...] = ("false_positive", "false_negative")


@dataclass(frozen=True)
class Stint:
    """Hours at load 1, and the parts that do not age in them."""

    hours: float
    resting: tuple[str, ...] = ()


@dataclass(frozen=True)
class Look:
    """The trigger at work, after the stints since the look before. No diagram means that it is inactive."""

    stints: tuple[Stint, ...]
    diagram: Diagram
    measurement: Measurement
    decisions: int


@dataclass(frozen=True)
class Scenario:
    """The trigger fails in it if it does so in any look."""

    side: Side
    looks: tuple[Look, ...]


@dataclass(frozen=True)
class Term:
    """An abort condition, or none, whose scenario is known only to be one of these."""

    name: str
    weight: float
    scenarios: tuple[Scenario, ...]


class Flight:
    """One trigger on the mission."""

    def __init__(self, trigger: Trigger, architecture: Architecture, mission: Mission | None) -> None:
        self.trigger, self._architecture = trigger, architecture
        self.phases = [node for node in mission.nodes if isinstance(node, Phase)] if mission else []
        self._routes = routes(mission) if mission else None
        self._unit = SECONDS_PER[mission.time_unit] / 3600 if mission else 0
        self._diagrams: dict[Phase | None, Diagram] = {}
        self._alarm_diagrams: dict[Phase | None, Diagram] = {}

    @property
    def exposed(self) -> bool:
        return bool(self._routes or self.trigger.exposure)

    @property
    def least_exposure(self) -> float:
        """With loops, `exposure` stands for the phases, and so has to cover each of them once."""
        return 0.0 if self._routes else sum(phase.time * self._unit * phase.load for phase in self.phases)

    def terms(self, side: Side, phase: Phase | None) -> tuple[Term, ...]:
        """In one phase, or over the whole mission."""
        if side == "false_positive":
            return (Term("", 1.0, self._scenarios(side, [[phase] if phase else self.phases], None)),)
        terms = []
        for condition in self.trigger.conditions:
            phases = [each for each in ([phase] if phase else self.phases) if condition.arises_in(each)]
            if phases or not self.phases:
                scenarios = self._scenarios(side, [[each] for each in phases] or [[]], condition)
                terms.append(Term(condition.name, condition.probability, scenarios))
        return tuple(term for term in terms if term.scenarios)

    def measurement(self, phase: Phase | None, condition: Condition | None, independent: bool) -> Measurement:
        trigger, levels = self.trigger, self.trigger.levels_in(phase)
        return Measurement(
            value=condition.value if condition else levels.nominal,
            threshold=levels.threshold,
            noise=levels.noise,
            full_scale=trigger.full_scale,
            harmful="zero" if trigger.fires_below == (condition is None) else "fullScale",
            mid_value=trigger.mid_value,
            independent=independent,
        )

    def diagram(self, phase: Phase | None) -> Diagram:
        if phase not in self._diagrams:
            resting = inactive(phase) if phase else set()
            active = self.trigger.part not in resting
            self._diagrams[phase] = self._architecture.diagram(self.trigger.part, resting) if active else ()
        return self._diagrams[phase]

    def _alarm_diagram(self, phase: Phase | None) -> Diagram:
        if phase not in self._alarm_diagrams:
            complete, consolidators = self.diagram(None), self.trigger.design.consolidators
            self._alarm_diagrams[phase] = without_mute(self.diagram(phase), complete, consolidators)
        return self._alarm_diagrams[phase]

    def _scenarios(
        self, side: Side, windows: list[list[Phase]], condition: Condition | None
    ) -> tuple[Scenario, ...]:
        found = (
            Scenario(side, looks)
            for window in windows
            for route in self._routes or [window]
            for independent in self.trigger.independent_noise
            if (looks := self._looks(route, window, condition, independent))
        )
        return tuple(dict.fromkeys(found))

    def _looks(
        self, route: list[Phase], window: list[Phase], condition: Condition | None, independent: bool
    ) -> tuple[Look, ...]:
        """Failures last, so those of earlier phases count."""
        looks: list[Look] = []
        stints = [Stint(self.trigger.exposure)]
        decisions = 1 if condition else self.trigger.decisions
        for phase in list[Phase | None](route if self.phases else [None]):
            if phase and self._routes:
                resting = tuple(sorted(part.path for part in inactive(phase)))
                stints.append(Stint(phase.time * self._unit * phase.load, resting))
            if phase and phase not in window:
                continue
            diagram = self._alarm_diagram(phase) if condition else self.diagram(phase)
            look = Look(tuple(stints), diagram, self.measurement(phase, condition, independent), decisions)
            if looks and (looks[-1].diagram, looks[-1].measurement) == (look.diagram, look.measurement):
                last = looks.pop()
                look = replace(look, stints=last.stints + look.stints, decisions=last.decisions + decisions)
            looks.append(look)
            stints = []
        return tuple(looks)
