"""The figures of each failure in a DEPM file."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.core.diagnostics import Diagnostics, Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.formats.openerrorpro import rules
from mbsa.formats.openerrorpro.metamodel import Depm
from mbsa.formats.openerrorpro.program import compile_depm
from mbsa.solvers.depm.behaviour import behaviours
from mbsa.solvers.depm.file_prism import ControlValues, to_prism
from mbsa.solvers.depm.stepping import DOWNTIME, ENDED, FAILED, FAILURE_STEPS, TIME, Stepper, reached
from mbsa.solvers.markov import storm
from mbsa.solvers.markov.elimination import absorb

_STEPS_WORTH_SQUARING = 20_000


@dataclass(frozen=True)
class FailureResult:
    """All but the MTTF cover the steps asked for, or the whole run. `reason` says why there is no figure."""

    name: str
    probability: float | None = None
    mttf: float | None = None
    failure_steps: float | None = None
    downtime: float | None = None
    states: int | None = None
    reason: str = ""


def solve_depm(
    depm: Depm, diagnostics: Diagnostics, settings: Settings, steps: int | None = None
) -> list[FailureResult]:
    program = compile_depm(depm, diagnostics)
    if not program.watches:
        fix = 'add one, such as <failure name="Failure">output=error</failure>'
        diagnostics.add(rules.NO_FAILURE, depm.origin, "there is no failure to compute", fix)
    commands = behaviours(program)
    places = ControlValues(program, commands)
    results = []
    for watch in program.watches:
        deadline = Deadline(settings.time_limit)
        try:
            text = to_prism(program, commands, places, watch)
            chain = storm.build(text, [], max_states=settings.max_states, deadline=deadline)
            stepper = Stepper(chain, places, program.top, deadline)
            whole = _Run(stepper, chain.initial, deadline, until_failure=False)
            diagnostics.extend(each for each, column in stepper.mishaps.items() if whole.visits[column])
            diagnostics.raise_errors()
            first = _Run(stepper, chain.initial, deadline, until_failure=True)
            # The state after the last step counts as reached, but is no step.
            (probability,) = first.totals([FAILED]) if steps is None else [first.failed_within(steps)]
            count, downtime = whole.totals([FAILURE_STEPS, DOWNTIME], steps)
            results.append(
                FailureResult(watch.name, min(probability, 1.0), first.mttf(), count, downtime, chain.states)
            )
        except Undecided as reason:
            results.append(FailureResult(watch.name, reason=str(reason)))
    return results


class _Run:
    """The top model's chain from its initial state."""

    def __init__(self, stepper: Stepper, initial: int, deadline: Deadline, *, until_failure: bool) -> None:
        self._stepper, self._deadline = stepper, deadline
        self._step = stepper.steps(until_failure=until_failure)
        self._start = np.arange(stepper.size) == initial
        self.visits = reached(self._step, self._start)
        (self._live,) = np.nonzero(self.visits[: stepper.states])
        rows = self._step[self._live]
        self._moves = rows[:, self._live]
        self._added = rows[:, stepper.states :].tocsc()
        self._initial = int(np.searchsorted(self._live, initial))

    def _column(self, column: int) -> NDArray[Any]:
        return self._added[:, [column]].toarray()[:, 0]

    def totals(self, columns: list[int], steps: int | None = None) -> list[float]:
        if steps is not None:
            earned = self._after(steps)[self._stepper.states :]
            return [float(earned[column]) for column in columns]
        exits = self._added[:, FAILED:].sum(axis=1)
        return [self._total(self._column(column), exits) for column in columns]

    def _total(self, rewards: NDArray[Any], exits: NDArray[Any]) -> float:
        earning = reached(self._moves.T, rewards > 0)
        if not earning[self._initial]:
            return 0.0
        rows = self._moves[earning]
        moves, leaving = rows[:, earning], exits[earning] + rows @ (~earning).astype(float)
        if not reached(moves.T, leaving > 0).all():
            return math.inf
        values = absorb(moves, leaving, rewards[earning], self._deadline)
        return float(values[np.count_nonzero(earning[: self._initial])])

    def _after(self, steps: int) -> NDArray[Any]:
        spread = self._start.astype(float)
        if steps > _STEPS_WORTH_SQUARING:
            return spread @ self._stepper.power(self._step, steps)
        backwards = self._step.T.tocsr()
        for _ in range(steps):
            self._deadline.check()
            spread = backwards @ spread
        return spread

    def failed_within(self, steps: int) -> float:
        spread = self._after(steps)
        return float(spread[self._stepper.states + FAILED] + spread[self._stepper.failing].sum())

    def mttf(self) -> float:
        certain = reached(self._moves.T, self._column(FAILED) > 0).all() and not self._added[:, ENDED:].sum()
        return self.totals([TIME])[0] if certain else math.inf
