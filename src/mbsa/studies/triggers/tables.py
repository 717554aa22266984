"""The paper's five steps for each trigger, as data."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from mbsa.analysis.metamodel import PhaseNode
from mbsa.analysis.problem import weighted_sum
from mbsa.analysis.requirement import QuantifiedRequirement
from mbsa.analysis.slicing import executions_of
from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.core.results import Claim
from mbsa.core.rules import USAGE
from mbsa.core.settings import Settings
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.readers.failure_modes import EFFECTS, Effect
from mbsa.readers.triggers import rules
from mbsa.readers.triggers.architecture import consolidating, readings_in
from mbsa.readers.triggers.events import Variant
from mbsa.readers.triggers.physics import Measurement
from mbsa.readers.triggers.requirements import TriggerWindow, read_flights
from mbsa.readers.triggers.scenarios import TriggerFlights
from mbsa.readers.triggers.trigger import SIDES, Side
from mbsa.solvers.queries.choice import SliceSolver
from mbsa.solvers.queries.task import QueryTask
from mbsa.studies.triggers.balance import Balance, balances
from mbsa.studies.triggers.figures import Driver, TreeFigures, TriggerTrees


@dataclass(frozen=True)
class Component:
    """Rates are per hour. The two bounds count intermediate modes on both sides."""

    block: str
    parts: list[str]
    zero: float
    intermediate: float
    full_scale: float
    false_positive_rate: float
    false_negative_rate: float
    false_positive_probability: float
    false_negative_probability: float


@dataclass(frozen=True)
class Crossing:
    """`condition` is empty for the nominal value, where crossing is a false positive."""

    phase: str
    condition: str
    independent_noise: bool
    readings: int
    failed: int
    mean: float
    sigma: float
    probability: float


@dataclass(frozen=True)
class Trees:
    figures: TreeFigures
    cut_sets_by_order: dict[int, int]
    """Of the paper's tree, as are the `criteria_drivers`."""
    criteria_drivers: list[Driver]
    drivers: list[Driver]


@dataclass(frozen=True)
class Gain:
    """What qualification brings: the benefit if it never failed, less the cost of its failures."""

    benefit: float
    cost: float
    net: float
    net_percent: float | None


@dataclass(frozen=True)
class SideOutcome:
    metric: Side
    baseline: Trees
    qualified: Trees | None
    gains: dict[str, Gain]
    """By `groups`, `upper` and `lower`, as in `TreeFigures`."""


@dataclass(frozen=True)
class TriggerStudy:
    trigger: str
    phase: str
    components: list[Component]
    physics: list[Crossing]
    outcomes: list[SideOutcome]
    persistence: int
    balances: list[Balance]


def study_triggers(project: Project, settings: Settings, drivers: int, phase: str = "") -> list[TriggerStudy]:
    """Over the whole mission, or in the phases of this name. Raises InputError."""
    flights, where = read_flights(project), Location(str(project.model.path))
    if not flights:
        fix = "apply «AbortTrigger» to the block that recommends the abort"
        project.diagnostics.add(rules.TRACE, where, "the model has no trigger", fix)
    for flight in flights.values():
        if phase and all(each.name != phase for each in flight.phases):
            fix = (
                f"use one of: {', '.join(each.name for each in flight.phases)}"
                if flight.phases
                else "drop it"
            )
            project.diagnostics.add(USAGE, where, f"no phase is named {phase}", fix)
    project.diagnostics.raise_errors()
    return [
        _study(flight, window, settings, drivers, project.diagnostics)
        for flight in flights.values()
        for window in list[PhaseNode | None](each for each in flight.phases if phase and each.name == phase)
        or [None]
    ]


def _study(
    flight: TriggerFlights, phase: PhaseNode | None, settings: Settings, drivers: int, found: Diagnostics
) -> TriggerStudy:
    trigger, outcomes, by_side = flight.trigger, [], {}
    claim = Claim(id=trigger.part.path, name="", metric="probability", limit=1.0)
    task = QueryTask(QuantifiedRequirement(claim, []), SliceSolver(flight.shared.slicer))
    for side in SIDES:
        windows = (TriggerWindow(flight, side, phase, is_typed) for is_typed in flight.forms)
        solvers = [TriggerTrees(task, x, settings) for x in windows if x.case(Variant("bound")).queries]
        if not solvers:
            continue
        solver = by_side[side] = max(solvers, key=lambda each: each.probability(Variant("bound")))
        bounds = [Variant("bound", "none"), *([Variant("bound")] if trigger.design.qualification else [])]
        trees = [_trees(solver, bound, drivers) for bound in bounds]
        for bound, each in zip(bounds, trees, strict=True):
            found.extend(solver.optimism(bound, each.figures))
        qualified = trees[1] if trees[1:] else None
        outcomes.append(SideOutcome(side, trees[0], qualified, _gains(solver) if qualified else {}))
    components, physics = _components(flight, phase), list(_physics(flight, phase))
    name, weighed = phase.name if phase else "", balances(trigger, by_side)
    return TriggerStudy(trigger.part.path, name, components, physics, outcomes, trigger.persistence, weighed)


def _trees(solver: TriggerTrees, bound: Variant, drivers: int) -> Trees:
    paper = Variant("groups", bound.qualification)
    lists = solver.drivers(paper, drivers), solver.drivers(bound, drivers)
    return Trees(solver.figures(bound), solver.cut_sets_by_order(paper), *lists)


def _gains(solver: TriggerTrees) -> dict[str, Gain]:
    gains = {}
    for name, tree in (
        ("groups", Variant("groups")),
        ("upper", Variant("bound")),
        ("lower", Variant("physics", intermediate=False)),
    ):
        baseline = solver.probability(Variant(tree.tree, "none", tree.intermediate))
        perfect = solver.probability(Variant(tree.tree, "perfect", tree.intermediate))
        real = solver.probability(tree)
        net = baseline - real
        gains[name] = Gain(
            baseline - perfect, real - perfect, net, 100 * net / baseline if baseline else None
        )
    return gains


def _components(flight: TriggerFlights, phase: PhaseNode | None) -> list[Component]:
    shared, alike = flight.shared, defaultdict[object, list[Part]](list)
    for part in (each for each in flight.trigger.upstream if shared.data.modes[each]):
        alike[part.block, *(shared.data.rate_of(part, effect) for effect in EFFECTS)].append(part)
    harmful: list[Effect] = ["zero", "fullScale"] if flight.trigger.fires_below else ["fullScale", "zero"]
    terms = (
        flight.terms("false_positive", phase, Variant("bound"), is_typed)[0] for is_typed in flight.forms
    )
    schedules = [shared.slicer.slice(query).schedule for term in terms for query in term.queries]
    components = []
    for parts in alike.values():
        events = [shared.data.of[part.path][0] for part in parts]
        exposures = (
            weighted_sum(x.exposure(event).hours, executions_of(x.course))
            for x in schedules
            for event in events
        )
        hours, rate_of = max(exposures, default=0), partial(shared.data.rate_of, parts[0])
        positive, negative = (rate_of(effect, "intermediate") for effect in harmful)
        rates = (
            *map(rate_of, EFFECTS),
            positive,
            negative,
            -math.expm1(-positive * hours),
            -math.expm1(-negative * hours),
        )
        components.append(Component(parts[0].block, [part.path for part in parts], *rates))
    return components


def _physics(flight: TriggerFlights, window: PhaseNode | None) -> Iterator[Crossing]:
    trigger, design = flight.trigger, flight.trigger.design
    phases: list[PhaseNode | None] = [window] if window else [*flight.phases] or [None]
    alike: dict[tuple[str, int, Measurement], list[PhaseNode | None]] = defaultdict(list)
    for phase in phases:
        diagram = flight.diagram(phase)
        barriers = consolidating(diagram, design.consolidators)
        carried = readings_in(diagram, design.sensor_of, barriers)
        for condition in [None, *(each for each in trigger.conditions if each.arises_in(phase))]:
            for count in sorted({len(carried[at]) for at in barriers} - {0}):
                for independent in trigger.independent_noise:
                    measurement = flight.measurement(phase, condition, independent)
                    alike[condition.name if condition else "", count, measurement].append(phase)
    for (name, count, measurement), within in alike.items():
        where = "" if within == phases else ", ".join(phase.name for phase in within if phase)
        for failed in range(count + 1):
            mean, sigma = measurement.consolidated(count, failed)
            chance = measurement.crossing(count, failed)
            yield Crossing(where, name, measurement.independent, count, failed, mean, sigma, chance)
