"""Parts that can fail but flow into no trigger. A missing or reversed connector makes the result better."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from mbsa.core.diagnostics import listed
from mbsa.design.metamodel import Part
from mbsa.design.wiring import walk
from mbsa.readers.shared import SharedModel
from mbsa.readers.triggers import rules
from mbsa.readers.triggers.architecture import diagram_of, served_by


class LeftOut:
    """`sensors` has all instances of what each trigger names as such."""

    def __init__(self, shared: SharedModel, sensors: Mapping[Part, set[Part]]) -> None:
        project, self._network, self._data = shared.project, shared.network, shared.data
        self._project, self._wiring, self._sensors = project, shared.network.wiring, sensors
        self._sending = {flow.source for flow in project.system.flows}
        counted = {path for trigger in sensors for path in self._upstream(trigger)}
        rest = [part for part in project.parts if sensors and part.path not in counted]
        self._around = [part for part in rest if not sensors.keys().isdisjoint(walk(part))]
        self._outside = {part.path: part for part in rest if part not in self._around}
        self._served = served_by(shared.network, [part.path for part in sensors])

    def _upstream(self, part: Part) -> set[str]:
        return {signal.part for signal in diagram_of(self._network, part.path) if signal.struck}

    def _fails(self, part: Part) -> bool:
        return bool(self._data.modes[part])

    def warn(self) -> None:
        add, fix = self._project.diagnostics.add, "connect it, or check the directions of the ports"
        for part in filter(self._fails, self._around):
            add(rules.LEFT_OUT, part.origin, _encloses(part), "give them to a part that does")
        others = []
        for part in self._outside.values():
            if part in self._data.signal_modes or any(part in each for each in self._sensors.values()):
                message = f"{part.path} flows into no trigger, so its failures do not count"
                add(rules.LEFT_OUT, part.origin, message, fix)
            elif part.failure_rate and part.path not in self._served:
                others.append(part)
        if others:
            names = listed([each.path for each in others])
            message = f"these parts flow into no trigger, so their rates do not count: {names}"
            add(rules.LEFT_OUT, others[0].origin, message, f"if a trigger depends on one, {fix}")

    def gaps(self, trigger: Part) -> Iterator[str]:
        """Why the trigger cannot be judged: the model itself hints that it depends on what is left out."""
        for part in filter(self._fails, self._around):
            if trigger in walk(part):
                yield f"{_encloses(part)}; give them to a part that does"
        open_input = next(self._open_inputs(trigger), None)
        for end in filter(self._is_loose, self._outside.values()):
            behind = self._upstream(end)
            lost = [part for path, part in self._outside.items() if path in behind]
            if any(part in self._sensors[trigger] or part in self._data.signal_modes for part in lost):
                yield f"{end.path} flows nowhere, so failures of the signal are left out; connect it"
            elif open_input and any(map(self._fails, lost)):
                yield f"{end.path} flows nowhere, and nothing feeds {open_input}; connect or delete that port"

    def _is_loose(self, part: Part) -> bool:
        """It sends nothing, and is not drawn as a mere receiver."""
        if part.parts or part.path in self._served or not self._sending.isdisjoint(part.ports):
            return False
        fed = any(self._wiring.arriving[port] for port in part.ports)
        return not fed or any(port.direction == "out" for port in part.ports)

    def _open_inputs(self, trigger: Part) -> Iterator[str]:
        """What sensors and the system itself take in comes from outside the model."""
        chain = {signal.part for signal in diagram_of(self._network, trigger.path)}
        chain -= {each.path for sensor in self._sensors[trigger] for each in walk(sensor)}
        for part in self._project.parts[1:]:
            for port in part.ports if part.path in chain else ():
                if port.direction == "in" and not self._wiring.arriving[port]:
                    yield f"{part.path}.{port.name}"


def _encloses(part: Part) -> str:
    return f"{part.path} contains a trigger, so its own failures do not flow into it"
