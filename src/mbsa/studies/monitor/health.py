"""The parts' health, as reports add up."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property

from mbsa.core.diagnostics import Location
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.design.wiring import walk
from mbsa.readers.reliability import rules
from mbsa.studies.monitor.refusals import is_number, unknown


class Health:
    """Never changed: a report gives a new one. A degree runs from 0 (sound) to 1 (failed)."""

    def __init__(
        self,
        project: Project,
        where: Location,
        reported: Mapping[Part, float],
        confirmed: frozenset[Part] = frozenset(),
    ) -> None:
        self._project = project
        self._where = where
        self._reported = reported
        self.confirmed = confirmed
        """The parts that were reported as running with the latest failure, or since."""

    @cached_property
    def degrees(self) -> dict[Part, float]:
        """A part is as degraded as the worst report on it or on what holds it."""
        found: dict[Part, float] = {}
        for part, degree in self._reported.items():
            found |= {inner: max(degree, found.get(inner, 0.0)) for inner in walk(part) if degree}
        return found

    @cached_property
    def failed(self) -> frozenset[Part]:
        return frozenset(part for part, degree in self.degrees.items() if degree == 1)

    def after(self, failed: Iterable[str], degraded: Mapping[str, float], repaired: Iterable[str]) -> Health:
        reported = dict(self._reported)
        for part in self._parts(repaired):
            reported |= dict.fromkeys(walk(part), 0.0)
        told: dict[Part, float] = {}
        for name, degree in degraded.items():
            if not is_number(degree) or not 0 <= degree <= 1:
                message = f"the degradation of {name} is {degree!r}"
                raise rules.HEALTH.error(self._where, message, "give a number from 0 (sound) to 1 (failed)")
            told |= {part: max(float(degree), told.get(part, 0.0)) for part in self._parts([name])}
        # A failure is taken back only by a repair.
        reported |= {part: degree for part, degree in told.items() if reported.get(part) != 1}
        reported |= dict.fromkeys(self._parts(failed), 1.0)
        is_worse = any(degree == 1 != self._reported.get(part) for part, degree in reported.items())
        confirmed = frozenset(
            part for part in (*told, *(() if is_worse else self.confirmed)) if reported[part] < 1
        )
        return Health(self._project, self._where, reported, confirmed)

    def _parts(self, names: Iterable[str]) -> list[Part]:
        found = []
        for name in [names] if isinstance(names, str) else names:
            if not (parts := self._project.named(name)):
                raise unknown(self._where, "part", name, [part.path for part in self._project.parts])
            found += parts
        return found
