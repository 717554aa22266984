"""A model's PRA requirements, validated and turned into queries."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from mbsa.analysis.metamodel import LogicNode, Query
from mbsa.analysis.requirement import CaseQueries, QuantifiedRequirement
from mbsa.core.diagnostics import Location, Undecided, listed
from mbsa.design import rules as design_rules
from mbsa.design.project import Project
from mbsa.design.tags import amount
from mbsa.formats.xmi.model import Application
from mbsa.readers.omissions import AsWired, omissions
from mbsa.readers.pra import rules
from mbsa.readers.pra.explanations import Explanations
from mbsa.readers.pra.graph import (
    Behavior,
    CausalNode,
    Consequence,
    JointCause,
    LostPerformer,
    OwnFailure,
    SwapOutcome,
    below,
)
from mbsa.readers.pra.obstacles import hollow_composites, idle_backups
from mbsa.readers.pra.structure import ExplainedLogic
from mbsa.readers.shared import Lines, SharedModel, shared_model

_ASSUMPTIONS = (
    "Failure rates are scaled by each phase's load, and are independent but for common-cause groups.",
    "Nothing is repaired; parts that are off or inactive do not age.",
    "Only the explained causes count, and an inactive part neither causes a failure nor backs up another part.",
)


@dataclass(kw_only=True)
class RiskRequirement(QuantifiedRequirement):
    shared: SharedModel
    consequences: list[Consequence] = field(default_factory=list)
    """One for each case."""


def requirements(project: Project) -> list[RiskRequirement]:
    model, diagnostics = project.model, project.diagnostics
    limits = model.applications("PRA", "RiskLimit")
    if not limits:
        for stray in [
            x
            for name in ("CauseExplanation", "ViolationExplanation")
            for x in model.applications("PRA", name)
        ][:1]:
            message = f"«{stray.stereotype}» bears only on requirements with a «RiskLimit», and there is none"
            diagnostics.add(rules.UNUSED, stray.location, message, "apply «RiskLimit» to a requirement")
        return []
    claims = [project.claim(each.base, metric="probability", limit=each.real("value")) for each in limits]
    shared = shared_model(project)
    explanations = shared.explanations
    assert explanations
    reached = below(each for found in explanations.consequences.values() for each in found)
    for node in (each for each in reached if isinstance(each, Behavior) and not each.causes):
        fix = "explain its causes, give the block a failureRate, or set `share` or `probability` in «FailureState»"
        diagnostics.add(rules.DATA, node.origin, f"{node.name} has neither a cause nor failure data", fix)
    broken = {each.code for each in diagnostics if each.severity == "error"}
    if any(not code.startswith(("pra-", "causal-")) and code != design_rules.LIMIT.code for code in broken):
        return []  # the mission may be among what is broken
    windows = [_windows(shared, limit) for limit in limits]
    if diagnostics.error_count:
        return []
    found = [
        RiskRequirement(claim, [], _ASSUMPTIONS, cannot_fail=rules.PERFECT, shared=shared) for claim in claims
    ]
    for requirement, limit, own in zip(found, limits, windows, strict=True):
        _add_cases(shared, explanations, requirement, limit, own)
    _check_unused(project, explanations, reached, claims[0].location)
    _check_standby(shared, explanations, reached)
    return found


def _windows(shared: SharedModel, limit: Application) -> list[tuple[str, dict[str, Any]]]:
    project, scope = shared.project, limit.text("scope")
    requirement, hours = project.requirement(limit.base), amount(limit, "missionTime", project.diagnostics)
    if project.system.mission is None:
        if flight := shared.stay("the mission", hours) if hours else shared.flight:
            return [("", {"route": [flight.key], "follows_mission": False})]
        fix = "add an activity with «UdpMission», or set `missionTime` in hours"
        project.diagnostics.add(rules.TIMELINE, limit.location, f"{requirement.id} has no mission time", fix)
        return []
    if hours:
        message = f"{requirement.id} has a missionTime, but the model has a mission"
        fix = "clear it, and refine the requirement by phases"
        project.diagnostics.add(rules.TIMELINE, limit.location, message, fix)
    return shared.windows(requirement.phases, scope)


def _add_cases(
    shared: SharedModel,
    explanations: Explanations,
    requirement: RiskRequirement,
    limit: Application,
    windows: list[tuple[str, dict[str, Any]]],
) -> None:
    model, as_wired = shared.model, dict[Query, Query]()
    consequences = explanations.consequences[limit.base]
    written = {
        x: ExplainedLogic(shared, explanations.backups, [x], {x.part, *x.performers}) for x in consequences
    }
    lines = {each: _lines(shared, explanations, each, logic) for each, logic in written.items()}
    for name, window in windows:
        for consequence, (own, wired) in lines.items():
            query = model.query(own, origin=consequence.origin, recovery="bounded", **window)
            requirement.cases.append(CaseQueries.of(consequence.part, name, query))
            requirement.consequences.append(consequence)
            as_wired |= {query: model.varied(query, lines=wired)} if wired else {}
            with suppress(Undecided):  # solving gives the reason
                schedule = shared.slicer.slice(query).schedule
                requirement.obstacles += idle_backups(shared.places, written[consequence].order, schedule)
                _check_window(shared, consequence, query, name or "in the mission")
    for consequence in consequences:
        requirement.obstacles += hollow_composites(shared.places, consequence, explanations.nodes)
    requirement.omissions = omissions(shared, limit.base, as_wired)


def _lines(
    shared: SharedModel, explanations: Explanations, consequence: Consequence, written: ExplainedLogic
) -> tuple[Lines, Lines]:
    """The logic as it is written and, if the model adds anything to that, as it is wired."""
    model, used = shared.model, {node.part for node in written.order if isinstance(node, Behavior)}
    phases: dict[frozenset[str], list[str]] = defaultdict(list, {} if shared.phases else {frozenset(): []})
    for phase in shared.phases.values():
        phases[frozenset(used.intersection(phase.inactive))].append(phase.key)
    tops = {inactive: written.node(consequence, inactive) for inactive in phases}
    lines = [(written.gate_of(tops[inactive]), keys) for inactive, keys in phases.items()]
    for group in dict.fromkeys(
        group for part in sorted(used) for group, _ in shared.standby.spare_seats(part)
    ):
        for inactive, keys in phases.items():
            unaided = written.gate_of(written.node(consequence, inactive, waiting=group))
            lines.append((model.gate("omitted", [unaided], topic="waiting"), keys))
    wired, named = AsWired(shared, written.logic, written.parts_at), set(written.order)
    rests: dict[str, list[LogicNode]] = defaultdict(list)
    for node in explanations.nodes:
        # What the states' shares leave of a rate is a mode too, and no explanation can name it.
        if isinstance(node, OwnFailure) and node not in named and not node.event.state:
            for part in node.event.parts:
                rests[part].append(node.gate)
    further = {
        number: [
            *wired.causes(number),
            *(x for part in sorted(written.parts_at.get(number, ())) for x in rests[part]),
        ]
        for number in written.logic.below(tops.values())
    }
    if not any(further.values()):
        return lines, []
    gate_of = shared.gates(written.logic, lambda key: key, written.about, further.__getitem__)
    return lines, [(gate_of(tops[inactive]), keys) for inactive, keys in phases.items()]


def _check_unused(
    project: Project, explanations: Explanations, reached: list[CausalNode], where: Location
) -> None:
    """What was left out of the explanations is the usual way for a PRA to be too kind."""
    used, places = set(reached), explanations.places
    whole = [
        part
        for node in reached
        if isinstance(node, Consequence) and node.constraints
        for part in node.performers
    ]
    whole += [node.part for node in reached if isinstance(node, Behavior) and not node.state]
    involved = {*places.within(whole), *(node.part for node in reached if isinstance(node, Behavior))}
    failures = [node for node in explanations.nodes if isinstance(node, OwnFailure) and node not in used]
    if names := [x.name for x in failures if not x.event.harmless and not involved.isdisjoint(x.event.parts)]:
        fix = "name them in an explanation, or mark their states as `harmless` in «FailureState»"
        project.diagnostics.add(
            rules.UNUSED, where, f"these failures lead to no PRA requirement: {listed(names)}", fix
        )
    useful = {node.origin for node in reached}
    for application in project.model.applications("PRA", "CauseExplanation"):
        if application.location not in useful:
            message = "the effect of this explanation leads to no PRA requirement"
            project.diagnostics.add(
                rules.UNUSED, application.location, message, "name the effect as a cause of another"
            )


def _check_standby(shared: SharedModel, explanations: Explanations, reached: list[CausalNode]) -> None:
    add, logic = shared.project.diagnostics.add, shared.slicer.logic
    seats = (seat for x in reached if isinstance(x, Behavior) for seat in shared.standby.spare_seats(x.part))
    swapped = (node.swap.group for node in reached if isinstance(node, SwapOutcome))
    for group in dict.fromkeys([*(group for group, _ in seats), *swapped]):
        if not group.swap_failure:
            add(
                rules.PERFECT,
                group.origin,
                f"the swaps of {group.name} are taken never to fail",
                "set `swapFailure`",
            )
        for member, loss in zip(group.members[:-1], shared.standby.groups[group].losses, strict=False):
            if not logic.node(loss):
                message = f"{member} cannot fail, so the spare after it would never age"
                add(rules.REDUNDANCY, group.origin, message, "give it failure data")
    for node in reached:
        if isinstance(node, JointCause) and (spare := explanations.backups.idle_spares.get(node)):
            message = (
                f"'{node.text}' names {spare}, which operates only once the members before it have failed"
            )
            fix = "if the other causes take out the primary, make them causes of the primary's failure"
            add(rules.IDLE_SPARE, node.origin, message, fix)


def _check_window(shared: SharedModel, consequence: Consequence, query: Query, window: str) -> None:
    add, cut, reached = shared.project.diagnostics.add, shared.slicer.slice(query), below([consequence])
    if not any(stage.in_window for stage in cut.stages):
        message = f"{consequence.requirement} has no time {window}"
        add(rules.TIMELINE, consequence.origin, message, "check `scope` and the refining phase")
    elif not any(cut.nodes) and not any(isinstance(node, SwapOutcome) for node in reached):
        why = (
            "has no failure rate"
            if any(isinstance(node, LostPerformer) for node in reached)
            else f"is inactive {window}"
        )
        message = f"every cause of {consequence.requirement} {why}, so it could only pass"
        add(
            rules.TIMELINE,
            consequence.origin,
            message,
            "check the failure data, the phases and their configurations",
        )
    for node in (each for each in reached if isinstance(each, OwnFailure) and each.gate is each.event):
        event, parts = node.event, node.event.parts
        operations = [
            cut.schedule.operation(part, visit) for part in parts for visit in cut.schedule.course.visits
        ]
        switches = any(each.starts * event.on_start or each.stops * event.on_stop for each in operations)
        if (
            (event.on_start or event.on_stop)
            and not switches
            and not any(map(shared.standby.spare_seats, parts))
        ):
            message = f"{node.name} can occur on a start or stop, but there is none {window}"
            add(rules.PERFECT, node.origin, message, "add an «OperatingCycle» for the part")
