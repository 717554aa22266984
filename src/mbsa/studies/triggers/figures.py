"""The probabilities and the risk drivers of the variants of a trigger's fault tree."""

from __future__ import annotations

from dataclasses import dataclass, replace

from mbsa.analysis.requirement import Terms, WeightedQueries
from mbsa.core.diagnostics import Diagnostic
from mbsa.core.settings import Deadline, Settings
from mbsa.readers.triggers import rules
from mbsa.readers.triggers.events import Variant
from mbsa.readers.triggers.requirements import TriggerWindow
from mbsa.readers.triggers.trigger import AbortCondition
from mbsa.solvers.queries.choice import Effort
from mbsa.solvers.queries.task import QueryTask

_NOTABLE = 1.01


@dataclass(frozen=True)
class Driver:
    events: list[str]
    probability: float
    condition: str


@dataclass(frozen=True)
class TreeFigures:
    groups: float
    """The paper's tree: each group of like parts alone against the success criteria."""
    wired: float
    physics: float
    upper: float
    lower: float


class TriggerTrees:
    """For one window, within one time limit. `task` only lends its way of solving queries."""

    def __init__(self, task: QueryTask, window: TriggerWindow, settings: Settings) -> None:
        self._task, self._window, self._settings = task, window, settings
        self._effort = Effort(settings, Deadline(settings.time_limit))

    def probability(self, variant: Variant) -> float:
        """The worst scenario's or, for a lower bound, the best one's."""
        return self._bound(self._window.terms(variant), variant)

    def miss(self, condition: AbortCondition, variant: Variant) -> float | None:
        """Given that the condition arises. None if it cannot in this window."""
        flights, _, phase, is_typed = self._window
        queries = flights.misses(condition, phase, variant, is_typed)
        return self._bound((WeightedQueries(queries),), variant) if queries else None

    def _bound(self, terms: Terms, variant: Variant) -> float:
        figures = self._task.total(terms, self._effort, max if variant.intermediate else min)
        return figures.upper if variant.intermediate else figures.lower

    def figures(self, bound: Variant) -> TreeFigures:
        upper = self.probability(bound)
        variants = [
            replace(bound, tree="groups"),
            replace(bound, tree="wired"),
            replace(bound, tree="physics"),
        ]
        variants.append(replace(variants[-1], intermediate=False))
        # Each is at most the bound; this only undoes rounding.
        groups, wired, physics, lower = (min(upper, self.probability(each)) for each in variants)
        return TreeFigures(groups, wired, physics, upper, lower)

    def cut_sets_by_order(self, variant: Variant) -> dict[int, int]:
        return self._task.decisive(self._window.terms(variant)[:1], self._settings)[0][
            2
        ].cut_sets.analysis.cut_sets_by_order()

    def drivers(self, variant: Variant, count: int) -> list[Driver]:
        """The likeliest minimal cut sets, weighted by their abort conditions."""
        found = [
            Driver([fault.name for fault in each.events], weight * each.probability, name)
            for name, weight, contributions in self._task.decisive(
                self._window.terms(variant), self._settings
            )
            for sets in [contributions.cut_sets]
            for each in sets.analysis.top_cut_sets(sets.chances, count)
        ]
        return sorted(found, key=lambda driver: (-driver.probability, driver.events))[:count]

    def optimism(self, bound: Variant, figures: TreeFigures) -> list[Diagnostic]:
        """The warning that the success criteria promise more than the physics gives."""
        if figures.upper <= _NOTABLE * figures.wired:
            return []
        window, trigger = self._window, self._window.flights.trigger
        what = window.side.replace("_", " ") + (f" in {window.phase.name}" if window.phase else "")
        if trigger.design.qualification:
            what += " without qualification" if bound.qualification == "none" else " with qualification"
        message = (
            f"the success criteria give {figures.wired:.3g} for a {what}, the physics {figures.upper:.3g}"
        )
        message += f" ({figures.upper / figures.wired:.3g}×)" if figures.wired else ""
        known = {frozenset(each.events) for each in self.drivers(replace(bound, tree="wired"), 200)}
        if overlooked := [each for each in self.drivers(bound, 200) if frozenset(each.events) not in known]:
            message += f"; they overlook {' with '.join(overlooked[0].events) or 'the threshold itself'}"
        fix = "tighten the criteria, or change threshold, consolidation or voting; verdicts use the physics"
        return [rules.OPTIMISTIC.at(trigger.origin, message, fix)]
