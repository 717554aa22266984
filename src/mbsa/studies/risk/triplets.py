"""Risk triplets and importance, as the JSON values that `mbsa pra` shows."""

from __future__ import annotations

import math
from typing import Any

from mbsa.analysis.requirement import CaseQueries
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import RequirementResult
from mbsa.core.settings import Settings
from mbsa.studies.risk.task import RiskTask, scenario_dict


def triplets(
    task: RiskTask, result: RequirementResult, settings: Settings, count: int
) -> list[dict[str, Any]]:
    """One consequence for each of the requirement's parts and windows. Scenarios are those of the typed rates."""
    found, requirement, solution = [], task.requirement, result.solution
    for at, (case, consequence) in enumerate(zip(requirement.cases, requirement.consequences, strict=True)):
        estimate = solution.cases[min(at, len(solution.cases) - 1)].estimate
        found.append(
            {
                "requirement": task.claim.id,
                "name": task.claim.name,
                "text": task.claim.text,
                "part": case.part,
                "phase": case.window,
                "functions": consequence.functions,
                "performers": consequence.performers,
                "constraints": consequence.constraints,
                "violations": list(dict.fromkeys(each.text for each in consequence.causes)),
                **vars(estimate),
                "point_value": typed[at] if (typed := solution.details.get("point_values")) else None,
                "limit": task.claim.limit,
                "verdict": estimate.verdict(task.claim),
                **_listing(task, case, settings, count),
            }
        )
    return found


def _listing(task: RiskTask, case: CaseQueries, settings: Settings, count: int) -> dict[str, Any]:
    found: dict[str, Any] = {"scenario_count": None, "scenarios": [], "importance": [], "incomplete": ""}
    try:
        task.check(case.queries[0], settings)
        scenarios = task.scenarios(case, settings)
        found["scenario_count"] = scenarios.count()
        found["scenarios"] = [scenario_dict(each) for each in scenarios.likeliest(count)]
        rows: list[dict[str, Any]] = [{"event": name, **row} for name, row in scenarios.importance().items()]
        found["importance"] = sorted(
            rows, key=lambda row: 0 if math.isnan(row["criticality"]) else -row["criticality"]
        )
    except Undecided as reason:
        found["incomplete"] = str(reason)
    return found
