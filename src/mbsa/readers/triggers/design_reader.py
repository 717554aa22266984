"""Finds the sensors, consolidation and qualification of a trigger in the block diagram, and checks them."""

from __future__ import annotations

import math
from collections.abc import Iterable

from mbsa.core.graphs import closure
from mbsa.design.metamodel import Part
from mbsa.design.tags import amount
from mbsa.design.wiring import walk
from mbsa.formats.xmi.model import Application
from mbsa.readers.failure_modes import EFFECTS
from mbsa.readers.shared import SharedModel
from mbsa.readers.triggers import rules
from mbsa.readers.triggers.architecture import (
    Diagram,
    consolidating,
    decision_path,
    downstream,
    readings_in,
    signals_of,
)
from mbsa.readers.triggers.trigger import Qualification, TriggerDesign

MAX_SENSORS = 64
# Tables of modes are rounded.
_ROUNDING = 0.01


def _paths(parts: Iterable[Part]) -> list[str]:
    """Theirs and those of the parts within them."""
    return list(dict.fromkeys(each.path for part in parts for each in walk(part)))


class DesignReader:
    def __init__(
        self, shared: SharedModel, application: Application, trigger: Part, diagram: Diagram
    ) -> None:
        project, self._data = shared.project, shared.data
        self._project, self._application = project, application
        self._trigger, self._diagram = trigger, diagram
        self._upstream = {signal.part for signal in diagram}
        struck = {signal.part for signal in diagram if signal.struck}
        self.parts = [part for part in project.parts if part.path in struck]

    def _refuse(self, application: Application, message: str, fix: str) -> None:
        self._project.diagnostics.add(rules.WIRING, application.base.location, message, fix)

    def _named(self, application: Application, tag: str) -> list[Part]:
        """The instances upstream of the trigger. A block may have others that serve something else."""
        found: dict[Part, None] = {}
        for element in application.refs(tag):
            parts = [part for part in self._project.instances(element) if part.path in self._upstream]
            if not parts:
                message = f"{element.name}, named in `{tag}`, does not flow into {self._trigger.path}"
                self._refuse(application, message, "connect it, or check the directions of the ports")
            found.update(dict.fromkeys(parts))
        return list(found)

    def read(self) -> TriggerDesign:
        application, diagram = self._application, self._diagram
        sensors = self._named(application, "sensors")
        if not application.refs("sensors") or len(sensors) > MAX_SENSORS:
            message = f"{self._trigger.path} has {len(sensors)} sensors"
            self._refuse(application, message, f"name from 1 to {MAX_SENSORS} instances in `sensors`")
        sensor_of = {path: sensor.path for sensor in sensors for path in _paths([sensor])}
        parts = self._named(application, "consolidatedBy") or [self._trigger]
        consolidators = [part.path for part in parts]
        barriers = consolidating(diagram, consolidators)
        carried = readings_in(diagram, sensor_of, barriers)
        seen = [len(carried[at]) for at in barriers]
        for part in parts:
            if part.parts:
                fix = "name the part within it that does so in `consolidatedBy`"
                self._refuse(application, f"{part.path} consolidates the readings but has parts", fix)
            elif sensors and not any(carried[at] for at in consolidating(diagram, [part.path])):
                fix = "name in `consolidatedBy` the first parts that merge the readings"
                self._refuse(application, f"no reading reaches {part.path}", fix)
        if carried[-1] and len(diagram) - 1 not in barriers:
            message = f"{carried[-1][0]} reaches {self._trigger.path} unconsolidated, past the threshold"
            fix = "complete `consolidatedBy`, or apply «AbortTrigger» to the part that recommends the abort"
            self._project.diagnostics.add(rules.BYPASS, application.base.location, message, fix)
        self._check_votes(barriers, carried)
        required = application.integer("requiredSensors")
        if required < 0 or (any(seen) and required > min(filter(None, seen))):
            message = f"requiredSensors is {required}, with {min(seen, default=0)} readings to consolidate"
            self._project.diagnostics.add(rules.SETTING, application.location, message, "correct it")
        self._check_data()
        qualification = self._qualification(barriers, carried)
        return TriggerDesign(sensor_of, consolidators, required, qualification, self._groups())

    def _check_votes(self, barriers: set[int], carried: list[tuple[str, ...]]) -> None:
        """Power that is drawn to a voting port by mistake would pass for one more channel."""
        channels = decision_path(self._diagram, barriers) | {at for at, each in enumerate(carried) if each}
        for signal in self._diagram:
            strangers = [at for at in signal.inputs if at not in channels]
            if signal.required and strangers and len(strangers) < len(signal.inputs):
                source = self._diagram[strangers[0]].place
                message = f"{source} votes at {signal.place}, but carries neither a reading nor a decision"
                fix = "connect it to a port of its own"
                self._project.diagnostics.add(rules.BYPASS, self._application.base.location, message, fix)

    def _check_data(self) -> None:
        where, add, data = self._application.base.location, self._project.diagnostics.add, self._data
        flawless = [part for part in self.parts if not any(event.can_occur for event in data.of[part.path])]
        unrated, fix = set(data.unrated.values()), "give the blocks «FailureMode»s"
        if len(flawless) == len(self.parts):
            add(rules.NO_DATA, where, f"nothing that flows into {self._trigger.path} can fail", fix)
        elif names := {
            part.block: None for part in flawless if part in unrated and part is not self._trigger
        }:
            add(rules.RATES, where, f"taken never to fail, for want of data: {', '.join(names)}", fix)
        for part in (each for each in self.parts if each.failure_rate):
            total = math.fsum(mode.rate for mode in data.signal_modes.get(part, ()))
            if abs(rest := part.failure_rate - total) > _ROUNDING * part.failure_rate:
                outcome = "the rest counts as intermediate" if rest > 0 else "the modes count as they are"
                message = (
                    f"{part.block} fails at {part.failure_rate:g} per hour, its modes at {total:g}; {outcome}"
                )
                add(rules.RATES, part.origin, message, "add or correct its «FailureMode»s")
        for group in (
            x for x in self._project.system.common_causes if x.factors and {*x.members} & {*self.parts}
        ):
            first, *others = (
                [data.rate_of(member, effect) for effect in EFFECTS] for member in group.members
            )
            if not all(math.isclose(*pair) for rates in others for pair in zip(first, rates, strict=True)):
                message = (
                    f"the factors of {group.name} split one set of failure modes, but its members' differ"
                )
                add(rules.MODE, group.origin, message, "use `shockRate` for unlike parts")

    def _qualification(self, barriers: set[int], carried: list[tuple[str, ...]]) -> Qualification | None:
        diagram, diagnostics = self._diagram, self._project.diagnostics
        units = {
            application: parts
            for application in self._project.model.applications("Trigger", "DataQualification")
            if (parts := [p for p in self._project.instances(application.base) if p.path in self._upstream])
        }
        mitigated: dict[str, bool] = {}
        for application, parts in units.items():
            own = signals_of(diagram, _paths(parts))
            if own & barriers or not any(carried[at] for at in own):
                message = f"{parts[0].path} does not lie between the sensors and the consolidation"
                self._refuse(application, message, "make it a part of its own that the readings flow through")
                continue
            if not application.refs("mitigates"):
                self._refuse(application, f"{parts[0].path} mitigates nothing", "fill in `mitigates`")
            for part in self._named(application, "mitigates"):
                spoilt = signals_of(diagram, _paths([part]))
                if spoilt & own or downstream(diagram, spoilt, own) & {*barriers, len(diagram) - 1}:
                    message = f"failures of {part.path} reach the trigger without passing {parts[0].block}"
                    self._refuse(
                        application, message, "take it out of `mitigates`, or correct the connectors"
                    )
                for path in _paths([part]):
                    mitigated[path] = mitigated.get(path, False) or application.boolean("detectsIntermediate")
            if application.integer("minimumReadings") < 1:
                diagnostics.add(
                    rules.SETTING, application.location, "minimumReadings is under 1", "set 1 or more"
                )
        if not units:
            return None
        return Qualification(
            _paths(part for parts in units.values() for part in parts),
            mitigated,
            max(application.integer("minimumReadings") for application in units),
            max(amount(application, "margin", diagnostics) for application in units),
        )

    def _groups(self) -> list[list[str]]:
        shared = [set(group.members) for group in self._project.system.common_causes]

        def alike(part: Part) -> list[Part]:
            mates = set().union(*(members for members in shared if part in members))
            return [other for other in self.parts if other.block_id == part.block_id or other in mates]

        groups: list[list[str]] = []
        for part in self.parts:
            if not any(part.path in group for group in groups):
                groups.append([each.path for each in closure([part], alike)])
        return groups
