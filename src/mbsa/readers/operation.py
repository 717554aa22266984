"""Read how parts are operated: redundancy, swaps and operating cycles."""

from __future__ import annotations

from dataclasses import dataclass, field

from mbsa.analysis.metamodel import SECONDS_PER, AnalysisModel, Duty, PhaseNode
from mbsa.core.diagnostics import Location
from mbsa.design.metamodel import Phase
from mbsa.design.places import Places, text_of
from mbsa.design.project import Project
from mbsa.design.tags import amount
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.pra import rules

_ROUNDING = 1 + 1e-9


@dataclass(eq=False)
class Redundancy:
    """Parts that back each other up, all operating or with spares in `standby`."""

    origin: Location
    name: str
    text: str
    members: list[str]
    standby: bool
    required: int
    swap_failure: float
    dormancy: float
    swaps: list[Swap] = field(default_factory=list)


@dataclass(eq=False)
class Swap:
    """One outcome of the attempt to bring in a spare, and the controllers' transitions that show it."""

    name: str
    group: Redundancy
    member: int
    succeeds: bool
    transition: Element | None = None
    controllers: list[str] = field(default_factory=list)


def read_redundancies(project: Project, places: Places) -> list[Redundancy]:
    groups: list[Redundancy] = []
    waiting: set[str] = set()
    for application in project.model.applications("PRA", "Redundancy"):
        for members in _member_sets(application, places) or [[]]:
            group = Redundancy(
                origin=application.location,
                name=application.base.name or " / ".join(members),
                text=text_of(application),
                members=members,
                standby=application.text("kind") == "standby",
                required=application.integer("required"),
                swap_failure=amount(application, "swapFailure", project.diagnostics, most=1),
                dormancy=amount(application, "dormancy", project.diagnostics, most=1),
            )
            if problem := _problem(application, group, places, waiting):
                project.diagnostics.add(rules.REDUNDANCY, application.location, *problem)
                continue
            groups.append(group)
            if group.standby:
                waiting.update(members)
                _add_swaps(application, group, places)
    return groups


def _member_sets(application: Application, places: Places) -> list[list[str]]:
    """One set for each instance of the block that holds the members."""
    named = application.refs("members")
    if not named or not all(map(places.of, named)):
        return []
    if any(each.metaclass != "Property" for each in named):
        scopes = [places.root]
    else:
        around = [{outer for path in places.of(each) for outer in places.lineage[path][1:]} for each in named]
        shared = set.intersection(*around)
        scopes = [
            next(outer for outer in places.lineage[path] if outer in shared) for path in places.of(named[0])
        ]
    return [
        list(dict.fromkeys(path for each in named for path in places.nearest(places.of(each), scope)))
        for scope in dict.fromkeys(scopes)
    ]


def _by_outcome(application: Application) -> dict[bool, list[Element]]:
    swaps = application.refs("swaps")
    return {
        succeeds: [each for each in swaps if (each.ref("source") is not each.ref("target")) == succeeds]
        for succeeds in (False, True)
    }


def _problem(
    application: Application, group: Redundancy, places: Places, waiting: set[str]
) -> tuple[str, str] | None:
    size, swaps = len(group.members), application.refs("swaps")
    if size < 2:
        return (
            f"the group has {size} member instance(s)",
            "name at least two, all of them parts of the system",
        )
    if application.text("kind") == "unspecified":
        return "the group does not say whether its spares operate", "set `kind` to active or standby"
    if not group.standby:
        if swaps or group.swap_failure or group.dormancy or group.required != 1:
            return "an active group has tags that only standby uses", "set `kind` to standby, or clear them"
        return None
    if not 1 <= group.required < size:
        return f"{group.required} of {size} members operate", "set `required` so that at least one is a spare"
    for member in group.members:
        if member in waiting:
            return f"{member} is in two standby groups", "make them one group, and raise `required`"
        if not set(group.members).isdisjoint(places.lineage[member][1:]):
            return f"{member} is inside another member", "name parts that stand side by side"
    for each in swaps:
        if each.metaclass != "Transition" or not places.of(each):
            return f"the swap {each.name} is no transition of a part", "name transitions of the controller"
    spares = size - group.required
    if any(len(found) not in (0, 1, spares) for found in _by_outcome(application).values()):
        return (
            f"`swaps` does not fit {spares} spare(s)",
            "of each outcome, name one transition or one per spare",
        )
    return None


def _add_swaps(application: Application, group: Redundancy, places: Places) -> None:
    for succeeds, transitions in _by_outcome(application).items():
        for member in range(group.required, len(group.members)):
            spare = group.members[member]
            swap = Swap(f"{{swap to {spare} {'succeeds' if succeeds else 'fails'}}}", group, member, succeeds)
            group.swaps.append(swap)
            if not transitions:
                continue
            swap.transition = transition = transitions[(member - group.required) % len(transitions)]
            swap.controllers = places.nearest(places.of(transition), spare)
            if len(transitions) == len(group.members) - group.required:
                source, target = (
                    end.name if (end := transition.ref(side)) else "?" for side in ("source", "target")
                )
                swap.name = f"{{{', '.join(swap.controllers)} = {transition.name or f'{source} → {target}'}}}"


def phases_in(application: Application, project: Project) -> list[Phase]:
    found = []
    for element in application.refs("phases"):
        found += project.phases(element)
        if not project.phases(element):
            message = f"{element.name} is no phase of the mission"
            project.diagnostics.add(
                rules.TIMELINE, application.location, message, "name actions of the mission"
            )
    return found


def read_duties(project: Project, places: Places) -> list[Duty]:
    """Operating cycles, and the phases in which parts rest."""
    duties: list[Duty] = []
    mission = project.system.mission
    everywhere = [x.origin.xmi_id for x in mission.nodes if isinstance(x, Phase)] if mission else [""]
    taken: set[tuple[str, str]] = set()
    for application in project.model.applications("PRA", "OperatingCycle"):
        named = application.refs("parts")
        cycle = Duty(
            origin=application.location,
            parts=places.within(path for each in named for path in places.of(each)),
            phases=[phase.origin.xmi_id for phase in phases_in(application, project)],
            cycles=application.integer("cycles"),
            on_time=amount(application, "onTime", project.diagnostics),
            left_on=application.boolean("leftOn"),
        )
        slots = {(part, phase) for part in cycle.parts for phase in cycle.phases or everywhere}
        problem = None
        if not named or not all(map(places.of, named)):
            problem = "`parts` is empty or names something that is no part", "name blocks or parts in use"
        elif application.boolean("off") and (cycle.cycles or cycle.on_time or cycle.left_on):
            problem = "the parts are both off and cycled", "clear `off` or the other tags"
        elif not application.boolean("off") and not (cycle.cycles > 0 and cycle.on_time):
            problem = (
                "the cycle has no starts or no length",
                "set `cycles` and `onTime` above 0, or set `off`",
            )
        elif slots & taken:
            problem = f"{min(slots & taken)[0]} has two cycles in one phase", "keep one"
        if problem:
            project.diagnostics.add(rules.TIMELINE, application.location, *problem)
        else:
            taken |= slots
            duties.append(cycle)
    for application in project.model.applications("Certification", "Resting"):
        parts = places.within(places.of(application.base))
        phases = [phase.origin.xmi_id for phase in phases_in(application, project)]
        if not application.refs("phases"):
            message = f"{application.base.name} rests in no phase"
            project.diagnostics.add(rules.TIMELINE, application.location, message, "fill in `phases`")
        elif both := {(part, phase) for part in parts for phase in phases} & taken:
            message = f"{min(both)[0]} both rests and has an operating cycle in one phase"
            project.diagnostics.add(rules.TIMELINE, application.location, message, "keep one")
        elif parts and phases:
            duties.append(Duty(origin=application.location, parts=parts, phases=phases))
    return duties


def check_duties(project: Project, model: AnalysisModel, phase: PhaseNode) -> None:
    """The cycles must fit into the phase."""
    length = phase.time * SECONDS_PER[model.time_unit] / 3600
    for duty in (each for each in model.duties if not each.phases or phase.key in each.phases):
        if (hours := duty.cycles * duty.on_time) > length * _ROUNDING:
            message = f"the cycles take {hours:g} h, but {phase.name} lasts {length:g} h"
            project.diagnostics.add(rules.TIMELINE, duty.origin, message, "correct the cycle or its `phases`")
