"""Choose how to solve a slice, and solve equal problems once."""

from __future__ import annotations

from collections.abc import Callable

from mbsa.core.settings import Deadline, Settings
from mbsa.phased.lumping import flat, reduced
from mbsa.phased.prism import Encoding
from mbsa.phased.problem import Figures, Problem
from mbsa.phased.slicing import Slice

# Up to here rational arithmetic costs milliseconds.
_SMALL_FOR_STORM = 500


class Solver:
    def __init__(self) -> None:
        self._reduced: dict[Slice, Problem] = {}
        self._exact: dict[tuple[Problem, bool], Figures] = {}

    def solve(
        self,
        cut: Slice,
        settings: Settings,
        deadline: Deadline,
        decided: Callable[[Figures], bool],
        many: bool,
    ) -> Figures:
        """With `many` cases to go, operators are used even where Storm would do, being quicker to start."""
        if not settings.reduce:
            from mbsa.phased.on_storm import solve_flat

            return solve_flat(Encoding.flat(flat(cut)), settings, deadline)
        if cut not in self._reduced:
            self._reduced[cut] = reduced(cut)
        problem = self._reduced[cut]
        encoding = Encoding.compact(problem)
        on_storm = not (many or problem.times) and encoding.states <= min(
            _SMALL_FOR_STORM, settings.max_states
        )
        if known := self._exact.get((problem, on_storm)):
            return known
        if on_storm:
            from mbsa.phased.on_storm import solve_exactly

            figures = solve_exactly(encoding)
        else:
            from mbsa.phased.bracketing import bracketed
            from mbsa.phased.direct import solve_directly

            figures = solve_directly(problem, settings, deadline, decided)
            if figures.reason:
                figures = bracketed(figures, cut, settings, deadline)
        if figures.gap == 0:
            self._exact[problem, on_storm] = figures
        return figures
