"""The mean of a task's value: by quadrature over the inputs that allow it, and from a sample of the others."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.distributions import UncertainInput
from mbsa.analysis.hazards import Quadrature
from mbsa.core.diagnostics import Undecided, listed
from mbsa.core.results import PROBABILITIES
from mbsa.core.settings import Settings
from mbsa.core.task import CutSetFamily, Task
from mbsa.solvers.sampling.aiming import aimed_sample
from mbsa.solvers.sampling.sample import Sample
from mbsa.solvers.sampling.statistics import CONFIDENCE, FEWEST, Judgement

_SCORES = np.arange(-7, 14.01, 0.05)
_ROUNDING = 1e-9
_LARGE = 8000
_HIGH, _FAR, _MOST = 3.0, 8.0, 0.995
UNEVEN = "a few draws give most of the mean, so it has no interval that can be trusted; raise --samples"


class Judged(NamedTuple):
    """A statistic of one case."""

    value: float
    lower: float
    upper: float
    reason: str = ""


class Statistics(NamedTuple):
    cases: list[Judged]
    integrated: list[UncertainInput]
    sample: Sample | None
    """Of the other inputs, if there are any."""
    values: NDArray[Any]
    """By (case, draw)."""


def quadrature(uncertain: UncertainInput, stride: int = 1) -> Quadrature:
    """The trapezoidal rule over the normal score, whose error falls exponentially with the step."""
    scores = _SCORES[::stride]
    weights = np.exp(-(scores**2) / 2)
    return Quadrature(uncertain.at_scores(scores), weights / weights.sum())


def plain_draws(count: int) -> int:
    """Of a large sample under long tails, a fifth is aimed. A small one gets its aimed draws in addition."""
    return count - count // 5 if count >= _LARGE else count


def means(
    task: Task,
    inputs: Sequence[UncertainInput],
    values_for: Callable[[Mapping[str, Any]], NDArray[Any]],
    count: int,
    settings: Settings,
    is_bounded: bool = False,
) -> Statistics:
    """`values_for` evaluates the task. With `is_bounded`, it gives only the worse ends of bounds."""
    is_success = task.claim.at_least and task.claim.metric in PROBABILITIES
    integrated = _integrable(task, inputs, settings)
    shared = [each for each in inputs if each not in integrated]
    rules = {each.key: quadrature(each) for each in integrated}

    def risks(given: Mapping[str, Any]) -> NDArray[Any]:
        values = values_for({**rules, **given})
        return 1 - values if is_success else values

    errors, sample = 0.0, None
    if integrated:
        values, coarse = risks({}), risks({each.key: quadrature(each, 2) for each in integrated})
        errors = np.abs(values - coarse)[:, 0] / values[:, 0].clip(min=1e-300) + _ROUNDING
        cases = [Judged(each, each, each) for each in values[:, 0].tolist()]
    if shared:
        is_long = any(each.has_long_tail for each in shared)
        plain = plain_draws(count) if is_long else count
        if integrated:  # The plain draws cannot serve for the percentiles too, so fewer of them do.
            plain = max(count // (8 if is_long else 4), min(count, FEWEST))
        more = count - plain_draws(count) or count // (4 if integrated else 2)
        families = _families(task, settings) if is_long else []
        sample, values = aimed_sample(shared, risks, plain, settings.seed, families, more)
        cases = [
            Judged(*sample.judge(Judgement(), row), "" if sample.is_trusted(row) else UNEVEN)
            for row in values
        ]
    cases = [
        case._replace(lower=max(0.0, case.lower * (1 - error)), upper=case.upper * (1 + error))
        for case, error in zip(cases, np.broadcast_to(errors, len(cases)).tolist(), strict=True)
    ]
    if is_bounded and task.claim.metric != "mttf":
        # Bounds part as rates rise, so they are compared at a draw beyond nearly all of the mean.
        high = {each.key: each.at_scores(np.array([_HIGH])) for each in integrated}
        at = sample.draw_at(values.sum(axis=0), _MOST) if sample else 0
        high |= {key: each[at : at + 1] for key, each in sample.drawn.items()} if sample else {}
        worse, better = (
            1 - x if is_success else x
            for x in (values_for(high), task.bounds_for(high, settings, is_hopeful=True))
        )
        worse = np.maximum(worse, values[:, at : at + 1]) if integrated else values[:, at : at + 1]
        ratios = (better / worse.clip(min=1e-300))[:, 0].clip(max=1.0).tolist()
        cases = [x._replace(lower=x.lower * ratio * _MOST) for x, ratio in zip(cases, ratios, strict=True)]
    if sample and (times := [each.name for each in inputs if each.is_time]):
        highest = {x.key: float(x.at_scores(np.array([_FAR if x.is_time else _HIGH]))[0]) for x in inputs}
        # Lengths that no draw has met can have this much probability, and the value may jump there.
        unmet = (
            task.innermost.largest_jump(highest, settings) * -math.log((1 - CONFIDENCE) / 2) / sample.count
        )
        why = (
            f"a rare length of {listed(times)} may change the order of fixed times, which could add {unmet:.2g} "
            "to the risk; type the pessimistic length instead of a distribution, or raise --samples"
        )
        cases = [
            x._replace(upper=x.upper + unmet, reason=x.reason or why * (unmet > 0.05 * x.value))
            for x in cases
        ]
    if is_success:
        cases = [Judged(1 - x.value, max(0.0, 1 - x.upper), 1 - x.lower, x.reason) for x in cases]
    return Statistics(cases, integrated, sample, 1 - values if is_success else values)


def _integrable(task: Task, inputs: Sequence[UncertainInput], settings: Settings) -> list[UncertainInput]:
    """None where it does not pay: beside uncertain times, and where plain draws of short tails are needed anyway."""
    if any(each.is_time for each in inputs):
        return []
    keys = task.integrable({each.key for each in inputs}, settings)
    found = [each for each in inputs if each.key in keys]
    return found if len(found) == len(inputs) or any(each.has_long_tail for each in found) else []


def _families(task: Task, settings: Settings) -> list[CutSetFamily]:
    """Those that are found in a share of the time. Without them the sampler finds its own aims."""
    with suppress(Undecided):
        return task.cut_set_families(replace(settings, time_limit=settings.time_limit / 4))
    return []
