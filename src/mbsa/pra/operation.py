"""Read how parts are operated: redundancy, swaps and operating cycles."""

from __future__ import annotations

from collections import defaultdict

from mbsa.design.metamodel import SECONDS_PER, Phase
from mbsa.design.project import Project
from mbsa.design.tags import amount
from mbsa.formats.xmi.model import Application, Element
from mbsa.pra import rules
from mbsa.pra.metamodel import Cycle, Redundancy, RiskModel, Swap
from mbsa.pra.places import Places, text_of

Swaps = dict[Element, dict[str, list[Swap]]]
"""By transition and by the part that makes it."""


def read_redundancies(project: Project, places: Places, risk: RiskModel) -> Swaps:
    swaps: Swaps = defaultdict(lambda: defaultdict(list))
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
            risk.redundancies.append(group)
            if group.standby:
                waiting.update(members)
                _add_swaps(application, group, places, swaps)
                risk.nodes.extend(list(group.swaps))
    return swaps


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


def _add_swaps(application: Application, group: Redundancy, places: Places, swaps: Swaps) -> None:
    for succeeds, transitions in _by_outcome(application).items():
        outcome = "succeeds" if succeeds else "fails"
        for member in range(group.required, len(group.members)):
            spare = group.members[member]
            swap = Swap(
                origin=application.location,
                name=f"{{swap to {spare} {outcome}}}",
                key=f"{places.parts[spare].key} swap {outcome}",
                text=group.text,
                group=group,
                member=member,
                succeeds=succeeds,
            )
            group.swaps.append(swap)
            if not transitions:
                continue
            transition = transitions[(member - group.required) % len(transitions)]
            controllers = places.nearest(places.of(transition), spare)
            for controller in controllers:
                swaps[transition][controller].append(swap)
            if len(transitions) == len(group.members) - group.required:
                source, target = (
                    end.name if (end := transition.ref(side)) else "?" for side in ("source", "target")
                )
                swap.name = f"{{{', '.join(controllers)} = {transition.name or f'{source} → {target}'}}}"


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


def hours_of(phase: Phase, time_unit: str) -> float:
    return phase.time * SECONDS_PER[time_unit] / 3600


def read_cycles(project: Project, places: Places, risk: RiskModel) -> None:
    mission = project.system.mission
    everywhere = (
        [node.origin.xmi_id for node in mission.nodes if isinstance(node, Phase)] if mission else [""]
    )
    taken: set[tuple[str, str]] = set()
    for application in project.model.applications("PRA", "OperatingCycle"):
        named = application.refs("parts")
        cycle = Cycle(
            origin=application.location,
            parts=places.within(path for each in named for path in places.of(each)),
            phases=[phase.origin.xmi_id for phase in phases_in(application, project)] or everywhere,
            cycles=application.integer("cycles"),
            on_time=amount(application, "onTime", project.diagnostics),
            left_on=application.boolean("leftOn"),
        )
        slots = {(part, phase) for part in cycle.parts for phase in cycle.phases}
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
            risk.cycles.append(cycle)
