"""What a model holds, and what it lacks for analysis. Nothing in the model can stop this."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mbsa.checking.prepare import find_tasks
from mbsa.core.diagnostics import Diagnostics, InputError, listed
from mbsa.core.results import Claim
from mbsa.core.settings import Tables
from mbsa.design.blocks import is_part_type, type_of
from mbsa.design.flows import end_path
from mbsa.design.metamodel import MissionActivity, Part, Phase, System
from mbsa.design.mission import condition_words
from mbsa.design.project import Project
from mbsa.design.requirements import METRICS, identity
from mbsa.design.wiring import Wiring, walk
from mbsa.formats.files import Files
from mbsa.formats.sysml2 import census as sysml2_census
from mbsa.formats.sysml2.output import Translation
from mbsa.formats.xmi.census import count
from mbsa.formats.xmi.loader import load
from mbsa.formats.xmi.model import Element, Model
from mbsa.onboarding.tables.beside import merge_beside
from mbsa.onboarding.unused import unused

_WITH_OWN_DATA = (
    ("PRA", "RiskLimit"),
    ("Trigger", "FalsePositive"),
    ("Trigger", "FalseNegative"),
    ("Dynamics", "EndStateProbability"),
    ("Dynamics", "Survival"),
)


def inspect(path: Path, follow: bool = True, tables: Tables | None = None) -> dict[str, Any]:
    """As JSON values."""
    diagnostics = Diagnostics()
    model = load(path, diagnostics, follow=follow, partial=True)
    merge_beside(model, replace(tables or Tables(), from_settings=follow), Files())
    project = Project(model, diagnostics)
    claims = {task.claim.location: task.claim for task in find_tasks(project)}
    systems = _systems(project)
    limited = [each.base for stereotype in METRICS for each in model.applications("UDP", stereotype)]
    elements = dict.fromkeys([*(each.base for each in model.applications("SysML", "Requirement")), *limited])
    requirements = [_requirement(project, element, claims.get(element.location)) for element in elements]
    missions = [_mission(system.mission) for system in systems[:1] if system.mission]
    return {
        "model": str(path),
        **_census(model),
        "systems": [_system(system) for system in systems],
        "missions": missions,
        "requirements": requirements,
        "unused": _unused(project),
        "missing": _missing(project, systems, bool(missions), requirements),
        "diagnostics": [found.to_dict() for found in diagnostics],
    }


def _census(model: Model) -> dict[str, Any]:
    main = model.documents[0]
    if isinstance(main, Translation):
        return {
            "files": list(map(str, main.sources)),
            "files_with_syntax_errors": list(map(str, main.unparsed)),
            "counts": sysml2_census.count(main.roots),
        }
    counted = (each for each in model.documents if each is main or not each.is_profile)
    return {"files": [str(each.path) for each in model.documents], "counts": count(counted)}


def _systems(project: Project) -> list[System]:
    """The one that is analysed or, while that is open, every candidate."""
    try:
        return [project.system]
    except InputError:
        pass
    systems = []
    for top in project.blocks.top_blocks():
        try:
            systems.append(Project(project.model, Diagnostics(), top=top).system)
        except InputError as problem:
            project.diagnostics.extend(problem.diagnostics)
    return systems


def _unused(project: Project) -> list[dict[str, Any]]:
    try:
        found = unused(project, project.system)
    except InputError:  # While the system is open, so is what belongs to it.
        found = [each for each in project.model.unused if each.kind != "item flow"]
    return [
        {"kind": kind, "reason": reason, "element": where.element, "file": where.file, "line": where.line}
        for where, kind, reason in found
    ]


def _part(part: Part) -> dict[str, Any]:
    return {
        "path": part.path,
        "block": part.block,
        "failure_rate": part.failure_rate or None,
        "recovery_rate": part.recovery_rate or None,
        "transient": part.transient,
        "ports": [
            {"name": p.name, "direction": p.direction, "required": p.required or None}
            for p in part.ports
            if p.name
        ],
        "parts": [_part(child) for child in part.parts],
    }


def _system(system: System) -> dict[str, Any]:
    assert system.root
    owner = Wiring(system).owner
    pairs = dict.fromkeys((flow.source, flow.target) for flow in system.flows if flow.source and flow.target)
    flows: dict[Any, dict[str, Any]] = {}
    for source, target in pairs:
        if (target, source) not in flows:
            ends = [".".join(filter(None, [owner[port].path, port.name])) for port in (source, target)]
            flows[source, target] = {
                "source": ends[0],
                "target": ends[1],
                "both_ways": (target, source) in pairs,
            }
    return {**_part(system.root), "flows": list(flows.values())}


def _mission(mission: MissionActivity) -> dict[str, Any]:
    phases = [
        {
            "name": each.name,
            "time": each.time,
            "load": each.load,
            "configuration": each.configuration and each.configuration.name,
        }
        for each in mission.nodes
        if isinstance(each, Phase)
    ]
    ways = [
        {
            "from": flow.source.name,
            "to": flow.target.name or flow.target.kind,
            "condition": condition_words(flow),
            "probability": None if flow.plain else flow.probability,
        }
        for flow in mission.flows
        if flow.source and flow.target
    ]
    return {"name": mission.name, "time_unit": mission.time_unit, "phases": phases, "flows": ways}


def _requirement(project: Project, element: Element, claim: Claim | None) -> dict[str, Any]:
    identifier, name, text = identity(element)
    return {
        "id": identifier,
        "name": name,
        "text": text,
        "metric": claim and claim.metric,
        "limit": claim and claim.limit,
        "satisfied_by": [each.name for each in project.related(element, "Satisfy")],
        "refined_by": [each.name for each in project.related(element, "Refine")],
    }


def _references(project: Project) -> list[str]:
    """Properties that are wired like parts but are not composite."""
    ends = (step for end in project.model.elements("ConnectorEnd") for step in end_path(end))
    wired = [
        each
        for each in dict.fromkeys(ends)
        if each.metaclass == "Property" and each.get("aggregation") != "composite"
    ]
    blocks = {each: kind for each in wired if (kind := type_of(each)) and is_part_type(kind)}
    return [each.name for each in blocks if not each.application("SysML", "BoundReference")]


def _missing(
    project: Project, systems: list[System], has_mission: bool, requirements: list[dict[str, Any]]
) -> list[str]:
    leaves = [part for system in systems for part in Wiring(system).parts if not part.parts]
    sound: set[Part] = set()
    with suppress(InputError):  # the system is still to be chosen
        for each in project.model.applications("Certification", "NeverFails"):
            sound.update(inner for part in project.instances(each.base) for inner in walk(part))
    unrated = list(dict.fromkeys(x.block or x.path for x in leaves if not (x.failure_rate or x in sound)))
    has_mission |= any(x.real("flightHours") for x in project.model.applications("Certification", "Aircraft"))
    # Causes, failure modes and transitions carry data of their own, and their methods say what they lack.
    own_data = any(project.model.applications(*limit) for limit in _WITH_OWN_DATA)
    own_data &= not any(project.model.applications("UDP", stereotype) for stereotype in METRICS)
    references = _references(project)
    unlimited = [each["id"] for each in requirements if each["limit"] is None]

    lacks = {
        "a system: a block with composite parts": not systems,
        f"a choice among {len(systems)} top blocks: --system, or the `system` tag of «UdpMission»": len(
            systems
        )
        > 1,
        "a mission: the table `mission`, or an activity with «UdpMission» and «UdpCallBehaviorAction» phases": not (
            has_mission or own_data
        ),
        f"failure rates (`mbsa init`, then --data or `mbsa annotate`) for {listed(unrated)}": unrated
        and not own_data,
        f"composite aggregation, if these are meant as parts: {listed(references)}": references,
        "a requirement": not requirements,
        f"limits, if they are to be checked, for {listed(unlimited)}": unlimited,
    }
    return [what for what, lacking in lacks.items() if lacking]
