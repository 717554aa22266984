"""When a trigger fails by its declared success criteria."""

from __future__ import annotations

from mbsa.readers.triggers.architecture import Signal
from mbsa.readers.triggers.propagation import CERTAIN, Bundle, Damage, SignalPropagation


class ByCriteria(SignalPropagation):
    """The declared success criteria: `requiredSensors` and the redundant inputs."""

    def _voted(self, signal: Signal, sensor: str, inputs: list[Bundle]) -> Damage:
        lost = super()._voted(signal, sensor, inputs)
        if all(sensor in bundle for bundle in inputs):
            return lost
        diagram, described = self._look.diagram, self._tree.described
        dead = [
            described(self._each(self._logic.all_of, bundle.values()), f"nothing good at {diagram[at].place}")
            for at, bundle in zip(signal.inputs, inputs, strict=True)
        ]
        few = self._at_least(self._too_many(signal), dead)
        return self._any([lost, described(few, f"too few good sources at {signal.place}")])

    def _consolidate(self, place: str, sensors: tuple[str, ...], readings: list[Damage]) -> int:
        fatal = self._fatal(len(readings))
        return self._count(fatal, [each.unusable for each in readings], f"bad at {place}")

    def _fatal(self, count: int) -> int:
        """How many bad readings are too many. Where no criterion says, as many as are sure to cross."""
        if required := self._tree.design.required_sensors:
            return count - required + 1
        votes_on_sensors = any(
            signal.required and len({self._carried[source] for source in signal.inputs}) > 1
            for signal in self._look.diagram
        )
        sure = (bad for bad in range(count) if self._look.measurement.crossing(count, bad) > CERTAIN)
        return count if votes_on_sensors else next(sure, count)
