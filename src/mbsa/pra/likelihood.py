"""Probabilities of a structure's logic over all routes of its window."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from mbsa.analysis.logic import Logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.pra.chain import Array, StormChain
from mbsa.pra.composites import hollow_composites
from mbsa.pra.dependence import chains_under
from mbsa.pra.hazards import Hazards
from mbsa.pra.idle_backups import idle_backups
from mbsa.pra.metamodel import Node
from mbsa.pra.question import Question
from mbsa.pra.reliance import check_reliance
from mbsa.pra.structure import Route, Structure
from mbsa.pra.variables import Variables

Roots = Mapping[int, int]
"""What to read in place of each of the structure's tops; nothing where one is left out."""


class Likelihood:
    def __init__(
        self,
        structure: Structure,
        settings: Settings,
        deadline: Deadline,
        forced: Mapping[Node, bool] | None = None,
    ) -> None:
        self.structure = structure
        self.variables = Variables(structure, forced or {})
        self.used_storm = False
        self.erred = False
        self._settings = settings
        self._checked = bool(forced)
        self._deadline = deadline
        self._asked: dict[object, list[tuple[Question, list[Route]]]] = {}

    def check(self) -> None:
        """Raises Undecided if the tree has a worse reading, or the standby groups do not fit it or the mission."""
        if not self._checked:
            self.structure.check_configurations()
            for reason in (*hollow_composites(self.structure), *idle_backups(self.structure)):
                raise Undecided(reason)
            check_reliance(self.structure, self._settings, self._deadline)
            self._checked = True

    def questions(self, roots: Roots) -> list[tuple[Question, list[Route]]]:
        self.check()
        key = tuple(roots.items())
        if key not in self._asked:
            nodes = {top: self.variables.of(root) for top, root in roots.items()}
            chains = chains_under(list(nodes.values()), self.variables, self.structure, self._settings)
            self.used_storm |= any(isinstance(chain, StormChain) for chain in chains)
            alike = defaultdict(list)
            for route in self.structure.routes:
                alike[tuple(nodes.get(segment.top, Logic.FALSE) for segment in route.segments)].append(route)
            self._asked[key] = [
                (Question(self.variables.logic, read, chains, self._settings, self._deadline), routes)
                for read, routes in alike.items()
            ]
        return self._asked[key]

    def hazards(self, rates: Mapping[str, Array] | None = None, upper: bool = True) -> Hazards:
        return Hazards(self.structure.study.timeline, rates or {}, upper)

    def values(self, roots: Roots, rates: Mapping[str, Array] | None = None, upper: bool = True) -> Array:
        """A bound for each sample, over the routes that were followed."""
        hazards = self.hazards(rates, upper)
        total = np.zeros(hazards.samples)
        for question, routes in self.questions(roots):
            self._deadline.check()
            weights = np.array([route.upper if upper else route.lower for route in routes])
            values = question.analysis.probability(question.chances(routes, hazards))
            total += (weights[:, None] * values).sum(axis=0)
        self.erred |= hazards.erred
        return total.clip(0, 1)

    def upper(self, roots: Roots) -> float:
        return float(self.values(roots)[0])

    def everywhere(self, node: int) -> Roots:
        return dict.fromkeys(self.structure.tops, node)
