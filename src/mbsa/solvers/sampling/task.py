"""Judge any method's requirement on the distribution of its value."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import astuple, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.distributions import UncertainInput
from mbsa.analysis.hazards import Parameters
from mbsa.core.diagnostics import Undecided, listed
from mbsa.core.results import PROBABILITIES, Case, Estimate, RequirementResult, Solution
from mbsa.core.settings import Deadline, Settings
from mbsa.core.task import Task, WrappedTask
from mbsa.solvers.sampling.means import Judged, Statistics, means, plain_draws
from mbsa.solvers.sampling.sample import SAMPLES, Sample
from mbsa.solvers.sampling.statistics import CONFIDENCE, Judgement, density

_ONE_BY_ONE, _SIMULATED = (400, 1600, 6400), (32, 128, 512)
_AT_ONCE, _FEW = 20_000, 4000
_EXACT, _CLOSE = 1e-7, 1e-3


class UncertainTask(WrappedTask):
    """Verdicts are sampled; explanations are those of the typed values.

    Of a rival only the verdict is needed, so it starts with few draws.
    """

    def __init__(
        self, point: Task, uncertain: list[UncertainInput], judgement: Judgement, is_rival: bool = False
    ) -> None:
        super().__init__(point)
        self.is_sampled = True
        self._uncertain = uncertain
        self._judgement, self._is_rival = judgement, is_rival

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
            else _SIMULATED
            if _is_simulated(point)
            else _ONE_BY_ONE
        )
        solution = None
        for count in [*[_FEW] * (self._is_rival and counts[0] > _FEW), *counts]:
            try:
                solution = self._solution(point, count, settings, deadline)
            except Undecided as reason:
                if solution is None:
                    raise Undecided(f"the uncertain inputs cannot be sampled: {reason}") from reason
                cases = (
                    replace(case, estimate=replace(case.estimate, reason=case.estimate.reason or str(reason)))
                    for case in solution.cases
                )
                return replace(solution, cases=tuple(cases))
            if RequirementResult(self.claim, solution, "").verdict != "undecided":
                break
        assert solution
        return solution

    def _values(
        self, inputs: Mapping[str, Any], settings: Settings, deadline: Deadline, is_what_if: bool = False
    ) -> NDArray[Any]:
        """By (case, draw)."""
        pieces, given = [], Parameters(inputs)
        evaluate = self.task.values_for if is_what_if else self.task.bounds_for
        for start in range(0, given.columns, _AT_ONCE):
            deadline.check()
            some = given.at(slice(start, start + _AT_ONCE)).rates
            pieces.append(evaluate(some, replace(settings, time_limit=deadline.remaining)))
        values = np.concatenate(pieces, axis=1)
        if not np.isfinite(values).all():
            raise Undecided("some samples have no finite value")
        return values

    def _judged(
        self,
        inputs: list[UncertainInput],
        values_for: Callable[[Mapping[str, Any]], NDArray[Any]],
        count: int,
        settings: Settings,
        is_bounded: bool = False,
    ) -> Statistics:
        if self._judgement.statistic == "mean":
            return means(self.task, inputs, values_for, count, settings, is_bounded)
        sample = Sample(inputs, count, settings.seed, tails=False)
        values = values_for(sample.drawn)
        return Statistics([Judged(*sample.judge(self._judgement, row)) for row in values], [], sample, values)

    def _solution(self, point: Solution, count: int, settings: Settings, deadline: Deadline) -> Solution:
        values_for = partial(self._values, settings=settings, deadline=deadline)
        gaps = [self._gap(case.estimate) for case in point.cases]
        is_bounded = any(_EXACT < gap <= _CLOSE for gap in gaps) and not _is_simulated(point)
        judged, integrated, sample, values = self._judged(
            self._uncertain, values_for, count, settings, is_bounded
        )
        if sample and _is_simulated(point):
            judged, gaps = self._between_ends(judged, sample, settings), [0.0] * len(gaps)
        method = f"{self._judgement} of {count:,} samples" if sample else "mean by quadrature"
        method += f", {len(integrated)} input(s) by quadrature" * bool(sample and integrated)
        cases = tuple(self._case(*each, method) for each in zip(point.cases, judged, gaps, strict=True))
        worst = cases.index(RequirementResult(self.claim, Solution(cases=cases), "").worst)
        is_mean = self._judgement.statistic == "mean"
        mean = judged[worst].value if is_mean else float(values[worst].mean())
        assumption = f"Judged on the {self._judgement} over the uncertain inputs"
        assumption += f", with a {CONFIDENCE:.0%} confidence interval. " if sample else ". "
        assumption += (
            "Inputs are independent; parts of one type share a draw. Curves are for the typed values."
        )
        if self._is_rival:
            shown = (
                {"failure_probability": 1 - judged[worst].value}
                if "failure_probability" in point.details
                else {}
            )
            return replace(point, cases=cases, details=point.details | shown)
        if integrated or not sample:
            sample = Sample(self._uncertain, plain_draws(count), settings.seed, tails=False)
            values = values_for(sample.drawn)
        details = {
            "point_value": point.cases[worst].estimate.value,
            "point_values": [case.estimate.value for case in point.cases],
            "statistic": str(self._judgement),
            "samples": count,
            "seed": settings.seed,
            "confidence": CONFIDENCE,
            "mean": mean,
            "integrated": [each.name for each in integrated],
            "percentiles": sample.percentiles(values[worst], 5, 50, 95),
            "density": _plotted(values[worst, : sample.count]),
            "input_densities": self._input_densities,
        }
        if "failure_probability" in point.details:
            details["failure_probability"] = 1 - (cases[worst].estimate.value or 0.0)
        return Solution(
            cases=cases,
            details=point.details | details,
            assumptions=(*point.assumptions, assumption),
            warnings=point.warnings,
        )

    @property
    def _input_densities(self) -> list[dict[str, Any]]:
        return [
            {"name": each.name, "unit": each.unit, **plotted}
            for each in self._uncertain
            if (plotted := _plotted_input(each))
        ]

    def _between_ends(self, judged: list[Judged], sample: Sample, settings: Settings) -> list[Judged]:
        """Each draw was simulated and has two bounds. The better end of the interval comes from the better ones."""
        at_least, found = self.claim.at_least, []
        for case, row in zip(
            judged, self.task.bounds_for(sample.drawn, settings, is_hopeful=True), strict=True
        ):
            _, lower, upper = sample.judge(self._judgement, row, is_success=at_least)
            found.append(case._replace(upper=upper) if at_least else case._replace(lower=lower))
        return found

    def _gap(self, known: Estimate) -> float:
        """The distance between the bounds, relative to the risk."""
        if known.lower is None or known.upper is None:
            return 1.0
        whole = 1 - known.lower if self.claim.at_least and self.claim.metric in PROBABILITIES else known.upper
        return (known.upper - known.lower) / whole if known.upper > known.lower else 0.0

    def _case(self, point: Case, judged: Judged, gap: float, method: str) -> Case:
        (value, lower, upper, reason), known = judged, point.estimate
        if (known.lower if self.claim.at_least else known.upper) is None:
            return point  # what keeps the typed values from passing holds for every draw
        # Samples are the pessimistic ends of a method's bounds; where those are wide, they prove no violation.
        if not gap <= _CLOSE:
            lower, upper = (lower, np.inf) if self.claim.at_least else (0.0, upper)
            reason = reason or known.reason
        elif self.claim.at_least:
            upper += gap * (1 - upper if self.claim.metric in PROBABILITIES else upper) if gap else 0.0
        else:
            lower *= 1 - gap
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
        method = f"{known.method}, for the typed values; {method}"
        return replace(
            point,
            estimate=replace(known, value=value, lower=lower, upper=upper, method=method, reason=reason),
        )

    def is_vectorised(self, settings: Settings) -> bool:
        return False

    def values_for(self, rates: Mapping[str, NDArray[Any]], settings: Settings) -> NDArray[Any]:
        """The judged figure, with an uncertain rate's whole distribution scaled to each given one."""
        count, typed = (
            settings.samples or (SAMPLES // 10 if self.task.is_vectorised(settings) else _ONE_BY_ONE[0]),
            self.rates(),
        )
        deadline, columns = Deadline(settings.time_limit), []
        for given in zip(*rates.values(), strict=True):
            changed = dict(zip(rates, given, strict=True))
            inputs = [
                x.scaled(changed.pop(x.key) / typed[x.key]) if x.key in changed else x
                for x in self._uncertain
            ]

            def values_for(drawn: Mapping[str, Any], fixed: Mapping[str, Any] = changed) -> NDArray[Any]:
                size = Parameters(drawn).columns
                return self._values(
                    {**drawn, **{x: np.full(size, fixed[x]) for x in fixed}},
                    settings,
                    deadline,
                    is_what_if=True,
                )

            judged = self._judged(inputs, values_for, count, settings).cases
            columns.append([each.lower if self.claim.at_least else each.upper for each in judged])
        return np.array(columns).T


def _is_simulated(point: Solution) -> bool:
    return any(case.estimate.solver == "simulation" for case in point.cases)


@lru_cache(maxsize=1024)
def _plotted_input(uncertain: UncertainInput) -> dict[str, list[float]]:
    return _plotted(uncertain.quantiles((np.arange(SAMPLES) + 0.5) / SAMPLES))


def _plotted(values: NDArray[Any]) -> dict[str, list[float]]:
    if values.min() == values.max():
        return {}
    places, heights, _ = density(values)
    return {
        axis: [float(f"{value:.7g}") for value in line[::4]] for axis, line in (("x", places), ("y", heights))
    }
