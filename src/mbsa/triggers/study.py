"""The paper's five steps for each trigger, as data."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.core.rules import USAGE
from mbsa.core.settings import Settings
from mbsa.design.metamodel import Phase
from mbsa.design.project import Project
from mbsa.triggers import rules
from mbsa.triggers.architecture import consolidating, readings_in
from mbsa.triggers.causes import EFFECTS, Mode, class_rate
from mbsa.triggers.events import Variant
from mbsa.triggers.figures import Driver, Figures, Solver
from mbsa.triggers.method import read_flights
from mbsa.triggers.optimism import optimism
from mbsa.triggers.physics import Effect, Measurement
from mbsa.triggers.scenarios import SIDES, Flight, Side, Term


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
    figures: Figures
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
class Outcome:
    metric: Side
    baseline: Trees
    qualified: Trees | None
    gains: dict[str, Gain]
    """By `groups`, `upper` and `lower`, as in `Figures`."""


@dataclass(frozen=True)
class Study:
    trigger: str
    phase: str
    components: list[Component]
    physics: list[Crossing]
    outcomes: list[Outcome]


def study_triggers(project: Project, settings: Settings, drivers: int, phase: str = "") -> list[Study]:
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
        for window in list[Phase | None](each for each in flight.phases if phase and each.name == phase)
        or [None]
    ]


def _study(
    flight: Flight, phase: Phase | None, settings: Settings, drivers: int, found: Diagnostics
) -> Study:
    trigger, name = flight.trigger, phase.name if phase else ""
    outcomes = []
    for side in SIDES:
        solver, terms = Solver(trigger.design, settings), flight.terms(side, phase)
        if not terms or not terms[0].scenarios:
            continue
        bounds = [Variant("bound", "none"), *([Variant("bound")] if trigger.design.qualification else [])]
        trees = [_trees(solver, terms, bound, drivers) for bound in bounds]
        for bound, each in zip(bounds, trees, strict=True):
            found.extend(optimism(trigger, solver, terms, bound, each.figures, name))
        qualified = trees[1] if trees[1:] else None
        outcomes.append(Outcome(side, trees[0], qualified, _gains(solver, terms) if qualified else {}))
    return Study(trigger.part.path, name, _components(flight, phase), list(_physics(flight, phase)), outcomes)


def _trees(solver: Solver, terms: tuple[Term, ...], bound: Variant, drivers: int) -> Trees:
    paper = Variant("groups", bound.qualification)
    return Trees(
        solver.figures(terms, bound),
        solver.decisive(terms[0], paper).analysis.cut_sets_by_order(),
        solver.drivers(terms, paper, drivers),
        solver.drivers(terms, bound, drivers),
    )


def _gains(solver: Solver, terms: tuple[Term, ...]) -> dict[str, Gain]:
    gains = {}
    for name, tree in (
        ("groups", Variant("groups")),
        ("upper", Variant("bound")),
        ("lower", Variant("physics", intermediate=False)),
    ):
        baseline = solver.probability(terms, Variant(tree.tree, "none", tree.intermediate))
        perfect = solver.probability(terms, Variant(tree.tree, "perfect", tree.intermediate))
        real = solver.probability(terms, tree)
        net = baseline - real
        gains[name] = Gain(
            baseline - perfect, real - perfect, net, 100 * net / baseline if baseline else None
        )
    return gains


def _components(flight: Flight, phase: Phase | None) -> list[Component]:
    alike: dict[tuple[str, tuple[Mode, ...]], list[str]] = defaultdict(list)
    for part, modes in flight.trigger.modes.items():
        alike[part.block, modes].append(part.path)
    harmful: list[Effect] = ["zero", "fullScale"] if flight.trigger.fires_below else ["fullScale", "zero"]
    scenarios = flight.terms("false_positive", phase)[0].scenarios
    routes = [[stint for look in scenario.looks for stint in look.stints] for scenario in scenarios]
    components = []
    for (block, modes), paths in alike.items():
        lengths = (
            sum(s.hours for s in stints if path not in s.resting) for stints in routes for path in paths
        )
        hours = max(lengths, default=0)
        zero, intermediate, full_scale = (class_rate(modes, effect) for effect in EFFECTS)
        positive, negative = (class_rate(modes, effect, "intermediate") for effect in harmful)
        chances = -math.expm1(-positive * hours), -math.expm1(-negative * hours)
        components.append(
            Component(block, paths, zero, intermediate, full_scale, positive, negative, *chances)
        )
    return components


def _physics(flight: Flight, window: Phase | None) -> Iterator[Crossing]:
    trigger, design = flight.trigger, flight.trigger.design
    phases: list[Phase | None] = [window] if window else [*flight.phases] or [None]
    alike: dict[tuple[str, int, Measurement], list[Phase | None]] = defaultdict(list)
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
