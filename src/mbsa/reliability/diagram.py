"""The block diagram of a route, and its exact reliability across phases that share parts.

A life has one event for each step in which it is at risk: that it ends there, given that it has not before.
These are independent, and a part has failed by a step if any of its events so far has occurred.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mbsa.analysis.logic import Logic
from mbsa.core.settings import Settings
from mbsa.design.metamodel import Part
from mbsa.reliability.design import Design, Life, Route, Step
from mbsa.solvers.faulttree.engine import Analysis


@dataclass(frozen=True)
class Situation:
    """Numbers may be arrays of samples."""

    drawn: Mapping[str, Any] = field(default_factory=dict)
    """Failure rates and factors on phase lengths, by xmi:id."""
    rates: Mapping[Life, Any] = field(default_factory=dict)
    """Those that the parts' health changes."""
    failed: Collection[Part] = ()
    flown: float = 0.0
    """Time already spent in the first step that is left."""
    lengths: Mapping[Step, float] = field(default_factory=dict)
    """The whole lengths of shortened steps."""

    def rate(self, life: Life) -> Any:
        return self.rates[life] if life in self.rates else self.drawn.get(life.source, life.rate)

    def length(self, step: Step, flown: float) -> Any:
        if step in self.lengths:
            return max(0.0, self.lengths[step] - flown)
        return (step.time - flown) * self.drawn.get(step.keys[0], 1.0) * self.drawn.get(step.keys[1], 1.0)


def whichever(values: Sequence[Any]) -> Any:
    """The least reliability where failures choose among routes, so that the routes' risks can add up."""
    return values[0] if len(values) == 1 else np.maximum(0.0, 1 - sum(1 - value for value in values))


class RouteDiagram:
    """From the step `first` on; the earlier ones have only aged the parts. The parts `also` age too."""

    def __init__(
        self,
        design: Design,
        route: Route,
        idle_ageing: bool,
        settings: Settings,
        first: int = 0,
        also: Collection[Part] = (),
    ) -> None:
        self._design = design
        self._settings = settings
        self.route = route
        self._first = first
        self.parts = dict.fromkeys(part for step in route.steps[first:] for part in design.parts_of(step))
        self.parts |= dict.fromkeys(also)
        self.lives = [life for life in design.lives if any(part in self.parts for part in life.parts)]
        self._at_risk = []
        for step in route.steps:
            used = (
                {part for life in self.lives for part in life.parts}
                if idle_ageing
                else set(design.parts_of(step))
            )
            self._at_risk.append(
                [life for life in self.lives if not (used - step.inactive).isdisjoint(life.parts)]
            )

    def _structure(
        self, logic: Logic, ended: Callable[[Life, int], int], known: bool
    ) -> tuple[int, dict[int, str]]:
        """When some step lacks a function, and names for the nodes."""
        source, lacking, names = self._design.logic, [], dict[int, str]()
        lives: dict[object, list[Life]] = defaultdict(list)
        for life in self.lives:
            for part in life.parts:
                lives[part].append(life)
        for at, step in list(enumerate(self.route.steps))[self._first :]:
            copied = {logic.FALSE: logic.FALSE, logic.TRUE: logic.TRUE}
            for number in source.below(self._design.functions[function] for function in step.functions):
                node = source.nodes[number]
                if node.kind == "event":
                    causes = [
                        *(ended(life, at) for life in lives[node.key]),
                        *[logic.event(node.key)] * known,
                    ]
                    copied[number] = logic.TRUE if node.key in step.inactive else logic.any_of(causes)
                elif node.inputs:
                    copied[number] = logic.like(node, [copied[child] for child in node.inputs])
            names |= {
                copied[node]: each.name for each, node in self._design.functions.items() if node in copied
            }
            lacking += [copied[self._design.functions[function]] for function in step.functions]
        return logic.any_of(lacking), names

    def _endings(self, logic: Logic) -> Callable[[Life, int], int]:
        """That a life has ended by the end of a step."""
        at_risk = [set(lives) for lives in self._at_risk]

        def ended(life: Life, at: int) -> int:
            return logic.any_of(
                logic.event((life, each)) for each in range(self._first, at + 1) if life in at_risk[each]
            )

        return ended

    @cached_property
    def _analysis(self) -> Analysis:
        logic = Logic()
        return Analysis(logic, self._structure(logic, self._endings(logic), known=True)[0], self._settings)

    def _hazards(self, situation: Situation) -> dict[Any, Any]:
        hazards, used = {}, dict[Life, Any].fromkeys(self.lives, 0.0)
        for at, step in enumerate(self.route.steps):
            pace = step.load * self._design.hours_per_unit
            past = step.time if at < self._first else situation.flown if at == self._first else 0.0
            hours = situation.length(step, past) * pace if at >= self._first else 0.0
            for life in self._at_risk[at]:
                before = used[life] + past * pace
                if at >= self._first:
                    hazards[life, at] = life.hazard(situation.rate(life), before, hours)
                if life.shape != 1:
                    used[life] = before + hours
        return hazards

    def reliability(self, situation: Situation) -> Any:
        chances: dict[Any, Any] = {
            key: -np.expm1(-hazard) for key, hazard in self._hazards(situation).items()
        }
        return self._analysis.complement(
            chances | {part: float(part in situation.failed) for part in self.parts}
        )

    def merged(self) -> tuple[Logic, int, dict[int, str], dict[Life, float]]:
        """One diagram for the whole route, each life with its total risk. It errs a little on the safe side."""
        logic, total = Logic(), dict.fromkeys(self.lives, 0.0)
        for (life, _), hazard in self._hazards(Situation()).items():
            total[life] += float(hazard)
        top, names = self._structure(logic, lambda life, _: logic.event(life), known=False)
        return logic, top, names, {life: float(-np.expm1(-hazard)) for life, hazard in total.items()}
