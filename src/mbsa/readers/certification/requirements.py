"""A model's failure conditions and its demands for no single failure, validated and turned into queries."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from mbsa.analysis.metamodel import Query
from mbsa.analysis.requirement import CaseQueries, Omission, QuantifiedRequirement
from mbsa.core.results import Claim
from mbsa.design.project import Project
from mbsa.design.requirements import identity
from mbsa.design.tags import amount
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.certification import rules
from mbsa.readers.certification.budgets import NO_EFFECT, OBJECTIVES
from mbsa.readers.certification.lines import LineReader
from mbsa.readers.lint import check_connectors, check_dead_ends
from mbsa.readers.omissions import omissions, passing_states
from mbsa.readers.shared import SharedModel, shared_model
from mbsa.readers.udp.rules import CANNOT_FAIL

_SHORT_HOURS = 10 / 60
_ASSUMPTIONS = (
    "The value is the probability that the condition is present on a flight, averaged over the flights of the life "
    "and divided by the hours of one flight.",
    "Between flights every part is made to work, but for latent failures, which stay until they are inspected.",
    "The order of failures is not taken into account, except where a line asks with fails().",
)
_SINGLE = (
    "A common cause and an uncovered failure each count as one failure; operating conditions count as none.",
)


@dataclass(kw_only=True)
class ConditionRequirement(QuantifiedRequirement):
    shared: SharedModel
    latency_limit: float = 0.0
    residual_risk_limit: float = 0.0
    level: str = ""
    """The assurance level that it asks for, if that is known."""


def requirements(project: Project) -> list[QuantifiedRequirement]:
    applied = project.model.applications
    conditions, singles = (
        applied("Certification", "FailureCondition"),
        applied("Certification", "NoSingleFailure"),
    )
    if not (conditions or singles) or shared_model(project).is_mission_broken:
        return []
    reader = _ConditionReader(shared_model(project))
    found = list(filter(None, map(reader.condition, conditions)))
    check_connectors(reader.shared, found)
    others = [*reader.shared.requirements, *found]
    demands = list(filter(None, (reader.no_single_failure(each, others) for each in singles)))
    if found:
        check_dead_ends(reader.shared, [*others, *demands])
        _check_time_unit(reader.shared)
    return [*found, *demands]


def _check_time_unit(shared: SharedModel) -> None:
    """Minutes that are taken for seconds would make every redundancy look far safer than it is."""
    for mission in shared.project.model.applications("UDP", "UdpMission"):
        if shared.phases and not mission.has("timeUnit") and 0 < shared.flight_hours < _SHORT_HOURS:
            message = (
                f"the mission has no timeUnit, so the average flight lasts {shared.flight_hours * 3600:.3g} s"
            )
            shared.project.diagnostics.add(rules.SHORT_FLIGHT, mission.location, message, "set `timeUnit`")


def _confined(left_out: list[Omission], queries: list[Query]) -> Iterator[Omission]:
    """Those that bind, each restored in these queries alone, since another requirement may have confirmed it."""
    for omission in (each for each in left_out if not each.warning):
        restored = {query: omission.restored(query) for query in queries}
        queries = list(restored.values())
        yield replace(omission, restored=lambda query, known=restored: known.get(query, query))  # type: ignore[misc]


class _ConditionReader:
    def __init__(self, shared: SharedModel) -> None:
        self.shared, self._project, self._add = shared, shared.project, shared.project.diagnostics.add
        self._lines = LineReader(shared)
        aircraft = self._project.annotation(self._project.parts[0], "Certification", "Aircraft")
        self._objectives = OBJECTIVES.get(aircraft.text("category"), {}) if aircraft else {}
        shared.language.check_terms()
        for stray in (
            each for each in self._project.model.applications("Certification", "Aircraft") if not aircraft
        ):
            message = f"{stray.base.name} is not the system, which is {shared.places.root}"
            self._add(rules.CONDITION, stray.location, message, "apply «Aircraft» to the system block")
        if aircraft and aircraft.real("flightHours") and shared.phases:
            message = "the aircraft has `flightHours`, but the mission tells how long a flight is"
            self._add(rules.CONDITION, aircraft.location, message, "clear `flightHours`")

    def _query(self, application: Application, needs_flight: bool = True) -> Query | None:
        shared, traced, where = self.shared, self._project.requirement(application.base), application.location
        phases = [shared.phases[each] for each in traced.phases]
        lines = self._lines.read(application.texts("logic"), phases, where)
        if lines == []:
            lines = [(shared.lost(part.path), [phase.key for phase in phases]) for part in traced.parts]
            for logic, _ in lines:
                self._lines.check(logic, phases, where)
        if lines == []:
            fix = "fill in `logic`, or draw a «satisfy» from the part whose loss it is"
            self._add(rules.CONDITION, where, f"nothing tells what brings about {traced.id}", fix)
        window: dict[str, Any] = {}
        if not shared.phases:
            if not (flight := shared.flight or (None if needs_flight else shared.stay("any flight", 1.0))):
                fix = "add an activity with «UdpMission», or set `flightHours` in «Aircraft»"
                self._add(rules.CONDITION, where, f"nothing tells how long a flight is for {traced.id}", fix)
                return None
            window = {"route": [flight.key], "follows_mission": False}
        return shared.query(lines, origin=where, **window) if lines else None

    def _omissions(self, requirement: Element, query: Query) -> list[Omission]:
        return [*passing_states(self.shared, query), *omissions(self.shared, requirement)]

    def condition(self, application: Application) -> ConditionRequirement | None:
        project, element, severity = self._project, application.base, application.text("severity")
        tags = ("budget", "latencyLimit", "residualRiskLimit")
        typed, latency, residual = (amount(application, tag, project.diagnostics, most=1) for tag in tags)
        objective = NO_EFFECT if severity == "noEffect" else self._objectives.get(severity)
        name, query = identity(element)[0], self._query(application)
        if severity in ("", "unclassed"):
            fix = "set `severity` to catastrophic, hazardous, major, minor or noEffect"
            self._add(rules.CONDITION, application.location, f"{name} has no severity", fix)
        elif not (typed or objective):
            fix = "set `budget`, or apply «Aircraft» with a `category` to the system block"
            self._add(rules.CONDITION, application.location, f"{name} has no budget", fix)
        elif query:
            budget = typed or (objective.per_flight_hour if objective else 0.0)
            claim = project.claim(element, metric="probability_per_flight_hour", limit=budget, unit="/h")
            level = application.text("level").replace("unassigned", "") or (
                objective.level if objective else ""
            )
            return ConditionRequirement(
                replace(claim, severity=severity),
                [CaseQueries.of("", "", query)],
                _ASSUMPTIONS,
                self._omissions(element, query),
                cannot_fail=CANNOT_FAIL,
                shared=self.shared,
                latency_limit=latency,
                residual_risk_limit=residual,
                level=level,
            )
        return None

    def no_single_failure(
        self, application: Application, others: list[QuantifiedRequirement]
    ) -> ConditionRequirement | None:
        element, named = application.base, application.refs("conditions")
        by_id = {each.claim.location.xmi_id: each for each in others}
        has_own = any(map(str.strip, application.texts("logic"))) or (
            not named and self._project.requirement(element).parts
        )
        chosen = [by_id[each.id] for each in named if each.id in by_id]
        if not (named or has_own):
            chosen = [each for each in others if each.claim.severity == "catastrophic"]
        cases = [
            CaseQueries(x.part or each.claim.id, x.window, x.terms) for each in chosen for x in each.cases
        ]
        left_out = [x for each in chosen for x in _confined(each.omissions, each.queries)]
        if has_own and (query := self._query(application, needs_flight=False)):
            cases.append(CaseQueries.of("", "", query))
            left_out += _confined(self._omissions(element, query), [query])
        identifier, name, text = identity(element)
        if self._project.diagnostics.error_count:
            return None
        if strangers := [each.name for each in named if each.id not in by_id]:
            message = f"{strangers[0]} is no requirement whose cut sets are known"
            self._add(
                rules.CONDITION, application.location, message, "name failure conditions, or fill in `logic`"
            )
        elif not cases:
            message = f"{identifier} names no condition, and none is catastrophic"
            self._add(rules.CONDITION, application.location, message, "fill in `conditions` or `logic`")
        claim = Claim(
            id=identifier, name=name, text=text, metric="single_points", limit=0.0, location=element.location
        )
        obstacles = [reason for each in chosen for reason in each.obstacles]
        return (
            ConditionRequirement(claim, cases, _SINGLE, left_out, obstacles, shared=self.shared)
            if cases
            else None
        )
