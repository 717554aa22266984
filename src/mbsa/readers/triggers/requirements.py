"""A model's false-positive and false-negative requirements, validated and turned into queries."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from mbsa.analysis.metamodel import SECONDS_PER, PhaseNode, Query
from mbsa.analysis.requirement import CaseQueries, Omission, QuantifiedRequirement, Terms
from mbsa.core.diagnostics import Undecided
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application
from mbsa.readers.omissions import omissions
from mbsa.readers.shared import SharedModel, shared_model
from mbsa.readers.triggers import rules
from mbsa.readers.triggers.events import Variant
from mbsa.readers.triggers.reader import Triggers
from mbsa.readers.triggers.scenarios import TriggerFlights
from mbsa.readers.triggers.trigger import Side

_STEREOTYPES: dict[str, Side] = {"FalsePositive": "false_positive", "FalseNegative": "false_negative"}
_ASSUMPTIONS = (
    "Failures last, and those of earlier phases count.",
    "The upper bound takes intermediate modes to the harmful end of the scale; the lower leaves them out.",
    "Noise is Gaussian, and the threshold is constant within a phase.",
)


class TriggerWindow(NamedTuple):
    """One side of one trigger, in one phase or over the whole mission."""

    flights: TriggerFlights
    side: Side
    phase: PhaseNode | None
    is_typed: bool

    def terms(self, variant: Variant) -> Terms:
        return self.flights.terms(self.side, self.phase, variant, self.is_typed)

    def case(self, bound: Variant) -> CaseQueries:
        name = f"during {self.phase.name}" if self.phase else ""
        name += " over the typed exposure" * (self.is_typed and len(self.flights.forms) > 1)
        lower = Variant("physics", bound.qualification, intermediate=False)
        return CaseQueries(self.flights.trigger.part.path, name.strip(), self.terms(bound), self.terms(lower))


@dataclass
class TriggerRequirement(QuantifiedRequirement):
    windows: list[TriggerWindow] = field(default_factory=list)
    """One for each case."""
    bound: Variant = Variant("bound")  # noqa: RUF009
    show_criteria: bool = False


def read_flights(project: Project) -> dict[Part, TriggerFlights]:
    """Each trigger on the mission. Problems go to the project's diagnostics."""
    shared, flights = shared_model(project), {}
    for part, trigger in Triggers(shared).of.items():
        try:
            flights[part] = TriggerFlights(shared, trigger)
        except Undecided as reason:
            raise rules.TRACE.error(trigger.origin, str(reason), "simplify the mission") from None
        if not flights[part].forms:
            why = (
                "the mission has loops without probabilities"
                if project.system.mission
                else "the model has no mission"
            )
            message = f"{why}, so the time for which the parts of {part.path} run is unknown"
            project.diagnostics.add(rules.TRACE, trigger.origin, message, "set `exposure`, in hours")
        elif flights[part].forms == [True] and trigger.exposure < (least := _least_exposure(shared)) * (
            1 - 1e-5
        ):
            message = (
                f"the mission has loops, so `exposure` is its whole time; it is {trigger.exposure:g} h, "
                f"but each phase once takes {least:g} h at load 1"
            )
            fix = "set `exposure` to the load-weighted hours of the longest flight"
            project.diagnostics.add(rules.TRACE, trigger.origin, message, fix)
    return flights


def _least_exposure(shared: SharedModel) -> float:
    return sum(x.time * x.load for x in shared.phases.values()) * SECONDS_PER[shared.model.time_unit] / 3600


def requirements(project: Project) -> list[TriggerRequirement]:
    if not project.model.applications("Trigger") or shared_model(project).is_mission_broken:
        return []
    flights = read_flights(project)
    return [
        _requirement(shared_model(project), flights, application, side)
        for stereotype, side in _STEREOTYPES.items()
        for application in project.model.applications("Trigger", stereotype)
    ]


def _requirement(
    shared: SharedModel, flights: dict[Part, TriggerFlights], application: Application, side: Side
) -> TriggerRequirement:
    project, element, add = shared.project, application.base, shared.project.diagnostics.add
    claim, traced = (
        project.claim(element, metric=side, limit=application.real("value")),
        project.requirement(element),
    )
    satisfiers = {each: set(project.instances(each)) for each in project.related(element, "Satisfy")}
    strangers = [each for each, parts in satisfiers.items() if not parts or parts - flights.keys()]
    if strangers or not satisfiers:
        message = f"{strangers[0].name} is no trigger, but" if strangers else "nothing"
        fix = "draw the «satisfy» from the block or part that has «AbortTrigger»"
        add(rules.TRACE, element.location, f"{message} satisfies {claim.id}", fix)
    found = TriggerRequirement(
        claim, [], _ASSUMPTIONS, show_criteria=application.text("figure") == "criteria"
    )
    found.bound = Variant("bound", "none" if application.boolean("withoutQualification") else "real")
    phases: list[PhaseNode | None] = [shared.phases[each] for each in traced.phases] or [None]
    own = (
        [flights[part] for part in traced.parts if part in flights]
        if not project.diagnostics.error_count
        else []
    )
    found.windows = [
        TriggerWindow(x, side, phase, typed) for x in own for phase in phases for typed in x.forms
    ]
    found.obstacles = [each.trigger.gap for each in own if each.trigger.gap]
    owner: dict[Query, TriggerFlights] = {}
    for window in found.windows:
        found.cases.append(case := window.case(found.bound))
        owner |= dict.fromkeys(case.queries, window.flights)
        place = case.part + (f" in {window.phase.name}" if window.phase else "")
        looked_at: list[PhaseNode | None] = (
            [window.phase] if window.phase else [*window.flights.phases] or [None]
        )
        if side == "false_negative" and not case.queries:
            message = f"{claim.id} limits false negatives, but there is no abort condition for {place}"
            add(rules.TRACE, element.location, message, "add an «AbortCondition»")
        elif side == "false_positive" and not (case.queries and any(map(window.flights.diagram, looked_at))):
            add(rules.TRACE, element.location, f"{place} is never active", "refine it by another phase")
    found.omissions = omissions(shared, element)
    if side == "false_negative":
        what = "a part that carries no reading, such as a supply, silencing the alarm whichever way it fails"
        fix = "if such a failure silences the trigger, class its mode as intermediate"
        found.omissions.append(Omission(what, fix, lambda x: owner[x].varied(x, silent=True), rules.SILENT))
    return found
