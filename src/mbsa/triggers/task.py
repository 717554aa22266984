"""A false-positive or false-negative requirement, ready to be solved."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.fault_tree import FaultTree
from mbsa.core.diagnostics import Diagnostic, Undecided
from mbsa.core.results import Case, Claim, Estimate, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Cause, Task
from mbsa.triggers.events import Failing, Variant
from mbsa.triggers.figures import Figures, Solver, Tree
from mbsa.triggers.optimism import optimism
from mbsa.triggers.scenarios import Term
from mbsa.triggers.to_fault_tree import to_fault_tree
from mbsa.triggers.trigger import Trigger

_DRIVERS = 10
ASSUMPTIONS = (
    "Failures last, and those of earlier phases count.",
    "The upper bound takes intermediate modes to the harmful end of the scale; the lower leaves them out.",
    "Noise is Gaussian, and the threshold is constant within a phase.",
)


@dataclass(frozen=True)
class Window:
    """One trigger in one phase, or over the whole mission."""

    trigger: Trigger
    phase: str
    terms: tuple[Term, ...]


class TriggerTask(Task):
    def __init__(self, claim: Claim, windows: list[Window], *, qualified: bool, show_criteria: bool) -> None:
        self.claim = claim
        self._windows = windows
        self._gaps = [window.trigger.gap for window in windows if window.trigger.gap]
        self._bound = Variant("bound", "real" if qualified else "none")
        self._show_criteria = show_criteria

    def inputs(self) -> object:
        def described(window: Window) -> object:
            design = asdict(window.trigger.design)
            for cause in design["causes"]:
                del cause["origin"]
            return [window.trigger.part.path, window.phase, design, [asdict(term) for term in window.terms]]

        windows = [described(window) for window in self._windows]
        return [asdict(self._bound), self._show_criteria, windows, *self._gaps]

    def _solvers(self, settings: Settings) -> list[tuple[Window, Solver]]:
        if self._gaps:
            raise Undecided(self._gaps[0])
        solvers = {window.trigger: Solver(window.trigger.design, settings) for window in self._windows}
        return [(window, solvers[window.trigger]) for window in self._windows]

    def solve(self, settings: Settings) -> Solution:
        cases, details, warnings = [], [], list[Diagnostic]()
        for window, solver in self._solvers(settings):
            figures = solver.figures(window.terms, self._bound)
            part, phase = window.trigger.part.path, f"during {window.phase}" if window.phase else ""
            cases.append(Case(part=part, phase=phase, estimate=self._estimate(figures)))
            drivers = [asdict(driver) for driver in solver.drivers(window.terms, self._bound, _DRIVERS)]
            details.append({"part": part, "phase": phase, **asdict(figures), "drivers": drivers})
            warnings += optimism(window.trigger, solver, window.terms, self._bound, figures, window.phase)
        return Solution(
            cases=tuple(cases),
            details={"triggers": details},
            assumptions=ASSUMPTIONS,
            warnings=tuple(warnings),
        )

    def _estimate(self, figures: Figures) -> Estimate:
        value, method = figures.upper, "fault tree from the physics of failure"
        if self._show_criteria and figures.groups >= figures.lower:
            value, method = figures.groups, "fault tree from the success criteria, bounded by the physics"
        estimate = Estimate(value, figures.lower, figures.upper, method)
        if estimate.verdict(self.claim) != "undecided":
            return estimate
        reason = f"the bound is {figures.upper:.3g}; without intermediate modes, {figures.lower:.3g}"
        if figures.groups <= self.claim.limit:
            reason = f"the success criteria meet the limit but the physics does not: {reason}"
        return replace(estimate, reason=reason)

    def _worst(self, settings: Settings) -> list[tuple[Term, Tree]]:
        window, solver = max(
            self._solvers(settings), key=lambda pair: pair[1].probability(pair[0].terms, self._bound)
        )
        return [(term, solver.decisive(term, self._bound)) for term in window.terms]

    def single_points(self, settings: Settings) -> dict[str, str]:
        return {
            event.cause.key: event.cause.name
            for window, solver in self._solvers(settings)
            for term in window.terms
            for scenario in term.scenarios
            for event in solver.tree(scenario, self._bound).single_points()
        }

    def causes(self, settings: Settings) -> list[Cause]:
        """By the risk that would go if the event could not occur."""
        trees = self._worst(settings)
        total = sum(term.weight * tree.probability for term, tree in trees)
        risks: dict[tuple[str, tuple[str, ...]], float] = defaultdict(float)
        for term, tree in trees:
            chances = tree.chances({})
            for event, importance in tree.analysis.importance(chances).items():
                key = (event.cause.name, event.cause.parts) if isinstance(event, Failing) else ("noise", ())
                risks[key] += term.weight * float(chances[event]) * importance.birnbaum
        found = [Cause(name, min(1.0, risk / total), parts) for (name, parts), risk in risks.items() if risk]
        return sorted(found, key=lambda cause: (-cause.share, cause.name))

    def rates(self) -> dict[str, float]:
        causes = (cause for window in self._windows for cause in window.trigger.design.causes)
        return {key: rate for cause in causes for mode in cause.modes for key, rate in mode.sources}

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        """Of the upper bound, whichever figure is shown: verdicts are drawn from these."""
        return np.array(
            [solver.sampled(each.terms, self._bound, rates) for each, solver in self._solvers(settings)]
        )

    def fault_tree(self) -> FaultTree:
        """That of the upper bound, in the worst case."""
        terms = [(term, tree.derivation) for term, tree in self._worst(Settings())]
        return to_fault_tree(self.claim.id, self.claim.location, terms)
