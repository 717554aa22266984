"""Judge any method's requirement on the distribution of its value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.distributions import UncertainInput
from mbsa.core.diagnostics import Undecided, listed
from mbsa.core.results import PROBABILITIES, Case, Estimate, RequirementResult, Solution
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Task, WrappedTask
from mbsa.solvers.sampling.sample import SAMPLES, Sample
from mbsa.solvers.sampling.statistics import CONFIDENCE, Judgement, density

_ONE_BY_ONE = (400, 1600, 6400)
_AT_ONCE = 20_000


class UncertainTask(WrappedTask):
    """Verdicts are sampled; explanations are those of the typed values."""

    def __init__(self, point: Task, uncertain: list[UncertainInput], judgement: Judgement) -> None:
        super().__init__(point)
        self.is_sampled = True
        self._uncertain = uncertain
        self._judgement = judgement

    def inputs(self) -> object:
        laws = [[each.key, each.name, each.law, each.users] for each in self._uncertain]
        return [self.task.inputs(), laws, astuple(self._judgement)]

    def solve(self, settings: Settings) -> Solution:
        deadline = Deadline(settings.time_limit)
        point = self.task.solve(settings)
        counts = (
            [settings.samples]
            if settings.samples
            else [SAMPLES]
            if self.task.is_vectorised(settings)
            else _ONE_BY_ONE
        )
        solution = None
        for count in counts:
            try:
                sample = self._sample(count, settings)
                solution = self._solution(point, sample, self._values(sample, settings, deadline), settings)
            except Undecided as reason:
                if solution is None:
                    raise Undecided(f"the uncertain inputs cannot be sampled: {reason}") from reason
                cases = (
                    replace(case, estimate=replace(case.estimate, reason=str(reason)))
                    for case in solution.cases
                )
                return replace(solution, cases=tuple(cases))
            if RequirementResult(self.claim, solution, "").verdict != "undecided":
                break
        assert solution
        return solution

    def _sample(self, count: int, settings: Settings) -> Sample:
        return Sample(self._uncertain, count, settings.seed, tails=self._judgement.statistic == "mean")

    def _values(self, sample: Sample, settings: Settings, deadline: Deadline) -> NDArray[Any]:
        pieces = []
        for start in range(0, sample.size, _AT_ONCE):
            deadline.check()
            some = {key: values[start : start + _AT_ONCE] for key, values in sample.drawn.items()}
            pieces.append(self.task.values_for(some, replace(settings, time_limit=deadline.remaining)))
        values = np.concatenate(pieces, axis=1)
        if not np.isfinite(values).all():
            raise Undecided("some samples have no finite value")
        return values

    def _solution(
        self, point: Solution, sample: Sample, values: NDArray[Any], settings: Settings
    ) -> Solution:
        cases = tuple(self._case(case, sample, row) for case, row in zip(point.cases, values, strict=True))
        worst = cases.index(RequirementResult(self.claim, Solution(cases=cases), "").worst)
        row = values[worst]
        details = {
            "point_value": point.cases[worst].estimate.value,
            "point_values": [case.estimate.value for case in point.cases],
            "statistic": str(self._judgement),
            "samples": sample.count,
            "seed": settings.seed,
            "confidence": CONFIDENCE,
            "mean": sample.mean(row),
            "percentiles": sample.percentiles(row, 5, 50, 95),
            "density": _plotted(row[: sample.count]),
            "input_densities": [
                {"name": each.name, "unit": "factor on time" if each.is_time else "per hour", **plotted}
                for each in self._uncertain
                if (plotted := _plotted(each.quantiles((np.arange(SAMPLES) + 0.5) / SAMPLES)))
            ],
        }
        if "failure_probability" in point.details:
            details["failure_probability"] = 1 - (cases[worst].estimate.value or 0.0)
        assumption = (
            f"Judged on the {self._judgement} over the uncertain inputs, with a {CONFIDENCE:.0%} confidence interval. "
            "Inputs are independent; parts of one type share a draw. Curves are for the typed values."
        )
        return Solution(
            cases=cases,
            details=point.details | details,
            assumptions=(*point.assumptions, assumption),
            warnings=point.warnings,
        )

    def _case(self, point: Case, sample: Sample, values: NDArray[Any]) -> Case:
        value, lower, upper = sample.judge(self._judgement, values)
        known, reason = point.estimate, ""
        # Samples are the pessimistic ends of a method's bounds; where those are wide, they prove no violation.
        if known.lower is None or known.upper is None or known.upper - known.lower > 1e-3 * known.upper:
            lower, upper = (lower, np.inf) if self.claim.at_least else (0.0, upper)
            reason = known.reason
        # Either of the two may be the outdated one, so a pass must hold for the typed value too.
        if doubtful := [each.name for each in self._uncertain if each.is_contradicted]:
            if self.claim.at_least:
                lower = min(lower, known.lower or 0.0)
            else:
                upper = max(upper, np.inf if known.upper is None else known.upper)
            reason = (
                reason or f"the typed value of {listed(doubtful)} is outside its distribution; correct one"
            )
        upper = min(upper, 1.0) if self.claim.metric in PROBABILITIES else upper
        method = f"{known.method}; {self._judgement} of {sample.count:,} samples"
        return replace(
            point, estimate=Estimate(value, lower, upper, method, reason, known.solver, known.violation)
        )

    def is_vectorised(self, settings: Settings) -> bool:
        return False

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        """The judged figure, with an uncertain rate's whole distribution scaled to each given one."""
        count, typed = (
            settings.samples or (SAMPLES // 10 if self.task.is_vectorised(settings) else _ONE_BY_ONE[0]),
            self.rates(),
        )
        sample = self._sample(count, settings)
        draws, columns = sample.drawn, []
        for given in zip(*rates.values(), strict=True):
            scaled = {
                key: draws.get(key, np.full(sample.size, typed[key])) * rate / typed[key]
                for key, rate in zip(rates, given, strict=True)
            }
            figures = [
                sample.judge(self._judgement, row) for row in self.task.values_for(draws | scaled, settings)
            ]
            columns.append([lower if self.claim.at_least else upper for _, lower, upper in figures])
        return np.array(columns).T


def _plotted(values: NDArray[Any]) -> dict[str, list[float]]:
    if values.min() == values.max():
        return {}
    places, heights, _ = density(values)
    return {
        axis: [float(f"{value:.7g}") for value in line[::4]] for axis, line in (("x", places), ("y", heights))
    }
