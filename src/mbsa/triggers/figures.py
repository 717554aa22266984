"""The probabilities of a trigger's fault trees."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.triggers.derivation import Derivation
from mbsa.triggers.events import Event, Failing, Variant
from mbsa.triggers.scenarios import Scenario, Term
from mbsa.triggers.trigger import Design


class Tree:
    def __init__(self, derivation: Derivation, settings: Settings) -> None:
        self.derivation = derivation
        self.analysis = Analysis(derivation.logic, derivation.top, settings)

    def chances(self, sampled: Mapping[str, Any]) -> dict[Event, Any]:
        return {event: event.probability(sampled) for event in self.analysis.events}

    @cached_property
    def probability(self) -> float:
        return float(self.analysis.probability(self.chances({})))

    def single_points(self) -> list[Failing]:
        """The failures that alone make the top event likelier than not, the noise being what it is."""
        calm = {
            event: 0.0 if isinstance(event, Failing) else chance for event, chance in self.chances({}).items()
        }
        rest = self.analysis.complement(calm)
        importance = self.analysis.importance(calm)
        failures = (event for event in calm if isinstance(event, Failing))
        return [event for event in failures if importance[event].birnbaum >= 0.499 * rest > 0]


@dataclass(frozen=True)
class Driver:
    events: list[str]
    probability: float
    condition: str


@dataclass(frozen=True)
class Figures:
    groups: float
    """The paper's tree: each group of like parts alone against the success criteria."""
    wired: float
    physics: float
    upper: float
    lower: float


class Solver:
    """Solves each tree of one trigger once, within one time limit."""

    def __init__(self, design: Design, settings: Settings) -> None:
        self._design, self._settings = design, settings
        self._deadline = Deadline(settings.time_limit)
        self._trees: dict[tuple[Scenario, Variant], Tree] = {}

    def tree(self, scenario: Scenario, variant: Variant) -> Tree:
        if (scenario, variant) not in self._trees:
            self._deadline.check()
            self._trees[scenario, variant] = Tree(Derivation(self._design, scenario, variant), self._settings)
        return self._trees[scenario, variant]

    def decisive(self, term: Term, variant: Variant) -> Tree:
        """The worst scenario's or, for a lower bound, the best one's."""
        trees = (self.tree(scenario, variant) for scenario in term.scenarios)
        return (max if variant.intermediate else min)(trees, key=lambda tree: tree.probability)

    def probability(self, terms: Sequence[Term], variant: Variant) -> float:
        return min(1.0, sum(term.weight * self.decisive(term, variant).probability for term in terms))

    def sampled(self, terms: Sequence[Term], variant: Variant, rates: Mapping[str, Any]) -> Any:
        shape = np.broadcast_shapes((1,), *(np.shape(each) for each in rates.values()))
        total = np.zeros(shape)
        for term in terms:
            worst = np.zeros(shape)
            for tree in (self.tree(scenario, variant) for scenario in term.scenarios):
                worst = np.maximum(worst, tree.analysis.probability(tree.chances(rates)))
            total += term.weight * worst
        return total.clip(max=1.0)

    def figures(self, terms: Sequence[Term], bound: Variant) -> Figures:
        upper = self.probability(terms, bound)
        groups, wired, physics, lower = (
            # Each is at most the bound; this only undoes rounding.
            min(upper, self.probability(terms, variant))
            for variant in (
                replace(bound, tree="groups"),
                replace(bound, tree="wired"),
                replace(bound, tree="physics"),
                replace(bound, tree="physics", intermediate=False),
            )
        )
        return Figures(groups, wired, physics, upper, lower)

    def drivers(self, terms: Sequence[Term], variant: Variant, count: int) -> list[Driver]:
        """The likeliest minimal cut sets, weighted by their abort conditions."""
        found = [
            Driver([event.name for event in cut_set.events], term.weight * cut_set.probability, term.name)
            for term in terms
            for tree in [self.decisive(term, variant)]
            for cut_set in tree.analysis.top_cut_sets(tree.chances({}), count)
        ]
        return sorted(found, key=lambda driver: (-driver.probability, driver.events))[:count]
