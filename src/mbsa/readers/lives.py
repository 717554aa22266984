"""What holds for all modes of a part: its law, its recovery, its inspections and its replacement."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mbsa.analysis.metamodel import SECONDS_PER, AnalysisModel
from mbsa.design.metamodel import Part
from mbsa.design.places import Places
from mbsa.design.project import Project
from mbsa.design.tags import amount, mean_rate
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers import rules
from mbsa.readers.reliability.rules import LIFE
from mbsa.readers.uncertainty.kinds import has_distribution

_ROUNDING = 1 + 1e-9
MAX_FLIGHTS = 1_000_000


@dataclass(frozen=True)
class PartLife:
    """The fields that `FailureEvent` has too mean the same."""

    declared_rate: float = 0.0
    rate_source: str = ""
    scale: float = 1.0
    """The part's hazard over that of the declared rate, where it takes its distribution from its block."""
    shape: float = 1.0
    age: float = 0.0
    recovery_rate: float = 0.0
    clearing_frequency: float = 0.0
    latent: bool = False
    inspection: int = 0
    test_coverage: float = 1.0
    replacement: int = 0
    is_failure: bool = True
    data_source: str = field(default="", compare=False)


class Lives:
    """`flight_hours` gives the length of the average flight, or 0 if the model has none."""

    def __init__(
        self, project: Project, places: Places, model: AnalysisModel, flight_hours: Callable[[], float]
    ) -> None:
        self._project, self._places, self._model, self._flight_hours = project, places, model, flight_hours
        self._add, applied = project.diagnostics.add, project.model.applications
        self._has_laws, self._is_uncertain = (
            bool(applied("Reliability", "WeibullLife")),
            bool(applied("Uncertainty")),
        )
        self._spans_flights = bool(applied("Certification"))
        for law in applied("Reliability", "WeibullLife"):
            self._check_law(law)
        if aircraft := project.annotation(project.parts[0], "Certification", "Aircraft"):
            model.life = self._flights(aircraft, "lifeFlights", "lifeHours", "the life")

    def of(self, part: Part) -> PartLife:
        life = PartLife(part.failure_rate, part.rate_source)
        if part.transient:
            life = replace(life, clearing_frequency=part.frequency or 1 / SECONDS_PER[self._model.time_unit])
        elif part.recovery_rate:
            life = replace(life, recovery_rate=part.recovery_rate)
        if self._has_laws and (law := self._project.annotation(part, "Reliability", "WeibullLife")):
            life = replace(life, shape=min(max(law.real("shape"), 0.1), 50), age=max(law.real("age"), 0))
        if self._is_uncertain and part.failure_rate:
            life = self._with_distribution(part, life)
        return self._over_flights(part, life) if self._spans_flights else life

    def marked(self, part: Part, stereotype: str) -> Application | None:
        """A stereotype of the Certification profile on the part or, failing that, on the nearest around it."""
        found = (
            self._project.annotation(each, "Certification", stereotype) for each in self._places.holders(part)
        )
        return next(filter(None, found), None) if self._spans_flights else None

    def _check_law(self, law: Application) -> None:
        data, parts = law.base.application("UDP", "UdpComponent"), self._project.instances(law.base)
        typed, scale = (
            bool(data and data.real("failureRate")),
            amount(law, "scale", self._project.diagnostics),
        )
        has_rate = typed or scale or (parts and all(part.failure_rate for part in parts))
        if typed and scale:
            message = f"the Weibull life of {law.base.name} has both a scale and a failureRate"
            self._add(LIFE, law.location, message, "keep one of them")
        elif not (0.1 <= law.real("shape") <= 50 and law.real("age") >= 0 and has_rate):
            fix = "give a shape from 0.1 to 50, an age from 0, and a `scale` or the part's failureRate"
            self._add(LIFE, law.location, f"the Weibull life of {law.base.name} is incomplete", fix)

    def _with_distribution(self, part: Part, life: PartLife) -> PartLife:
        """A part with a rate of its own keeps its block's distribution, scaled, and shares the block's draw."""
        holder = next(filter(has_distribution, self._project.holders[part]), None)
        if holder and holder.id != part.rate_source and (typed := typed_rate(holder)):
            scale = (part.failure_rate / typed) ** life.shape
            return replace(life, declared_rate=typed, rate_source=holder.id, scale=scale)
        return life

    def _over_flights(self, part: Part, life: PartLife) -> PartLife:
        source = self.marked(part, "RateSource")
        life = replace(life, data_source=source.text("source") if source else "")
        life = replace(life, is_failure=not self.marked(part, "OperatingCondition"))
        if replaced := self.marked(part, "Replacement"):
            life = replace(
                life, replacement=self._flights(replaced, "flights", "hours", "the replacement age")
            )
            if not (replaced.integer("flights") or replaced.real("hours")):
                message = f"{replaced.base.name} is replaced at no age"
                self._add(rules.FAILURE_DATA, replaced.location, message, "set `flights` or `hours`")
        if latent := self.marked(part, "Latent"):
            coverage = amount(latent, "testCoverage", self._project.diagnostics, most=1)
            interval = self._flights(latent, "flights", "hours", "the inspection interval")
            life = replace(life, latent=True, inspection=interval, test_coverage=coverage)
            self._check_latent(part, latent, life)
        return life

    def _check_latent(self, part: Part, latent: Application, life: PartLife) -> None:
        is_found = life.test_coverage == 1 and (latent.integer("flights") or latent.real("hours"))
        if not (is_found or life.replacement or self._model.life):
            message = (
                f"a failure of {latent.base.name} can stay for the life of the aircraft, which is not given"
            )
            fix = "apply «Aircraft» to the system block, with `lifeFlights` or `lifeHours`"
            self._add(rules.FAILURE_DATA, latent.location, message, fix)
        if life.recovery_rate or life.clearing_frequency:
            message = f"the failure of {part.path} is latent, but it also recovers"
            self._add(
                rules.FAILURE_DATA, latent.location, message, "make them two parts, or drop one of the two"
            )

    def _flights(self, application: Application, in_flights: str, in_hours: str, what: str) -> int:
        flights, hours = application.integer(in_flights), application.real(in_hours)
        subject, problem = f"{what} of {application.base.name}", None
        if flights and hours:
            problem = f"{subject} is given twice", f"keep `{in_flights}` or `{in_hours}`"
        elif hours and not self._flight_hours():
            problem = (
                f"{subject} is in hours, but a flight has no length",
                "add a mission, or set `flightHours`",
            )
        elif flights or hours:
            count = flights or hours / self._flight_hours() * _ROUNDING
            if count < 1:
                problem = f"{subject} is below one flight", "give at least one flight"
            elif not count <= MAX_FLIGHTS:
                problem = f"{subject} is above {MAX_FLIGHTS:,} flights", "give fewer"
            else:
                return math.floor(count)
        if problem:
            self._add(rules.FAILURE_DATA, application.location, *problem)
        return 0


def typed_rate(element: Element) -> float:
    """The rate per hour that an element declares, of a part, a signal mode or a health dependency; else 0."""
    if row := element.application("Reliability", "HealthDependency"):
        return 1 / row.real("mttf") if row.real("mttf") else 0.0
    if mode := element.application("Trigger", "FailureMode"):
        return mode.real("rate")
    law, data = element.application("Reliability", "WeibullLife"), element.application("UDP", "UdpComponent")
    if law and law.real("scale") > 0 and law.real("shape") >= 0.1:
        return mean_rate(law)
    return data.real("failureRate") if data else 0.0
