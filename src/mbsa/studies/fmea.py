"""Failure modes and effects: each event, followed through explanations and connectors to the requirements.

The effects respect redundancy. A mode has an end effect only where it causes that alone; elsewhere the table tells
which further failures it takes.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mbsa.analysis.metamodel import FailureEvent
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.core.results import SEVERITIES, severity_rank
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.readers.pra.graph import Behavior, CausalNode, JointCause, OwnFailure, effects_in
from mbsa.readers.shared import SharedModel
from mbsa.solvers.queries.choice import SliceSolver
from mbsa.solvers.queries.cut_sets import MinimalCutSets
from mbsa.solvers.queries.task import QueryTask


@dataclass(kw_only=True)
class FmeaRow:
    parts: list[str]
    block: str = ""
    mode: str
    rate: float | None = None
    probability: float | None = None
    """Per demand."""
    on_start: float | None = None
    on_stop: float | None = None
    local_effect: str = ""
    effects: list[str] = field(default_factory=list)
    """What it brings about alone, nearest first."""
    next_effects: list[str] = field(default_factory=list)
    """Those of the effects that follow from it directly."""
    end_effects: list[str] = field(default_factory=list)
    """The names of the requirements whose failure it causes alone."""
    stopped_at: list[str] = field(default_factory=list)
    """The votes and explanations at which it takes more than this one failure."""
    requirements: list[str] = field(default_factory=list)
    """Those that have it in a minimal cut set."""
    single_point_of: list[str] = field(default_factory=list)
    further_failures: dict[str, list[str]] = field(default_factory=dict)
    """For each other requirement: the rest of the likeliest minimal cut set that has this mode.

    Where the requirement has several cases, it is that of the case that takes the fewest.
    """
    severity: str = ""
    """The worst class among its requirements."""
    latent: bool = False
    source: str = ""
    has_data: bool = True
    """False for a part that is taken never to fail, since the model gives it no failure rate."""
    shape: float = 1.0
    """Of a Weibull life, whose `rate` is one over its mean."""
    age: float = 0.0
    recovery_rate: float = 0.0
    clearing_frequency: float = 0.0
    inspection: int = 0
    """The flights between inspections; 0 for never, as with `replacement`."""
    replacement: int = 0


@dataclass
class Fmea:
    modes: list[FmeaRow]
    unknown: dict[str, str]
    """The requirements whose single points are not known, with the reason."""
    undecided: bool
    """Whether any of those ran out of budget."""


def fmea(shared: SharedModel, solver: SliceSolver, tasks: Sequence[Task], settings: Settings) -> Fmea:
    switches = [switch for group in shared.model.standby for switch in group.switches]
    events = dict.fromkeys([*(event for own in shared.data.of.values() for event in own), *switches])
    rows = {event: _row(shared, event) for event in events}
    _follow_explanations(shared, rows)
    _follow_connectors(shared, solver, rows)
    result = Fmea([], {}, False)
    by_key: dict[str, list[FmeaRow]] = defaultdict(list)
    for event, row in rows.items():
        for key in {event.key, event.fault}:
            by_key[key].append(row)
    for task in tasks:
        try:
            _add_requirement(task, settings, rows, by_key, result)
        except Undecided as reason:
            result.unknown[task.claim.id], result.undecided = str(reason), True
    result.modes += [
        row for event, row in rows.items() if event.can_occur or event in switches or row.single_point_of
    ]
    severity = {task.claim.id: task.claim.severity for task in tasks}
    names = {task.claim.id: task.claim.name or task.claim.id for task in tasks}
    for row in result.modes:
        row.end_effects = list(dict.fromkeys(names[each] for each in row.single_point_of))
        row.requirements = [
            each for each in severity if each in row.single_point_of or each in row.further_failures
        ]
        row.severity = next((x for x in SEVERITIES if x in map(severity.get, row.requirements)), "")
    gravity = {name: severity_rank(own) for name, own in severity.items()}
    result.modes.sort(
        key=lambda row: (
            not row.has_data,
            min(map(gravity.__getitem__, row.single_point_of), default=math.inf),
            not row.requirements,
            -(row.rate or 0),
        )
    )
    return result


def _row(shared: SharedModel, event: FailureEvent) -> FmeaRow:
    mode, life = shared.data.mode_of.get(event), shared.data.lives[shared.places.parts[event.parts[0]]]
    name = event.mode or (
        "failed otherwise" if any(x.mode for x in shared.slicer.events_of(event.fault)) else "failed"
    )
    name += ", missed by the test" * event.is_untested
    name += (
        f" ({event.common_cause})"
        if event.common_cause
        else ""
        if event.can_occur or not mode
        else " (no failure rate)"
    )
    return FmeaRow(
        parts=list(event.parts),
        block=", ".join(dict.fromkeys(shared.places.parts[part].block for part in event.parts)),
        mode=name,
        rate=event.rate * (1.0 if event.shock else life.scale ** (1 / life.shape - 1)) or None,
        probability=(mode.probability or None) if mode else event.predestined,
        on_start=(mode and mode.on_start) or None,
        on_stop=(mode and mode.on_stop) or None,
        local_effect=f"{', '.join(event.parts)} {'in error' if mode else 'cannot be brought in'}",
        latent=event.latent,
        source=event.data_source,
        has_data=event.can_occur or not mode,
        shape=event.shape,
        age=event.age,
        recovery_rate=event.recovery_rate,
        clearing_frequency=event.clearing_frequency,
        inspection=event.inspection,
        replacement=event.replacement,
    )


def _follow_explanations(shared: SharedModel, rows: dict[FailureEvent, FmeaRow]) -> None:
    nodes = shared.explanations.nodes if shared.explanations else []
    effects = effects_in(nodes)
    for node in (each for each in nodes if isinstance(each, OwnFailure)):
        held: list[CausalNode] = [node]
        counts: dict[CausalNode, int] = defaultdict(int)
        for effect in (effect for cause in held for effect in effects[cause]):
            counts[effect] += 1
            held += [effect] * (counts[effect] == (effect.minimum if isinstance(effect, JointCause) else 1))
        row = rows[node.event]
        told = {x: x.name for x in held if isinstance(x, Behavior) and x.name not in node.name}
        row.effects += told.values()
        row.next_effects += _nearest(held[:1], effects, set(held), told)
        row.stopped_at += dict.fromkeys(each.name for each in counts if each not in held)


def _follow_connectors(shared: SharedModel, solver: SliceSolver, rows: dict[FailureEvent, FmeaRow]) -> None:
    """With all parts active. A node's signal lists the events that put it in error alone."""
    network, logic = shared.network, solver.with_every_event.logic
    readers = network.readers
    try:
        signals = {node: logic.signal(logic.node(node)) for node in network.nodes}
    except Undecided as reason:
        for row in rows.values():
            row.next_effects.append(f"not followed, since {reason}")
        return
    is_part = {node: path for path, node in network.state.items()}
    for event, row in rows.items():
        own = 1 << logic.atom_of[event] if event in logic.atom_of else 0
        reached = list(dict.fromkeys(network.state[part] for part in event.parts))
        seen = set(reached)
        for node in (each for each in reached if signals[each] & own):
            reached += [each for each in readers[node] if each not in seen]
            seen.update(readers[node])
        spoilt = (is_part[node] for node in reached if node in is_part and signals[node] & own)
        # A composite without outputs counts as in error with any of its parts, which tells nothing.
        told = {
            network.state[path]: f"{path} in error"
            for path in spoilt
            if path not in event.parts
            if not (part := shared.places.parts[path]).parts or network.has_output(part)
        }
        row.effects += told.values()
        starts, held = reached[: len(set(event.parts))], {node for node in reached if signals[node] & own}
        row.next_effects += _nearest(starts, readers, held, told)
        row.stopped_at += [node.place for node in reached if node.required and not signals[node] & own]


def _nearest(
    starts: list[Any], onward: Mapping[Any, Sequence[Any]], held: Container[Any], told: Mapping[Any, str]
) -> list[str]:
    """The first effect that has a text, on each way through the nodes that the failure brings about."""
    reached = closure(starts, lambda node: [] if node in told else [x for x in onward[node] if x in held])
    return [told[node] for node in reached if node in told]


def _add_requirement(
    task: Task,
    settings: Settings,
    rows: dict[FailureEvent, FmeaRow],
    by_key: dict[str, list[FmeaRow]],
    result: Fmea,
) -> None:
    identifier, points = task.claim.id, task.single_points(settings)
    if points is None:
        result.unknown[identifier] = "its method does not tell single points of failure"
    for key, name in (points or {}).items():
        if key not in by_key:  # a failure that only a state machine knows
            result.modes.append(FmeaRow(parts=[], mode=name))
            by_key[key].append(result.modes[-1])
        for row in by_key[key]:
            row.single_point_of += [identifier] * (identifier not in row.single_point_of)
    own = task.innermost
    for cut in dict.fromkeys(map(own.slice, own.requirement.queries)) if isinstance(own, QueryTask) else ():
        for fault, rest in MinimalCutSets(cut, settings).partners().items():
            for row in (rows[event] for event in fault.events if event in rows):
                names = [each.name for each in rest]
                if not rest:
                    row.single_point_of += [identifier] * (identifier not in row.single_point_of)
                    row.further_failures.pop(identifier, None)
                elif identifier not in row.single_point_of:
                    row.further_failures[identifier] = min(
                        row.further_failures.get(identifier, names), names, key=len
                    )
