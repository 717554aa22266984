"""Where the mean of a risk comes from, so that draws can be aimed there.

Inputs go by their standard normal scores. The best density for the draws is the normal one times the risk. For one
cut set that is a single hill, whose place follows from its events. Where there are no cut sets, or they miss
something, hills are found by climbing on the risk itself.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.distributions import UncertainInput
from mbsa.core.diagnostics import Undecided
from mbsa.core.task import CutSetFamily
from mbsa.solvers.sampling.sample import Aim, Sample
from mbsa.solvers.sampling.statistics import FEWEST

Risks = Callable[[Mapping[str, NDArray[Any]]], NDArray[Any]]
"""Values by (case, draw) for draws of all inputs."""
Hills = dict[tuple[tuple[str, float], ...], float]
"""Places as scores by input, each with its share of a mean."""
_SCORES = np.arange(-5, 14.1, 0.25)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_POWERS = (1, 2, 3, 4, 6, 9)
_CUT_SETS, _CHOICES, _AIMS = 60, 6, 80
_CLIMBED, _STEPS, _STARTS, _ROUNDS = 24, 6, 24, 3
_HIGH = 4.0


def aimed_sample(
    inputs: Sequence[UncertainInput],
    risks: Risks,
    count: int,
    seed: int,
    families: Sequence[CutSetFamily] = (),
    more: int | None = None,
) -> tuple[Sample, NDArray[Any]]:
    """A sample for the means of the cases, and its risks. It is drawn again while its weights show a poor aim."""
    hills: Hills = defaultdict(float)
    if count >= FEWEST and (long := [each for each in inputs if each.has_long_tail]):
        unexplained = {each.key for each in long}
        with suppress(Undecided):  # the cut sets are too many, so climbing must do
            for family in families:
                _add(hills, _of_cut_sets(family, long))
            unexplained -= {key for family in families for keys in family.sources.values() for key in keys}
        # One input that only a guard or a dependency reads is met by the draws from its own tail.
        if bool(hills) < len(free := [each for each in long if each.key in unexplained]) <= _CLIMBED:
            _add(hills, _searched(inputs, free, risks, hills, count, seed))
    for left in reversed(range(_ROUNDS)):
        sample = Sample(inputs, count, seed, aims=_aims(hills), more=more)
        if not np.isfinite(values := risks(sample.drawn)).all():
            break
        poor = [case for case, row in enumerate(values) if sample.needs_aim(row)]
        if not (poor and left and count >= FEWEST):
            break
        for case in sorted(poor, key=lambda case: -sample.mean(values[case]))[:3]:
            starts = sample.heaviest(values[case], 3)
            free = sorted(inputs, key=lambda each: -max(abs(start.get(each.key, 0.0)) for start in starts))
            starts = [{each.key: start.get(each.key, 0.0) for each in free[:_CLIMBED]} for start in starts]
            own = lambda drawn, case=case: risks(drawn)[case]  # noqa: E731
            _add(hills, _climbed(inputs, free[:_CLIMBED], own, starts))
    return sample, values


def cut_set_aims(inputs: Sequence[UncertainInput], families: Iterable[CutSetFamily]) -> list[Aim]:
    """For a sample that is drawn once, before the risks are known."""
    hills: Hills = defaultdict(float)
    if long := [each for each in inputs if each.has_long_tail]:
        with suppress(Undecided):
            for family in families:
                _add(hills, _of_cut_sets(family, long))
    return _aims(hills)


def _add(hills: Hills, found: Iterable[tuple[Mapping[str, float], float]]) -> None:
    """The masses of what was found count as shares of one mean. Hills close to each other become one."""
    found = list(found)
    total = math.fsum(mass for _, mass in found)
    for scores, mass in found if total > 0 else ():
        rounded = ((key, round(4 * score) / 4) for key, score in sorted(scores.items()))
        hills[tuple(each for each in rounded if each[1])] += mass / total


def _aims(hills: Hills) -> list[Aim]:
    """A hill's share is only rough, so small hills get more than theirs."""
    largest = sorted((x for x in hills if x and hills[x] > 1e-6), key=lambda x: -hills[x])[:_AIMS]
    total = math.fsum(math.sqrt(hills[each]) for each in largest)
    return [Aim(dict(each), math.sqrt(hills[each]) / total) for each in largest]


def _of_cut_sets(
    family: CutSetFamily, inputs: Sequence[UncertainInput]
) -> Iterator[tuple[dict[str, float], float]]:
    """The hills of the cut sets with the largest means, and these means.

    A cut set with k events of one input has that input's k-th moment, so it may matter though its typed value is
    tiny. The cut sets are therefore ranked by several moments.
    """
    values = {each.key: each.at_scores(_SCORES) for each in inputs}
    curves = {
        event: {
            key: family.chance(event, {key: values[key]}) * np.ones(len(_SCORES))
            for key in keys
            if key in values
        }
        for event, keys in family.sources.items()
    }
    fixed = {event: float(family.chance(event, {})) for event, own in curves.items() if not own}
    cut_sets: dict[tuple[Any, ...], None] = {}
    for power in _POWERS:
        moments = {
            event: max(float(_WEIGHTS @ curve**power) for curve in own.values()) ** (1 / power)
            for event, own in curves.items()
            if own
        }
        cut_sets |= dict.fromkeys(family.likeliest(fixed | moments, _CUT_SETS))

    @cache
    def hill(key: str, events: tuple[Any, ...]) -> tuple[float, float]:
        heights = _WEIGHTS * np.prod([curves[event][key] for event in events], axis=0)
        mass = float(heights.sum())
        return float(heights @ _SCORES) / mass if mass else 0.0, mass

    for events in cut_sets:
        uncertain = [event for event in events if curves[event]]
        # An event with several uncertain modes may owe its chance to any of them.
        for keys in islice(product(*(curves[event] for event in uncertain)), _CHOICES):
            pairs = list(zip(uncertain, keys, strict=True))
            own = {key: hill(key, tuple(x for x, its in pairs if its == key)) for key in keys}
            masses = [*(fixed.get(event, 1.0) for event in events), *(mass for _, mass in own.values())]
            yield {key: score for key, (score, _) in own.items()}, math.prod(masses)


def _searched(
    inputs: Sequence[UncertainInput],
    free: Sequence[UncertainInput],
    risks: Risks,
    known: Hills,
    count: int,
    seed: int,
) -> Iterator[tuple[dict[str, float], float]]:
    """Hills and their heights, climbed from where all free inputs are high and the others on the highest known hill.

    Where none is known, climbs also start from the medians, with random halves of the inputs high, and then with
    those that no hill has needed yet.
    """
    keys, random = [each.key for each in free], np.random.default_rng(seed)
    starts = [dict(max(known, key=known.__getitem__, default=())) | dict.fromkeys(keys, _HIGH)]
    if not known:
        affordable = min(_STARTS, 2 ** len(keys) - 2, count // (2 * _STEPS * (2 * len(keys) + 1)))
        starts += [{}, *({key: _HIGH for key in keys if random.random() < 0.5} for _ in range(affordable))]
    unused = set(keys)
    for _ in range(1 if known else _STEPS):
        yield from (found := _climbed(inputs, free, lambda drawn: risks(drawn).sum(axis=0), starts))
        used = {key for scores, _ in found for key in unused if scores[key] > 0.2}
        if not (used and (unused := unused - used)):
            break
        starts = [{key: _HIGH if key in unused else -_HIGH for key in keys}]


def _climbed(
    inputs: Sequence[UncertainInput],
    free: Sequence[UncertainInput],
    risk: Callable[[Mapping[str, NDArray[Any]]], NDArray[Any]],
    starts: Sequence[Mapping[str, float]],
) -> list[tuple[dict[str, float], float]]:
    """The tops of the hills of risk × normal density, by Newton's method on each free input, and their heights.

    The other inputs stay where the first start has them.
    """
    keys, size = [each.key for each in free], len(free)
    places = np.array([[start.get(key, 0.0) for key in keys] for start in starts])
    held = {key: score for key, score in starts[0].items() if key not in keys}
    around = np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
    for _ in range(_STEPS):
        probes = (places[:, None] + around).reshape(-1, size)
        scores = {each.key: np.full(len(probes), held.get(each.key, 0.0)) for each in inputs}
        scores |= zip(keys, probes.T, strict=True)
        values = risk({each.key: each.at_scores(scores[each.key]) for each in inputs})
        logs = np.log(np.nan_to_num(values).clip(1e-300, 1e100)).reshape(len(places), -1)
        here, up, down = logs[:, :1], logs[:, 1 : size + 1], logs[:, size + 1 :]
        heights = here[:, 0] - (places**2).sum(axis=1) / 2
        steps = (((up - down) / 2 - places) / (1 + np.maximum(2 * here - up - down, 0))).clip(-_HIGH, 3)
        places = (places + steps).clip(-6, _SCORES[-1])
        if np.abs(steps).max() < 0.3:
            break
    tops = {tuple(np.round(place)): (place, height) for place, height in zip(places, heights, strict=True)}
    return [(held | dict(zip(keys, x.tolist(), strict=True)), math.exp(top)) for x, top in tops.values()]
