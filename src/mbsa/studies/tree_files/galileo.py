"""The answers for a dynamic fault tree."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from mbsa.core.diagnostics import Undecided
from mbsa.formats.galileo.reader import GalileoModel
from mbsa.solvers.dynamic.solve import TOLERANCE, DynamicAnalysis
from mbsa.solvers.faulttree.quantify import TopResult
from mbsa.studies.tree_files.answers import TreeAnswer, TreeReport, TreeSolver


def solve_galileo(
    model: GalileoModel, mission_time: float, solver: TreeSolver, *, mttf: bool = False
) -> TreeReport:
    answers = []
    for name, top in model.tops.items():
        answers.append(answer := TreeAnswer(TopResult(name, False)))
        try:
            analysis = DynamicAnalysis(model.tree, top, mission_time, solver.settings, for_all_times=mttf)
            _unreliability(answer, analysis, mission_time, solver)
            if mttf:
                answer.mttf = _narrowed(answer, analysis, *analysis.mttf(), worse=min)
        except Undecided as problem:
            answer.result.reason = str(problem)
    return TreeReport(answers, model.warnings, uses_mission_time=True, time_unit="")


def _unreliability(answer: TreeAnswer, analysis: DynamicAnalysis, time: float, solver: TreeSolver) -> None:
    if not analysis.has_cut_sets:
        answer.result.bounds = _narrowed(answer, analysis, *analysis.unreliability(), worse=max)
        answer.result.probability = answer.result.bounds[1]
        return
    p = analysis.probabilities(np.array([time]))
    answer.result = solver.solve_logic(
        analysis.logic, analysis.top, answer.result.name, lambda key: (key, float(p[key][0]))
    )
    if analysis.module_count:
        answer.note = "in cut sets and importance, each dynamic module counts as one event"


def _narrowed(
    answer: TreeAnswer, analysis: DynamicAnalysis, lower: float, upper: float, worse: Callable[..., float]
) -> tuple[float, float]:
    """Bounds that all but meet become one value. For others, the answer gets the reason."""
    if math.isclose(lower, upper, rel_tol=TOLERANCE):
        return worse(lower, upper), worse(lower, upper)
    if analysis.reason:
        answer.result.reason = analysis.reason
    else:
        answer.note = (
            "the tree leaves the order of simultaneous failures open; the bounds hold for every order"
        )
    return lower, upper
