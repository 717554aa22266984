"""Failure modes and effects: each basic event, followed through explanations and flows to requirements."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache

from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.depm.faults import faults_of
from mbsa.depm.metamodel import Data
from mbsa.depm.network import Network
from mbsa.design.metamodel import PhaseRequirement
from mbsa.design.project import Project
from mbsa.pra.graph import effects_in
from mbsa.pra.metamodel import BasicEvent, Behavior, Consequence, Node, Swap
from mbsa.pra.reader import RiskReader


@dataclass(kw_only=True)
class FailureMode:
    parts: list[str]
    block: str = ""
    mode: str
    rate: float | None = None
    probability: float | None = None
    """Per demand."""
    on_start: float | None = None
    on_stop: float | None = None
    effects: list[str] = field(default_factory=list)
    """What it brings about or contributes to, nearest first."""
    requirements: list[str] = field(default_factory=list)
    single_point_of: list[str] = field(default_factory=list)


@dataclass
class Fmea:
    modes: list[FailureMode]
    unknown: dict[str, str]
    """The requirements whose single points are not known, with the reason."""
    undecided: bool
    """Whether any of those ran out of budget."""


class _Flows:
    """Where a fault's errors go along the connectors, with all parts active."""

    def __init__(self, project: Project) -> None:
        faults = faults_of(project.system, project.parts)
        network = Network(project.system, faults)
        self._faults = {fault.key: fault for found in faults.values() for fault in found}
        self._parts = {datum: part.path for part, datum in network.state.items()}
        self._onward: dict[Data, list[Data]] = defaultdict(list)
        for element in network.propagations(set()):
            for datum in element.inputs:
                self._onward[datum] += element.outputs
        self._requirements = defaultdict(list)
        for requirement in project.system.requirements:
            for part in requirement.parts if isinstance(requirement, PhaseRequirement) else ():
                self._requirements[part.path].append(requirement.id)
        self._wired = bool(project.system.flows or self._requirements)
        self.follow = cache(self._follow)

    def _follow(self, key: str) -> tuple[list[str], list[str]]:
        if key not in self._faults or not self._wired:
            return [], []
        fault = self._faults[key]
        start: list[Data] = [fault]
        parts = [
            self._parts[datum] for datum in closure(start, self._onward.__getitem__) if datum in self._parts
        ]
        requirements = [each for part in parts for each in self._requirements[part]]
        return [f"{part} in error" for part in parts if part not in fault.parts], requirements


def fmea(project: Project, tasks: Sequence[Task], settings: Settings) -> Fmea:
    """Raises InputError if the failure modes cannot be read."""
    reader = RiskReader(project)
    project.diagnostics.raise_errors()
    flows, effects = _Flows(project), effects_in(reader.risk.nodes)
    result = Fmea([], {}, False)
    by_key: dict[str, list[FailureMode]] = defaultdict(list)
    for node in reader.risk.nodes:
        if mode := _mode(node, reader):
            fault = node.fault if isinstance(node, BasicEvent) else ""
            # A failed swap has the effects of losing the spare, whether or not an explanation names it.
            spare = (
                [each for each in reader.risk.nodes if isinstance(each, Behavior) and each.part in mode.parts]
                if isinstance(node, Swap)
                else []
            )
            above = closure([node, *spare], effects.__getitem__)
            errors, requirements = flows.follow(fault)
            explained = [each.name for each in above if isinstance(each, Behavior) and each not in spare]
            mode.effects = [name for name in explained if name not in node.name] + errors
            mode.requirements = [
                each.requirement for each in above if isinstance(each, Consequence)
            ] + requirements
            result.modes.append(mode)
            for key in {node.key, fault} - {""}:
                by_key[key].append(mode)
    for task in tasks:
        for key, name in _single_points(task, settings, result).items():
            if key not in by_key:
                by_key[key].append(_foreign(key, name, project, flows))
                result.modes += by_key[key]
            for mode in by_key[key]:
                mode.single_point_of.append(task.claim.id)
    order = [task.claim.id for task in tasks]
    for mode in result.modes:
        mode.requirements = _ordered([*mode.requirements, *mode.single_point_of], order)
    result.modes.sort(key=lambda mode: (not mode.single_point_of, not mode.requirements, -(mode.rate or 0)))
    return result


def _ordered(identifiers: Iterable[str], order: list[str]) -> list[str]:
    found = set(identifiers)
    return [each for each in order if each in found]


def _mode(node: Node, reader: RiskReader) -> FailureMode | None:
    if isinstance(node, Swap) and node.group and not node.succeeds:
        spare = node.group.members[node.member]
        block = reader.places.parts[spare].block
        return FailureMode(
            parts=[spare], block=block, mode="the swap to it fails", probability=node.group.swap_failure
        )
    if not isinstance(node, BasicEvent):
        return None
    return FailureMode(
        parts=list(node.parts),
        block=", ".join(dict.fromkeys(reader.places.parts[part].block for part in node.parts)),
        mode=node.mode,
        rate=node.rate or None,
        probability=node.probability or None,
        on_start=node.on_start or None,
        on_stop=node.on_stop or None,
    )


def _foreign(key: str, name: str, project: Project, flows: _Flows) -> FailureMode:
    """A single point that is a part without a failure rate, or a failure mode of another method."""
    for part in project.parts:
        if part.key == key:
            effects, requirements = flows.follow(key)
            mode = "failed (no failure rate)"
            return FailureMode(
                parts=[part.path], block=part.block, mode=mode, effects=effects, requirements=requirements
            )
    return FailureMode(parts=[], mode=name)


def _single_points(task: Task, settings: Settings, result: Fmea) -> dict[str, str]:
    try:
        found = task.single_points(settings)
    except Undecided as reason:
        result.unknown[task.claim.id], result.undecided = str(reason), True
        return {}
    if found is None:
        result.unknown[task.claim.id] = "its method does not tell single points of failure"
    return found or {}
