"""Metrics that follow the ticks, for structures of any size whose parts may recover.

On a given route the variables are independent, so a decision diagram gives the probability that the target holds
in one tick, and that it holds there but not in the tick before. Their sums over the ticks are the downtime and the
expected number of failures. They are smooth in time, so Gauss's rule needs only a few of the ticks.

The probability of a failure is at most L + N. L is that of the faults that last, alone, and N is the expected
number of failures in which a recovering fault has a part. By Bonferroni's inequality it is at least that, less the
expected pairs among them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from mbsa.analysis.hazards import Parameters
from mbsa.analysis.logic import Logic
from mbsa.analysis.problem import Figures
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.diagram.lasting import LastingFaults
from mbsa.solvers.diagram.routes import Route, RouteStep, Walk
from mbsa.solvers.diagram.structure import Leg, Structure
from mbsa.solvers.diagram.sums import FINENESS, Bundle, RouteSums, Sums, close_upper
from mbsa.solvers.markov.operators import Vector

Path = tuple[int, ...]
"""The stages flown, in their order."""
_FEW_COLUMNS, _PROBES = 512, 8
_PAIR_MARGIN = 1.5
"""Pairs are a small correction, so they are summed by a rough rule and then enlarged."""


class TickRule(NamedTuple):
    """A rule for sums over ticks: panels that grow by `growth`, each with `order` nodes."""

    growth: float
    order: int


_FINE, _CHECK, _ROUGH, _PLAIN = TickRule(3, 7), TickRule(3, 5), TickRule(8, 2), TickRule(10**18, 2)


@cache
def quadrature(count: int, rule: TickRule) -> list[tuple[float, float]]:
    """Nodes and weights for the sum of a smooth function over 1 to `count`, which may change quickly at first."""
    found, first = list[tuple[float, float]](), 1
    while first <= count:
        size = min(count + 1 - first, max(rule.order, int(first * (rule.growth - 1))))
        # The Jacobi matrix of the polynomials that are orthogonal on `size` equally spaced points.
        k = np.arange(1, min(rule.order, size))
        beside = np.sqrt(k**2 * (float(size) ** 2 - k**2) / (4 * (4 * k**2 - 1)))
        nodes, vectors = np.linalg.eigh(np.diag(beside, 1) + np.diag(beside, -1))
        nodes = np.arange(size) if size <= rule.order else nodes + (size - 1) / 2
        found += zip((first + nodes).tolist(), (size * vectors[0] ** 2).tolist(), strict=True)
        first += size
    return found


class Frequencies:
    """For a mission without loops."""

    def __init__(self, structure: Structure, settings: Settings) -> None:
        self._structure, self._settings, self._cut = structure, settings, structure.cut
        self._sums = RouteSums(structure, settings)
        logic, stages = structure.logic, structure.stages
        self._lasting: LastingFaults | None = None
        self._before = self._now = [stage.target for stage in stages]
        if self._cut.metric == "probability":
            self._alone = [structure.without_recovering(stage.target) for stage in stages]
            self._lasting = LastingFaults(structure, settings, self._alone)
            self._before = [
                logic.any_of(
                    t for t in sorted(structure.terms(s.target)) if structure.without_recovering(t) != t
                )
                for s in stages
            ]
            self._now = [
                logic.all_of([x, logic.negate(structure.without_recovering(x))]) for x in self._before
            ]
        self._bundles = cache(self._bundles_by)

    @cached_property
    def _prefixes(self) -> dict[tuple[int | None, Path, Route], float]:
        """The ways to each execution of a stage, or with None to the end, and their weights."""
        walk = Walk(self._structure, self._settings, Deadline(self._settings.time_limit))
        found: dict[tuple[int | None, Path, Route], float] = defaultdict(float)
        pending = [(to, Path(), Route(), float(chance)) for to, chance in self._cut.start]
        for at, path, route, weight in pending:
            found[at, path, route] += weight
            if len(pending) > max(1000, self._settings.max_states // 10_000):
                raise Undecided("the mission has too many routes to follow; raise --max-states")
            if at is not None:
                pending += [
                    (to, (*path, at), r, weight * x) for to, r, x in walk.executions(route, at, Logic.FALSE)
                ]
        return found

    def _ticks(self, at: int, rule: TickRule) -> list[tuple[float, float]]:
        """A first or a last tick of a stage that is unlike the others is taken by itself."""
        ticks = self._structure.stages[at].ticks
        first = int(at in self._abrupt)
        last = int(ticks.last != ticks.length and ticks.count > first)
        middle = [(first + node, weight) for node, weight in quadrature(ticks.count - first - last, rule)]
        return [*[(1.0, 1.0)] * first, *middle, *[(float(ticks.count), 1.0)] * last]

    @cached_property
    def _abrupt(self) -> set[int | None]:
        """The stages that begin the mission, change what counts as a failure, or make demands."""
        exposures = {self._cut.exposure(atom) for atom in self._cut.events}
        return {
            at
            for at, path, _ in self._prefixes
            if at is not None
            if not path or self._before[path[-1]] != self._before[at] or any(x.demands[at] for x in exposures)
        }

    def _legs(self, path: Path, begin: float, end: float) -> tuple[Leg, ...]:
        """Between two times on a path, which are counted in ticks."""
        legs, offset = [], 0
        for at in path:
            count = self._structure.stages[at].ticks.count
            first, last = max(begin - offset, 0), min(end - offset, count)
            if first < last:
                full = max(0, min(last, count - 1) - first)
                legs.append(Leg(at, full, last - first - full, int(first == 0)))
            offset += count
        return tuple(legs)

    def _length(self, path: Path) -> int:
        return sum(self._structure.stages[at].ticks.count for at in path)

    def _onset(self, path: Path, tick: float, since: float = 0) -> tuple[RouteStep, RouteStep]:
        """That a failure begins in this tick of the path's last stage."""
        time, at = self._length(path[:-1]) + tick, path[-1]
        before = self._before[at] if tick > 1 else self._before[path[-2]] if path[1:] else Logic.FALSE
        return (
            RouteStep(self._legs(path, since, time - 1), literals=((before, False),)),
            RouteStep(self._legs(path, time - 1, time), literals=((self._now[at], True),)),
        )

    def _bundles_by(self, rule: TickRule) -> list[list[Bundle]]:
        """For each stage."""
        # A Weibull life of shape β changes within 1/β of its age, which a wider panel could miss altogether.
        shape = max((self._cut.logic.events[atom].shape for atom in self._cut.events), default=1)
        rule = rule._replace(growth=min(rule.growth, 1 + 2.5 / shape)) if shape > 2 else rule
        routes: list[dict[Route, float]] = [defaultdict(float) for _ in self._now]
        for (at, path, route), weight in self._prefixes.items():
            if at is None or not (self._now[at] and self._structure.stages[at].in_window):
                continue
            ticks, offset = self._structure.stages[at].ticks, self._length(path)
            waiting = route[-1].legs if route and not route[-1].literals else ()
            guarded = route[: len(route) - bool(waiting)]
            for tick, share in self._ticks(at, rule):
                steps: Route = self._onset((*path, at), tick, offset)
                if self._cut.metric == "downtime":
                    steps = (steps[1]._replace(legs=self._legs((at,), 0, tick)),)
                    share *= float(ticks.last if tick == ticks.count else ticks.length)
                routes[at][(*guarded, steps[0]._replace(legs=waiting + steps[0].legs), *steps[1:])] += (
                    weight * share
                )
        return [self._sums.bundles(each) for each in routes]

    def _by_stage(
        self,
        rule: TickRule,
        parameters: Parameters,
        deadline: Deadline,
        fineness: int = FINENESS,
        beside: float = 0.0,
    ) -> Sums:
        """By (stage, column)."""
        totals = [
            self._sums.total(each, parameters, deadline, fineness, beside=beside)
            for each in self._bundles(rule)
        ]
        # A longer phase has more ticks. Each here stands for more time, which a count of failures has already.
        lengths = [
            parameters.length(phase) if self._cut.metric == "downtime" else 1 for phase in self._cut.phases
        ]
        values, errors = ([total[at] * x for total, x in zip(totals, lengths, strict=True)] for at in (0, 1))
        return Sums(np.array(values), np.array(errors))

    def _pairs(self) -> Iterator[tuple[Route, float]]:
        """Two failures of the recovering kind, or one of them and one of the lasting. Guards are left out."""
        stages = self._structure.stages
        for (at, path, _), weight in self._prefixes.items():
            watched = [path[: end + 1] for end, each in enumerate(path) if self._now[each]]
            if at is None:
                alone = self._structure.logic.any_of(self._alone[each] for each in path)
                for earlier in watched if alone else ():
                    for tick, share in self._ticks(earlier[-1], _PLAIN):
                        rest = self._legs(path, self._length(earlier[:-1]) + tick, self._length(path))
                        yield (*self._onset(earlier, tick), RouteStep(rest, alone)), weight * share
                continue
            for tick, share in self._ticks(at, _ROUGH) if self._now[at] else ():
                time = self._length(path) + tick
                for earlier in [*watched, (*path, at)]:
                    offset = self._length(earlier[:-1])
                    latest = min(stages[earlier[-1]].ticks.count, int(time - offset) - 2)
                    lags = quadrature(max(0, latest - 1), _ROUGH if len(earlier) >= len(path) else _PLAIN)
                    for first, other in [(1.0, 1.0)] * (latest > 0) + [(latest + 1 - x, w) for x, w in lags]:
                        steps = (
                            *self._onset(earlier, first),
                            *self._onset((*path, at), tick, offset + first),
                        )
                        yield steps, weight * share * other

    @cached_property
    def _pair_bundles(self) -> list[Bundle]:
        pairs: dict[Route, float] = defaultdict(float)
        for route, weight in self._pairs():
            pairs[route] += weight
        return self._sums.bundles(pairs)

    def solve(
        self, parameters: Parameters, deadline: Deadline, is_enough: Callable[[Figures], bool]
    ) -> Figures:
        alone = self._lasting.solve(parameters, deadline, lambda x: x.gap <= 1e-3) if self._lasting else None
        beside = alone.lower / len(self._now) if alone else 0.0
        fine = self._by_stage(_FINE, parameters, deadline, 2 * FINENESS, beside)
        value, coarse = float(fine.value.sum()), self._by_stage(_CHECK, parameters, deadline, beside=beside)
        # A coarser rule errs by far more, so the difference between the two covers the error of the finer one.
        error = 2 * abs(value - float(coarse.value.sum())) + 1e-9 * value + float(fine.error.sum())
        method = "truncated " * self._sums.is_truncated + "decision diagram"
        if alone is None:
            bounds = max(0.0, value - error), value + error
            return Figures((bounds,), f"{method}, summed over ticks", tuple(fine.value[:, 0].tolist()))
        reason = "parts that recover can fail more than once, so the number of failures only bounds the probability"
        bounds = alone.lower, min(1.0, alone.upper + value + error)
        figures = Figures((bounds,), f"{method}, by failure frequency", (), reason)
        if figures.gap > 1e-6 and value > 10 * (alone.upper - alone.lower):
            with suppress(Undecided):
                overlap = self._sums.total(self._pair_bundles, parameters, deadline, beside=figures.upper)
                lower = alone.lower + max(0.0, value - error - _PAIR_MARGIN * float(overlap.upper[0]))
                figures = replace(figures, bounds=((min(figures.upper, lower), figures.upper),))
        return figures

    def values(self, parameters: Parameters, deadline: Deadline) -> Vector:
        """The upper bound for each column. For many, a rough rule is corrected by the fine one on a few."""
        alone = self._lasting.values(parameters, deadline) if self._lasting else np.zeros(parameters.columns)

        def total(rule: TickRule, columns: Parameters, lasting: Vector) -> Vector:
            sums = self._by_stage(rule, columns, deadline, beside=float(lasting.mean()) / len(self._now))
            return close_upper(Sums(sums.value.sum(axis=0) + lasting, sums.error.sum(axis=0))) - lasting

        if parameters.columns <= _FEW_COLUMNS:
            values = total(_FINE, parameters, alone)
        else:
            values = total(_PLAIN, parameters, alone)
            probes = np.argsort(values)[np.linspace(len(values) / 20, len(values) - 1, _PROBES).astype(int)]
            fine, is_seen = (
                total(_FINE, parameters.at(probes), alone[probes]),
                values[probes] > 1e-9 * alone[probes],
            )
            ratios = np.divide(fine, values[probes], out=np.ones_like(fine), where=is_seen)
            # The rule errs most at high rates, and what they need must not inflate the columns of low ones.
            values = values * np.interp(values, values[probes], np.maximum.accumulate(ratios))
        return (values + alone).clip(max=1.0) if self._lasting else values
