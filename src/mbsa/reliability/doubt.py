"""Whether a pass may rest on health dependencies not being counted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from mbsa.core.diagnostics import Diagnostic, Undecided, listed
from mbsa.core.results import Claim
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.reliability import rules
from mbsa.reliability.dependence import Dependence
from mbsa.reliability.design import Design, Route
from mbsa.reliability.diagram import RouteDiagram, Situation, whichever
from mbsa.reliability.strain import StrainedDiagram
from mbsa.uncertainty.inputs import read_inputs, read_judgement
from mbsa.uncertainty.sample import SAMPLES, Sample

_GLANCE = 1000
"""Samples that mostly suffice to show that the limit is met in any case."""


class Doubt:
    def __init__(
        self,
        project: Project,
        claim: Claim,
        design: Design,
        dependence: Dependence,
        routes: list[Route],
        idle_ageing: bool,
    ) -> None:
        self._claim, self._is_guarded = claim, design.is_guarded
        self._diagrams = lambda settings: [
            StrainedDiagram(design, dependence, route, idle_ageing, settings) for route in routes
        ]
        diagrams = self._diagrams(Settings()) if dependence else []
        self._rows = {life: rows for each in diagrams for life, rows in each.rows.items()}
        self._lives = list(dict.fromkeys(life for each in diagrams for life in each.lives))
        keys = {life.source for life in self._lives} | {
            row.key for rows in self._rows.values() for row in rows
        }
        keys |= {key for route in routes for step in route.steps for key in step.keys}
        self._uncertain = (
            [each for key, each in read_inputs(project).items() if key in keys] if self._rows else []
        )
        self._judgement = read_judgement(project, claim)

    def inputs(self) -> list[object]:
        """All that the warning depends on beyond the verdict."""
        rows = [
            [life.name, row.key, row.rate, [[part.path for part in group] for group in row.parents]]
            for life, own in self._rows.items()
            for row in own
        ]
        lives = [
            [life.name, [part.path for part in life.parts], life.rate, life.share, life.shape, life.age]
            for life in self._lives
        ]
        laws = [[each.key, each.law] for each in self._uncertain]
        return [rows, lives, laws, astuple(self._judgement)] if rows else []

    def warnings(self, plain: Sequence[RouteDiagram], settings: Settings) -> tuple[Diagnostic, ...]:
        if not self._rows:
            return ()
        # Most of the time stays with the verdict.
        strained = self._diagrams(replace(settings, time_limit=settings.time_limit / (8 * len(plain))))
        count, limit = settings.samples or SAMPLES, self._claim.limit
        try:
            for size in (min(count, _GLANCE), count):
                if (least := self._least(strained, size, settings.seed)) >= limit:
                    return ()
            outcome = f"with them, the reliability may be as low as {least:.9g}"
        except Undecided as reason:
            outcome = f"their effect could not be bounded: {reason}"
        except RecursionError:
            outcome = "their chain is too long for their effect to be bounded"
        if self._least(plain, count, settings.seed) < limit:
            return ()
        parts = listed(list(dict.fromkeys(life.parts[0].path for life in self._rows)))
        message = f"{self._claim.id} is judged without the health dependencies of {parts}; {outcome}"
        fix = "give these parts the shorter life as their failureRate, or model them with state machines"
        return (rules.DEPENDENCY_DECIDES.at(self._claim.location, message, fix),)

    def _least(self, diagrams: Sequence[RouteDiagram], count: int, seed: int) -> float:
        sample = Sample(self._uncertain, count, seed, tails=self._judgement.statistic == "mean")
        values: list[Any] = [each.reliability(Situation(sample.drawn)) for each in diagrams]
        cases = [whichever(values)] if self._is_guarded else values
        return float(np.min([sample.judge(self._judgement, each)[1] for each in cases]))
