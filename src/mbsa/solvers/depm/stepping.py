"""Folds sub-models and repetitions into single steps of the top model, without subtraction.

A step is a sparse matrix over the chain's states and a few more columns, whose own rows are the identity.
What flows into those is kept, so one product both chains two steps and adds up what they earn.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from mbsa.core.diagnostics import Diagnostic
from mbsa.core.settings import Deadline
from mbsa.formats.openerrorpro import rules
from mbsa.formats.openerrorpro.program import ControlScope, ControlStep
from mbsa.solvers.depm.file_prism import ControlValues
from mbsa.solvers.markov.products import product
from mbsa.solvers.markov.storm import StormChain

TIME, FAILURE_STEPS, DOWNTIME, FAILED, ENDED = range(5)
"""The added columns. Those before FAILED are earned; the others, and one per mishap, end the run."""


def reached(matrix: Any, sources: NDArray[Any]) -> NDArray[Any]:
    """Marks the states to which the matrix leads from the marked ones, these included."""
    size = len(sources)
    graph = sparse.vstack([matrix, sparse.csr_array(sources[None, :].astype(float))], format="csr")
    graph.resize((size + 1, size + 1))
    graph.eliminate_zeros()
    marks = np.zeros(size + 1, dtype=bool)
    marks[breadth_first_order(graph, size, return_predecessors=False)] = True
    return marks[:size]


class Stepper:
    def __init__(
        self, chain: StormChain, places: ControlValues, top: ControlScope, deadline: Deadline
    ) -> None:
        self._places, self._top, self._deadline = places, top, deadline
        self.states = chain.states
        endless = {step: _endless(step) for step in places.loop if step.body}
        self.mishaps = {
            mishap: self.states + ENDED + 1 + at
            for at, mishap in enumerate([*places.mishaps, *endless.values()])
        }
        """The column of each."""
        self._endless = {step: self.mishaps[mishap] for step, mishap in endless.items()}
        self.size = self.states + ENDED + 1 + len(self.mishaps)
        added = self.size - self.states
        self._place = np.concatenate([chain.rewards("place").astype(int), np.full(added, -1)])
        self.failing = np.concatenate([chain.rewards("failing") > 0, np.zeros(added, dtype=bool)])
        self._added = self._place < 0
        self._chances = np.ones(self.size)
        self._chances[self.states : self.states + FAILED] = 0
        column = np.arange(self.size)
        for mishap, place in places.mishaps.items():
            column[self._place == place] = self.mishaps[mishap]
        moves = chain.transitions(deadline).tocoo()
        self._moves = self._matrix(moves.data, moves.row, column[moves.col])
        self._runs = self._moves @ self._added.astype(float) == 0
        self._absorbing = False

    def steps(self, *, until_failure: bool) -> Any:
        """One step of the top model from each of its states; the run ends at a failure if asked to."""
        self._absorbing = until_failure
        stopped = self._place == self._places.of[self._top][-1]
        return self._scope(self._top) + self._watched(stopped, self._into(ENDED, stopped)) + self._kept()

    def power(self, step: Any, count: int) -> Any:
        """`count` steps, at least one, by squaring."""
        result = step
        for bit in bin(count)[3:]:
            result = self._squared(result)
            result = self._then(result, step) if bit == "1" else result
        return result

    def _then(self, first: Any, second: Any) -> Any:
        return product(first, second, self._deadline)

    def _squared(self, step: Any) -> Any:
        square = self._then(step, step)
        # Rounding in a row's sum would otherwise double with every squaring.
        total = square @ self._chances
        return self._rows(1 / np.where(total > 0, total, 1), square)

    def _matrix(self, values: Any, rows: Any, columns: Any) -> Any:
        return sparse.csr_array((values, (rows, columns)), shape=(self.size, self.size))

    def _diagonal(self, weights: NDArray[Any]) -> Any:
        (rows,) = np.nonzero(weights)
        return self._matrix(weights[rows].astype(float), rows, rows)

    def _rows(self, weights: NDArray[Any], matrix: Any) -> Any:
        return self._diagonal(weights) @ matrix

    def _kept(self) -> Any:
        return self._diagonal(self._added)

    def _into(self, column: int, amounts: NDArray[Any]) -> Any:
        (rows,) = np.nonzero(amounts)
        return self._matrix(amounts[rows].astype(float), rows, np.full(len(rows), self.states + column))

    def _watched(self, here: NDArray[Any], step: Any) -> Any:
        failing = here & self.failing
        if not self._absorbing or not failing.any():
            return step
        return self._rows(~failing, step) + self._into(FAILED, failing)

    def _scope(self, scope: ControlScope) -> Any:
        self._deadline.check()
        places = self._places.of[scope][:-1]
        times = np.zeros(self._places.count + 1)
        times[places] = [0 if step in self._places.loop else step.time for step in scope.steps]
        here = np.isin(self._place, places)
        steps = self._rows(here, self._moves) + self._into(TIME, times[self._place] * self._runs)
        loops = [self._repeated(step) for step in scope.steps if step in self._places.loop]
        if loops:
            starts = [self._places.loop[step][0] for step in scope.steps if step in self._places.loop]
            steps = self._then(steps, sum(loops, self._diagonal(~np.isin(self._place, starts))))
        counted = here & self.failing & self._runs
        lengths = steps @ (np.arange(self.size) == self.states + TIME)
        steps += self._into(FAILURE_STEPS, counted) + self._into(DOWNTIME, counted * lengths)
        return self._watched(here, steps)

    def _repeated(self, step: ControlStep) -> Any:
        """From the start of the element's first run to its successor."""
        start, end = (self._place == place for place in self._places.loop[step])
        if step.body:
            run = self._to_the_end(step, start, end)
        else:
            run = self._rows(start, self._moves) + self._into(TIME, step.time * (start & self._runs))
        onwards = self._rows(end * (2 if step.repetitions > 1 else 1), self._moves)
        leave = run @ (self._watched(end, onwards @ self._diagonal(~start)) + self._kept())
        if step.repetitions == 1:
            return leave
        again = run @ (self._watched(end, onwards @ self._diagonal(start)) + self._kept())
        return self._rows(
            start, self._then(self.power(again + self._kept(), step.repetitions - 1), leave + self._kept())
        )

    def _to_the_end(self, step: ControlStep, start: NDArray[Any], end: NDArray[Any]) -> Any:
        assert step.body
        inside = np.isin(self._place, self._places.of[step.body][:-1])
        steps = self._scope(step.body) + self._diagonal(end | self._added)
        run = self._rows(start, steps)
        for _ in step.body.steps:
            if not inside[run.indices].any():
                return run
            run = self._then(run, steps)
        trapped = inside & ~reached(steps.T, (end | self._added) & (self._chances > 0))
        steps = self._rows(~trapped, steps) + self._into(self._endless[step] - self.states, trapped)
        while inside[run.indices].any():
            run = self._then(run, steps)
            steps = self._squared(steps)
        return run


def _endless(step: ControlStep) -> Diagnostic:
    message = f"the sub-model of '{step.name}' may never reach its end"
    return rules.ENDLESS.at(step.origin, message, "give every loop in it a way out")
