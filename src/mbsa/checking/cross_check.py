"""Solve a requirement a second way. Two solvers that disagree leave it undecided."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from mbsa.checking.rules import NOT_CROSS_CHECKED
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Estimate, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Task

_IN_TURN = ("storm", "chain", "diagram", "simulation")
_STATES_FOR_STORM = 2_000_000
"""Storm cannot be stopped at the time limit, so by default it gets no more than it solves in a minute."""
_ROUNDING = 1e-6


def cross_checked(task: Task, solution: Solution, settings: Settings) -> Solution:
    """Where inputs are uncertain, the two solvers are compared on the typed values.

    Where the method itself gives only bounds, they are compared on the worse one, since wide bounds always overlap.
    """
    if any(case.estimate.value is None for case in solution.cases):
        return solution
    own, reasons = task.innermost.worse_bound(), []
    first = solution if own is task else own.solve(settings)
    used = {case.estimate.solver for case in first.cases}
    for solver in (each for each in _IN_TURN if each not in used):
        is_capped = solver == "storm" and settings.max_states == Settings().max_states
        most = _STATES_FOR_STORM if is_capped else settings.max_states
        try:
            second = [
                case.estimate for case in own.solve(replace(settings, solver=solver, max_states=most)).cases
            ]
        except Undecided as reason:
            second = [Estimate.unknown(str(reason))]
        if unsolved := [each.reason for each in second if each.value is None]:
            reasons.append(unsolved[0].partition(";")[0])
            continue
        cases, report = [], list[dict[str, Any]]()
        for case, one, other in zip(solution.cases, first.cases, second, strict=True):
            agrees = _overlap(one.estimate, other, task.claim.metric == "reliability")
            compared = {**vars(other), "first": dict(vars(one.estimate)), "agrees": agrees}
            report.append({"part": case.part, "phase": case.phase, **compared})
            cases.append(case if agrees else replace(case, estimate=_disputed(one.estimate, other)))
        return replace(solution, cases=tuple(cases), details=solution.details | {"cross_check": report})
    message = (
        f"no second solver takes {task.claim.id}: {reasons[0] if reasons else 'all have had a part in it'}"
    )
    warning = NOT_CROSS_CHECKED.at(task.claim.location, message, "raise --max-states or --time-limit")
    return replace(solution, warnings=(*solution.warnings, warning))


def _overlap(one: Estimate, other: Estimate, near_one: bool) -> bool:
    """A confidence interval misses the truth now and then, so it is given its own width again on each side."""
    ends = []
    for each in (one, other):
        assert each.lower is not None and each.upper is not None
        lower, upper = (1 - each.upper, 1 - each.lower) if near_one else (each.lower, each.upper)
        slack = (upper - lower if each.solver == "simulation" else 0) + 1e-15 * near_one
        ends.append((lower * (1 - _ROUNDING) - slack, upper * (1 + _ROUNDING) + slack))
    return max(low for low, _ in ends) <= min(high for _, high in ends)


def _disputed(one: Estimate, other: Estimate) -> Estimate:
    reason = (
        f"two solvers disagree: {one.value:.9g} by {one.method}, but {other.value:.9g} by {other.method}; "
        "please report it"
    )
    return Estimate.unknown(reason, one.method)
