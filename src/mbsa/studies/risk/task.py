"""A PRA requirement as a task. Its causes are its risk scenarios."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

from mbsa.analysis.requirement import CaseQueries
from mbsa.core.diagnostics import Undecided
from mbsa.core.results import RequirementResult, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Breakdown, Cause, Combination
from mbsa.readers.pra.graph import Behavior, OwnFailure, SwapOutcome, below
from mbsa.readers.pra.requirements import RiskRequirement
from mbsa.solvers.queries.choice import SliceSolver
from mbsa.solvers.queries.task import QueryTask
from mbsa.studies.risk.scenarios import RiskScenario, RiskScenarios

_SHOWN = 10


class RiskTask(QueryTask):
    requirement: RiskRequirement

    def __init__(self, requirement: RiskRequirement, solver: SliceSolver) -> None:
        super().__init__(requirement, solver)
        self._shared = requirement.shared
        self.scenarios = cache(self._scenarios)

    def inputs(self) -> object:
        """The scenarios are part of the solution, and so are their texts and what identifies their equations."""
        nodes, shared = below(self.requirement.consequences), self._shared
        parts = {node.part for node in nodes if isinstance(node, Behavior)}
        assert shared.explanations
        groups = [[x.name, x.members] for x in shared.redundancies if not parts.isdisjoint(x.members)]
        texts = sorted({(node.name, node.text) for node in nodes})
        return [super().inputs(), texts, groups, sorted(parts & shared.explanations.operating)]

    def _scenarios(self, case: CaseQueries, settings: Settings) -> RiskScenarios:
        consequence = self.requirement.consequences[self.requirement.cases.index(case)]
        return RiskScenarios(self._shared, consequence, self.contributions(case.queries[0], settings))

    def _solve(self, settings: Settings) -> Solution:
        solution = super()._solve(settings)
        case = self.requirement.cases[solution.cases.index(RequirementResult(self.claim, solution, "").worst)]
        try:
            worst = self.scenarios(case, settings)
            details = {
                "scenario_count": worst.count(),
                "scenarios": [*map(scenario_dict, worst.likeliest(_SHOWN))],
            }
        except Undecided as reason:  # the verdict needs no cut sets
            details = {"scenarios_undecided": str(reason)}
        return replace(solution, details=solution.details | details)

    def single_points(self, settings: Settings) -> dict[str, str] | None:
        found = super().single_points(settings) or {}
        names = self._shared.explanations.names if self._shared.explanations else {}
        return {key: names.get(key, name) for key, name in found.items()}

    def causes(self, settings: Settings) -> list[Cause]:
        worst = self.scenarios(self.worst_case(settings), settings)
        total = worst.contributions.risk
        return [
            Cause(each.name, each.likelihood / total, each.parts) for each in worst.likeliest(_SHOWN) if total
        ]

    def breakdown(self, settings: Settings, count: int, hurried: bool = False) -> Breakdown:
        worst = self.scenarios(self.worst_case(settings), settings)
        if not (total := worst.contributions.risk):
            return Breakdown()
        combinations = (
            Combination(
                tuple(x.name for x in each.events),
                each.likelihood,
                each.likelihood / total,
                (each.explanations,),
                each.phases,
                tuple(tuple(x.event.parts) if isinstance(x, OwnFailure) else () for x in each.events),
                tuple(x.name for x in each.events if isinstance(x, SwapOutcome) and x.swap.succeeds),
            )
            for each in worst.likeliest(count)
        )
        return replace(
            super().breakdown(settings, 0, hurried), combinations=tuple(combinations), cut_sets_by_order={}
        )


def scenario_dict(scenario: RiskScenario) -> dict[str, Any]:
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
