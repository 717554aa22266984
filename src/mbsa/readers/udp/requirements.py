"""A model's UDP requirements, validated and turned into queries."""

from __future__ import annotations

from contextlib import suppress

from mbsa.analysis.requirement import CaseQueries, QuantifiedRequirement
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Claim
from mbsa.design import rules as design_rules
from mbsa.design.metamodel import PhaseRequirement
from mbsa.design.project import Project
from mbsa.design.requirements import METRICS
from mbsa.readers.lint import check_connectors
from mbsa.readers.omissions import omissions
from mbsa.readers.shared import SharedModel, shared_model
from mbsa.readers.udp import rules

_ASSUMPTIONS = (
    "Failure rates are scaled by each phase's load, and are independent but for common-cause groups.",
    "Errors spread within a tick; inactive parts neither age nor recover.",
)


def requirements(project: Project) -> list[QuantifiedRequirement]:
    if not any(project.model.applications("UDP", stereotype) for stereotype in METRICS):
        return []
    system, diagnostics = project.system, project.diagnostics
    limited = [each for each in system.requirements if isinstance(each, PhaseRequirement)]
    claims = [_claim(project, requirement) for requirement in limited]
    if system.mission is None:
        fix = "add an activity with «UdpMission» and at least one «UdpCallBehaviorAction»"
        diagnostics.add(design_rules.NO_MISSION, limited[0].origin, "the model has no mission", fix)
    shared = shared_model(project)
    if shared.is_mission_broken:
        return []
    found = [_quantified(shared, *pair) for pair in zip(limited, claims, strict=True)]
    check_connectors(shared, found)
    for requirement in found:
        _check_windows(shared, requirement)
    return found


def _claim(project: Project, requirement: PhaseRequirement) -> Claim:
    metric, mission = requirement.metric, project.system.mission
    unit = mission.time_unit if mission and metric in ("downtime", "mttf") else ""
    element = project.element_of(requirement)
    return project.claim(
        element, metric=metric, limit=requirement.limit, unit=unit, at_least=metric == "mttf"
    )


def _quantified(shared: SharedModel, requirement: PhaseRequirement, claim: Claim) -> QuantifiedRequirement:
    about = {
        "origin": requirement.origin,
        "metric": requirement.metric,
        "curve_times": list(requirement.curve_times),
    }
    cases = [
        CaseQueries.of(
            part.path, name, shared.query([(shared.network.state[part.path], ())], **about, **window)
        )
        for name, window in shared.windows(requirement.phases, requirement.scope)
        for part in requirement.parts
    ]
    left_out = omissions(shared, shared.project.element_of(requirement))
    return QuantifiedRequirement(claim, cases, _ASSUMPTIONS, left_out, cannot_fail=rules.CANNOT_FAIL)


def _check_windows(shared: SharedModel, requirement: QuantifiedRequirement) -> None:
    for window, query in {case.window: case.queries[0] for case in requirement.cases}.items():
        with suppress(Undecided):  # the logic is past its budget, which solving will give as its reason
            if shared.slicer.slice(query).window_is_empty:
                cut = f" and before time {query.curve_times[-1]:g}" if query.curve_times else ""
                message = f"no tick of {requirement.claim.id} can fall {window or 'in the mission'}{cut}"
                fix = "check `scope`, `stepRange`, the refining phase and the flows that lead to it"
                shared.project.diagnostics.add(rules.EMPTY_WINDOW, requirement.claim.location, message, fix)
