"""Bounds on a design of many sections, from small chains of one section each.

Given the path and the shared faults, section i adds an error that the base lacks with some chance p_i,
independently of the others. The value is then at most base + Σ E[p_i], and at least that less Σ E[p_i p_j] over
pairs (Bonferroni). By Cauchy and Schwarz E[p_i p_j] ≤ √(E[p_i²] E[p_j²]), and E[p_i²] follows from a chain with two
copies of section i. For downtime the same holds tick by tick.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mbsa.analysis.problem import Figures, Problem
from mbsa.solvers.chain.sections import Sections
from mbsa.solvers.markov.operators import TooLarge, Vector

METHOD = "independent sections"
# These bounds subtract, so each chain's value is first widened by far more than its rounding error.
_WIDER = np.array([1 - 1e-11, 1 + 1e-11])


def section_bounds(problem: Problem, solve: Callable[[Problem], Figures]) -> Iterator[Figures]:
    """Ever tighter. `solve` gives finite bounds on a small problem, or raises."""
    if problem.metric == "mttf" or not (split := Sections(problem)).sections:
        return
    if problem.metric == "number_of_failures":
        yield from _failures(problem, split, solve)
        return
    alone = solve(split.problem_of(split.base))
    each = [solve(split.problem_of(split.base, section)) for section in split.sections]
    base, one, others = _widened(alone), np.array([_widened(figures) for figures in each]), len(each) - 1
    by_stage = np.sum([figures.by_stage for figures in each], axis=0) - others * np.array(alone.by_stage)
    least, most = one[:, :, 0].max(axis=0), one[:, :, 1].sum(axis=0) - others * base[:, 0]
    yield _figures(least, most, by_stage)
    squares = one[:, :, 1] - base[:, 0]
    for at, section in enumerate(split.sections):
        with suppress(TooLarge):
            two = _widened(solve(split.problem_of(split.base, section, section)))
            squares[at] = 2 * one[at, :, 1] - two[:, 0] - base[:, 0]
    roots = np.sqrt(np.maximum(squares, 0))
    overlap = (roots[1:] * roots.cumsum(axis=0)[:-1]).sum(axis=0)
    yield _figures(
        np.maximum(least, one[:, :, 0].sum(axis=0) - others * base[:, 1] - overlap), most, by_stage
    )


def _failures(problem: Problem, split: Sections, solve: Callable[[Problem], Figures]) -> Iterator[Figures]:
    """Each failure is one of the base or of a section. In a window that opens the mission, an error takes one."""
    each = [solve(split.problem_of(terms)) for terms in (split.base, *split.sections)]
    most = np.sum([_widened(figures)[:, 1] for figures in each], axis=0)
    by_stage = np.sum([figures.by_stage for figures in each], axis=0)
    yield _figures(most * 0, most, by_stage)
    stages = problem.stages
    later = {to for stage in stages if not stage.in_window for route in stage.routes for to, _ in route}
    if not any(to is not None and stages[to].in_window for to in later):
        for figures in section_bounds(replace(problem, metric="probability"), solve):
            yield _figures(np.array(figures.bounds)[:, 0], most, by_stage)


def _widened(figures: Figures) -> Vector:
    return np.array(figures.bounds) * _WIDER


def _figures(lower: Vector, upper: Vector, by_stage: Vector) -> Figures:
    bounds = tuple(zip(lower.tolist(), upper.tolist(), strict=True))
    return Figures(bounds, METHOD, tuple(np.maximum(by_stage, 0).tolist()))
