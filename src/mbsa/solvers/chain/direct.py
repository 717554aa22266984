"""Solve a problem with operators: exactly where its fault combinations are few, else between bounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from mbsa.analysis.problem import SMALLEST, Figures, Problem
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.chain.chain import Chain
from mbsa.solvers.chain.flight import fly
from mbsa.solvers.chain.modules import ModularProblem, with_modules
from mbsa.solvers.chain.section_bounds import section_bounds
from mbsa.solvers.chain.states import StateSpace
from mbsa.solvers.chain.timeline import fly_curve
from mbsa.solvers.markov.operators import TooLarge

if TYPE_CHECKING:
    from mbsa.solvers.chain.spectrum import Spectrum

TOLERANCE = 1e-3
_AIM = TOLERANCE / 100
_DEARER = 250
"""A state of an operator costs about as much as this many of those that `max_states` counts."""
_FEW_STATES, _SECTION_STATES = 200, 1100
_COSTLY_NEXT = 3000
_AS_GOOD_AS_EXACT = 1e-11
_ROUNDING = 1e-12
_LARGEST = 1 / SMALLEST


def solve_directly(
    problem: Problem,
    settings: Settings,
    deadline: Deadline,
    decided: Callable[[Figures], bool] = lambda _: True,
    tolerance: float = TOLERANCE,
    known: dict[Problem, Figures] | None = None,
    shocks: int = 1,
) -> Figures:
    """Tighten until the verdict is `decided` and the gap is within `tolerance`, and further while that is cheap.

    `known` keeps the sections' figures for variants of the problem, which share most of them. Shock
    spectra start at `shocks`, which a variant has been found to need.
    """
    budget = _budget(settings)
    if small := solve_if_small(problem, settings, deadline):
        return small
    best: Figures | None = None
    reason = "no finer chain is within reach"
    modular, sections = with_modules(problem), by_sections(problem, budget, deadline, known)
    for attempt in [modular, ModularProblem(problem, problem)] if modular.modules else [modular]:
        try:
            for states, figures in _before_it_grows(
                refinements(attempt, settings, budget, deadline, shocks), attempt.problem, sections
            ):
                best = figures.tightened(best)
                enough = decided(best) and best.gap <= tolerance
                if best.gap <= 4 * _ROUNDING or (
                    enough and (states > _FEW_STATES / 4 or best.gap <= _AS_GOOD_AS_EXACT)
                ):
                    return best
        except TooLarge as limit:
            reason = f"{limit}; raise --max-states"
        except Undecided as limit:
            reason = str(limit)
        if best and decided(best) and best.gap <= tolerance:
            return best
    if best is None:
        raise Undecided(reason)
    return replace(best, reason=reason)


def _before_it_grows(
    chains: Iterator[tuple[int, Figures]], problem: Problem, sections: Iterator[Figures]
) -> Iterator[tuple[int, Figures]]:
    """With many variables, one more fault multiplies a chain's size, so sections get their turn first."""
    try:
        for states, figures in chains:
            yield states, figures
            if states * len(problem.variables) > _COSTLY_NEXT:
                yield from ((states, each) for each in sections)
    except TooLarge:
        yield from ((_FEW_STATES, each) for each in sections)
        raise


def by_sections(
    problem: Problem, budget: int, deadline: Deadline, known: dict[Problem, Figures] | None = None
) -> Iterator[Figures]:
    solved = {} if known is None else known

    def exactly(small: Problem) -> Figures:
        if small in solved:
            return solved[small]
        space = StateSpace(ModularProblem(small, small), [], None, min(budget, _SECTION_STATES), deadline)
        figures = _figures(space, "", deadline)
        if figures.reason:
            raise Undecided(figures.reason)
        return solved.setdefault(small, figures)

    with suppress(TooLarge):
        yield from (_clipped(figures, problem) for figures in section_bounds(problem, exactly))


def refinements(
    modular: ModularProblem, settings: Settings, budget: int, deadline: Deadline, shocks: int = 1
) -> Iterator[tuple[int, Figures]]:
    """Ever tighter bounds, each with the size of its chain."""
    spectra: list[Spectrum] = []
    most = sum(variable.cap for variable in modular.problem.variables)
    if modular.modules:
        from mbsa.solvers.chain.spectrum import MAX_SHOCKS, Spectrum

        within = replace(settings, time_limit=deadline.remaining / 2)
        spectra, most = [Spectrum(modular.original, module, within) for module in modular.modules], MAX_SHOCKS
    limit, before, last = shocks if spectra else 1, 1, (0, math.inf)
    while True:
        space = StateSpace(modular, spectra, limit, budget, deadline)
        if space.is_complete:
            yield len(space.states), _figures(space, "phase operators, exact", deadline)
            return
        method = (
            f"shock spectrum, up to {limit} faults" if spectra else f"phase operators, up to {limit} faults"
        )
        figures = replace(_figures(space, method, deadline), shocks=limit if spectra else 1)
        bounds = tuple((lower * (1 - _ROUNDING), upper * (1 + _ROUNDING)) for lower, upper in figures.bounds)
        yield len(space.states), _clipped(replace(figures, bounds=bounds), modular.problem)
        if limit >= most:
            return
        # Stride while the chain grows slowly with the limit, as it does with one count of shocks.
        slowly = len(space.states) < 2.5 * before
        stride = limit if figures.gap > 1 else max(1, limit // 2)
        if spectra and TOLERANCE < figures.gap < min(1, last[1]) and last[1] < math.inf:
            # The gap shrinks about geometrically, and each further pass starts from nothing.
            per_shock = math.log(last[1] / figures.gap) / (limit - last[0])
            stride = max(stride, min(limit, math.ceil(math.log(figures.gap / _AIM) / per_shock)))
        last = limit, figures.gap
        limit, before = min(most, limit + (stride if slowly else 1)), len(space.states)


def _budget(settings: Settings) -> int:
    return max(settings.max_states // _DEARER, min(settings.max_states, 40_000))


def solve_if_small(problem: Problem, settings: Settings, deadline: Deadline) -> Figures | None:
    # Over a whole life many faults pile up, so for MTTF a limit on them saves little.
    few = min(_budget(settings), _FEW_STATES * (5 if problem.metric == "mttf" else 1))
    if len(problem.variables) <= 40:
        with suppress(TooLarge):
            space = StateSpace(ModularProblem(problem, problem), [], None, few, deadline)
            return _figures(space, "phase operators, exact", deadline)
    return None


def _figures(space: StateSpace, method: str, deadline: Deadline) -> Figures:
    figures = (fly_curve if space.problem.times else fly)(Chain(space, deadline), method)
    if space.problem.metric == "mttf" and _LARGEST < figures.lower < math.inf:
        return replace(figures, bounds=((_LARGEST, math.inf),))
    if 0 < figures.upper < SMALLEST:
        return replace(figures, bounds=((0.0, SMALLEST),) * len(figures.bounds))
    return _clipped(figures, space.problem)


def _clipped(figures: Figures, problem: Problem) -> Figures:
    if problem.metric != "probability":
        return figures
    return replace(
        figures, bounds=tuple((min(lower, 1.0), min(upper, 1.0)) for lower, upper in figures.bounds)
    )
