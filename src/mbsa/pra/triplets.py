"""Risk triplets and importance, as the JSON values that `mbsa pra` shows."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from mbsa.core.diagnostics import Undecided
from mbsa.core.results import Estimate, RequirementResult
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.pra.assessment import Assessment, Scenario
from mbsa.pra.task import RiskTask


def scenario_dict(scenario: Scenario) -> dict[str, Any]:
    return {
        "scenario": scenario.name,
        "events": [event.name for event in scenario.events],
        "explanations": list(scenario.explanations),
        "phases": list(scenario.phases),
        "likelihood": scenario.likelihood,
        "equation": scenario.identified.equation,
        "method": scenario.identified.method,
        "failed_conditions": scenario.identified.failed,
    }


def triplets(
    task: RiskTask, settings: Settings, count: int, judge: Task | None = None
) -> tuple[RequirementResult, list[dict[str, Any]]]:
    """The requirement's result, and one consequence for each of its parts and windows.

    `judge` gives the values and verdicts where rates are uncertain; scenarios are those of the typed rates.
    """
    assessments = task.assessments(settings)
    solution = typed = task.cases(assessments)
    judge = judge or task
    if judge is not task:
        try:
            solution = judge.solve(settings)
        except Undecided as reason:
            cases = (replace(case, estimate=Estimate.unknown(str(reason))) for case in typed.cases)
            solution = replace(typed, cases=tuple(cases))
    result = RequirementResult(task.claim, solution, judge.fingerprint)
    found = []
    for assessment, case, point in zip(assessments, solution.cases, typed.cases, strict=True):
        consequence = assessment.structure.consequence
        found.append(
            {
                "requirement": task.claim.id,
                "name": task.claim.name,
                "text": task.claim.text,
                "part": case.part,
                "phase": case.phase,
                "functions": list(consequence.functions),
                "performers": list(consequence.performers),
                "constraints": list(consequence.constraints),
                "violations": list(dict.fromkeys(each.text for each in consequence.causes)),
                **vars(case.estimate),
                "point_value": None if judge is task else point.estimate.value,
                "limit": task.claim.limit,
                "verdict": case.estimate.verdict(task.claim),
                **_listing(assessment, count),
            }
        )
    return result, found


def _listing(assessment: Assessment, count: int) -> dict[str, Any]:
    found: dict[str, Any] = {"scenario_count": None, "scenarios": [], "importance": [], "incomplete": ""}
    try:
        found["scenario_count"] = assessment.scenario_count()
        found["scenarios"] = [scenario_dict(each) for each in assessment.scenarios(count)]
        rows: list[dict[str, Any]] = [
            {"event": each.name, **row} for each, row in assessment.importance().items()
        ]
        found["importance"] = sorted(
            rows, key=lambda row: 0 if math.isnan(row["criticality"]) else -row["criticality"]
        )
    except Undecided as reason:
        found["incomplete"] = str(reason)
    return found
