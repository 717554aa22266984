"""Solve variants of one problem closely enough to compare them with each other."""

from __future__ import annotations

from mbsa.analysis.problem import Figures, Problem
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.chain.direct import solve_directly

FINE = 1e-4
WIDE = 0.05
"""Beyond this gap, a change in a bound says little about the change in the value."""


class Variants:
    def __init__(self) -> None:
        self._tolerance = self._slack = 0.0
        self._shocks = 1
        self._sections: dict[Problem, Figures] = {}

    def first(self, problem: Problem, settings: Settings, deadline: Deadline) -> Figures:
        """Finds out which gap is within reach, so that the others spend no time on finer chains."""
        within = Deadline(deadline.remaining / 4)
        figures = solve_directly(problem, settings, within, tolerance=FINE, known=self._sections)
        self._shocks = figures.shocks
        self._tolerance = FINE if figures.gap <= FINE else min(WIDE, 2 * figures.gap)
        if problem.metric != "mttf" and figures.gap > FINE:
            self._slack = self._tolerance * figures.lower
        return figures

    def solve(self, problem: Problem, settings: Settings, deadline: Deadline) -> Figures:
        """Raises rather than give bounds that are wide, or that the time limit left wider than the others'."""
        if not self._tolerance and (figures := self.first(problem, settings, deadline)).gap <= FINE:
            return figures
        figures = solve_directly(
            problem, settings, deadline, self._is_close, WIDE, self._sections, self._shocks
        )
        if not self._is_close(figures):
            deadline.check()
        if figures.gap > WIDE:
            raise Undecided(f"the bounds are more than {100 * WIDE:g} % apart")
        return figures

    def _is_close(self, figures: Figures) -> bool:
        """A variant with a smaller risk may have bounds as far apart as the first one's."""
        return figures.gap <= self._tolerance or figures.upper - figures.lower < self._slack
