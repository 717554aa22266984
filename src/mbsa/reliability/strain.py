"""A lower bound on a route's reliability if health dependencies act as soon as their parts fail.

The hazard that a row adds is one more event in each step, which ends the life if the row's `failed` parts have
failed by the end of that step. `working`, and rows that lengthen a life, get no credit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from mbsa.analysis.logic import Logic
from mbsa.core.graphs import closure
from mbsa.core.settings import Deadline, Settings
from mbsa.design.metamodel import Part
from mbsa.design.wiring import walk
from mbsa.reliability.dependence import Dependence, Parent
from mbsa.reliability.design import Design, Life, Route
from mbsa.reliability.diagram import RouteDiagram, Situation


class StrainedDiagram(RouteDiagram):
    def __init__(
        self, design: Design, dependence: Dependence, route: Route, idle_ageing: bool, settings: Settings
    ) -> None:
        def causes(part: Part) -> list[Part]:
            parents = (parent for row in dependence.rows(part) for parent in row.failed)
            return [inner for parent in parents for each in parent for inner in walk(each)]

        needed = [part for step in route.steps for part in design.parts_of(step)]
        super().__init__(design, route, idle_ageing, settings, also=closure(needed, causes))
        own = (life for life in self.lives if len(life.parts) == 1)
        self.rows = {life: rows for life in own if (rows := dependence.rows(life.parts[0]))}

    def _endings(self, logic: Logic) -> Callable[[Life, int], int]:
        unaided, deadline = super()._endings(logic), Deadline(self._settings.time_limit)

        def ended(life: Life, at: int, sound: frozenset[Parent] = frozenset()) -> int:
            strained = (
                logic.all_of(
                    [logic.event((life, step, row)), *(down(each, step, sound) for each in row.parents)]
                )
                for row in self.rows.get(life, ())
                if sound.isdisjoint(row.failed)
                for step in range(at + 1)
                if life in self._at_risk[step]
            )
            return logic.any_of([unaided(life, at), *strained])

        @cache
        def down(parent: Parent, at: int, sound: frozenset[Parent]) -> int:
            """The first failure in a group does not come from a row that waits for that group."""
            deadline.check()
            parts = {inner for each in parent for inner in walk(each)}
            lives = (life for life in self.lives if not parts.isdisjoint(life.parts))
            return logic.any_of([ended(life, at, sound | {parent}) for life in lives])

        return ended

    def _hazards(self, situation: Situation) -> dict[Any, Any]:
        hazards = super()._hazards(situation)
        for rank in range(max(map(len, self.rows.values()), default=0)):
            chosen = {life: rows[rank] for life, rows in self.rows.items() if rank < len(rows)}
            rates = {life: situation.drawn.get(row.key, row.rate) for life, row in chosen.items()}
            for (life, step), hazard in super()._hazards(Situation(situation.drawn, rates)).items():
                if life in chosen:  # it takes all of the change, as in `Dependence.rates`
                    added = np.fmax(hazard - hazards[life, step], 0.0) / life.share
                    hazards[life, step, chosen[life]] = added
        return hazards
