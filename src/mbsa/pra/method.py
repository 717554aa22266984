"""Find and validate a model's PRA requirements."""

from __future__ import annotations

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Location, listed
from mbsa.core.task import Task
from mbsa.design import rules as system_rules
from mbsa.design.project import Project
from mbsa.pra import rules
from mbsa.pra.graph import below
from mbsa.pra.metamodel import BasicEvent, Behavior, Explanation, Node
from mbsa.pra.reader import RiskReader
from mbsa.pra.structure import Structure, Study
from mbsa.pra.task import RiskTask
from mbsa.pra.windows import Windows

_EXPLAINING = (
    "RiskLimit",
    "CauseExplanation",
    "ViolationExplanation",
    "Redundancy",
    "OperatingCycle",
    "FailureState",
)


def tasks(project: Project) -> list[Task]:
    return list(risk_tasks(project))


def risk_tasks(project: Project) -> list[RiskTask]:
    model, diagnostics = project.model, project.diagnostics
    limits = list(model.applications("PRA", "RiskLimit"))
    if not limits:
        for application in [each for name in _EXPLAINING for each in model.applications("PRA", name)][:1]:
            message = (
                f"«{application.stereotype}» bears only on requirements with a «RiskLimit», and there is none"
            )
            diagnostics.add(rules.UNUSED, application.location, message, "apply «RiskLimit» to a requirement")
        return []
    claims = [project.claim(each.base, metric="probability", limit=each.real("value")) for each in limits]
    reader = RiskReader(project)
    reached = below(each for found in reader.consequences.values() for each in found)
    _check_basic_behaviors(project, reached)
    _check_common_causes(project, reader, reached)
    broken = {each.code for each in diagnostics if each.severity == "error"}
    if any(not code.startswith(("pra-", "causal-")) and code != system_rules.LIMIT.code for code in broken):
        return []  # the mission may be among what is broken
    windows = Windows(project, reader.risk)
    flights = [windows.of(limit) for limit in limits]
    if diagnostics.error_count:
        return []
    study = Study(reader.risk, reader.places)
    found = [
        RiskTask(
            claim,
            [Structure(study, each, window) for window in own for each in reader.consequences[limit.base]],
        )
        for limit, claim, own in zip(limits, claims, flights, strict=True)
    ]
    _check_unused(project, study, reached, found)
    _check_standby(project, study, reached)
    for task in found:
        for structure in task.structures:
            _check_window(project, structure)
    return found


def _check_basic_behaviors(project: Project, reached: list[Node]) -> None:
    for node in reached:
        if isinstance(node, Behavior) and not node.causes:
            fix = "explain its causes, give the block a failureRate, or set `share` or `probability` in «FailureState»"
            project.diagnostics.add(
                rules.DATA, node.origin, f"{node.name} has neither a cause nor failure data", fix
            )


def _check_common_causes(project: Project, reader: RiskReader, reached: list[Node]) -> None:
    """Factors split the members' own failure data, and leave that of the parts inside them independent."""
    used = {part for node in reached if isinstance(node, BasicEvent) for part in node.parts}
    failing = {
        part
        for node in reader.risk.nodes
        if isinstance(node, BasicEvent) and not node.shock
        for part in node.parts
    }
    for group in project.system.common_causes:
        members = [part.path for part in group.members]
        inner = [part for part in reader.places.within(members) if part in used and part not in members]
        if not group.factors or not inner:
            continue
        fix = "name the parts that fail as `members`, or use `shockRate`, which strikes all inside"
        if failing.intersection(members):
            message = f"the factors of {group.name} do not reach {listed(inner)} inside its members"
            project.diagnostics.add(rules.UNUSED, group.origin, message, fix)
        else:
            message = f"the members of {group.name} have no failure data of their own for `factors` to split"
            project.diagnostics.add(rules.DATA, group.origin, message, fix)


def _check_unused(project: Project, study: Study, reached: list[Node], found: list[RiskTask]) -> None:
    """What was left out of the explanations is the usual way for a PRA to be too kind."""
    used, structures = set(reached), [each for task in found for each in task.structures]
    involved = set(study.places.within(part for each in structures for part in each.consequence.performers))
    involved.update(
        study.places.within(
            node.part for node in reached if isinstance(node, Behavior) and study.places.is_any_failure(node)
        )
    )
    involved |= {node.part for node in reached if isinstance(node, Behavior)}
    events = [node for node in study.risk.nodes if isinstance(node, BasicEvent) and node not in used]
    if names := [each.name for each in events if not each.harmless and not involved.isdisjoint(each.parts)]:
        fix = "name them in an explanation, or mark their states as `harmless` in «FailureState»"
        message = f"these failures lead to no PRA requirement: {listed(names)}"
        project.diagnostics.add(rules.UNUSED, found[0].claim.location, message, fix)
    useful: set[Location] = {node.origin for node in reached}
    for application in project.model.applications("PRA", "CauseExplanation"):
        if application.location not in useful:
            message = "the effect of this explanation leads to no PRA requirement"
            project.diagnostics.add(
                rules.UNUSED, application.location, message, "name the effect as a cause of another"
            )


def _check_standby(project: Project, study: Study, reached: list[Node]) -> None:
    for group in study.standby.relevant(reached)[1]:
        if not group.swap_failure:
            message = f"the swaps of {group.name} are taken never to fail"
            project.diagnostics.add(rules.PERFECT, group.origin, message, "set `swapFailure`")
        for at, member in enumerate(list(group.members)[:-1]):
            if not study.standby.losses[group, at]:
                message = f"{member} cannot fail, so the spare after it would never age"
                project.diagnostics.add(rules.REDUNDANCY, group.origin, message, "give it failure data")
    for node in reached:
        if isinstance(node, Explanation) and (spare := study.standby.idle_spares.get(node)):
            message = (
                f"'{node.text}' names {spare}, which operates only once the members before it have failed"
            )
            fix = "if the other causes take out the primary, make them causes of the primary's failure"
            project.diagnostics.add(rules.IDLE_SPARE, node.origin, message, fix)


def _check_window(project: Project, structure: Structure) -> None:
    consequence, window = structure.consequence, structure.flights.name or "in the mission"
    if set(structure.tops) == {Logic.FALSE}:
        message = f"every cause of {consequence.requirement} is inactive {window}, so it could only pass"
        project.diagnostics.add(
            rules.TIMELINE, consequence.origin, message, "check the phases and their configurations"
        )
    timeline, standby = structure.study.timeline, structure.study.standby
    for event in structure.events:
        if not isinstance(event, BasicEvent) or any(standby.groups_of(event)):
            continue
        exposures = (timeline.exposure(event, step) for step in structure.flights.steps)
        if (event.on_start or event.on_stop) and not any(each.switching for each in exposures):
            message = f"{event.name} can occur on a start or stop, but there is none {window}"
            fix = "add an «OperatingCycle» for the part"
            project.diagnostics.add(rules.PERFECT, event.origin, message, fix)
