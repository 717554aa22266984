"""A search by splitting, which takes every route of the model however unlikely it is.

At each decision and each wait, a history is split into one copy for each thing that can happen next, and its
weight is shared among the copies by their exact chances. Copies that take the same step from the same
discrete state form a group, and each group is thinned to a few copies of the same total weight. So no step is
lost to chance: runs of demands, timeouts and races are all followed to their ends.

The time of a chance event is drawn from its own law for half of the copies. The others are crowded around
critical times, where a slightly earlier or later event would change what follows: the ends of the wait, and
times that earlier rounds have found. That meets faults whose effect only just outlasts a boundary.

Groups that are too light or too many are dropped. Their weight bounds what the search has not visited.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from itertools import product

import numpy as np

from mbsa.analysis.expressions import COMPARISONS, Expression, Operation, Value, nodes, operation
from mbsa.analysis.program import SAME_TIME, ZERO, Decision, Program, slope
from mbsa.core.settings import Deadline
from mbsa.solvers.simulation.curves import follow
from mbsa.solvers.simulation.histories import Histories, HistoryBatch, Live, Mixture, Race, Simulator
from mbsa.solvers.simulation.physics import Array
from mbsa.solvers.simulation.routes import real_valued
from mbsa.solvers.simulation.vectors import Later

REPLICAS = 8
"""Independent searches that run side by side; their spread gives the confidence interval."""
_NEGLIGIBLE, _NOTHING = 1e-5, 1e-45
"""The weight that one step may drop: relative to what has been found, and at least."""
_FEWEST, _IDLING = 1500, 200
"""Copies that are kept in the late steps of long histories, and while those only repeat earlier steps."""
_PER_EVENT = 100
"""The least number of copies for each chance event that one of them has had."""
FIRST_ROOM = 8192
"""Copies in the first rounds, which mostly show that failure biasing has missed nothing."""
_BRIEF = 4
"""A brief round has so many times fewer copies."""
_STALE = 4
"""After so many waits in known states alone, histories count as repeating."""
_MOST_TIMES = 10
_FINEST = 1e-10
"""The narrowest part of a wait that is searched, as a fraction of it."""


@dataclass
class CriticalTimes:
    """The times of a chance event at which the order of two later, certain events changes.

    A time has three readings: hours before the end of its wait, since the start, and since the last chance event.
    """

    shortest: float = np.inf
    """The shortest time scale that was met."""
    _found: list[dict[int, float]] = field(default_factory=lambda: [{}, {}, {}])

    def learn(self, group: Array, readings: Array, margin: Array) -> Array:
        """Note where the margins of each group shrink to nothing, and give those that are fixed.

        A margin is what keeps two things apart, such as the hours between two events. `readings` are those of
        each copy's last chance event.
        """
        order = np.lexsort((margin, group))
        group, readings, margin = group[order], readings[:, order], margin[order]
        fresh = np.flatnonzero(np.r_[True, (group[1:] != group[:-1]) | (readings[1, 1:] != readings[1, :-1])])
        group, readings, margin = group[fresh], readings[:, fresh], margin[fresh]
        first = np.flatnonzero(np.r_[True, group[1:] != group[:-1]])
        last = np.r_[first[1:], len(group)] - 1
        fixed = margin[last] <= margin[first] * (1 + 1e-6)
        # The smallest margin of a group, with the second and with the third, must point to the same time.
        at = first[~fixed & (last - first >= 2)]
        # They may lie on the other side of it, but the same side comes last and so prevails.
        for (found, x), *sides in product(zip(self._found, readings, strict=True), (-1, 1), (-1, 1)):
            near, far = (
                x[at] - margin[at] * (x[at + k] - x[at]) / (side * margin[at + k] - margin[at])
                for k, side in enumerate(sides, 1)
            )
            agreed = (np.abs(near - far) <= 1e-2 * np.abs(near - x[at])) & (near > 0)
            found.update(zip(group[at][agreed].tolist(), near[agreed].tolist(), strict=True))
        return margin[first[fixed & (last > first)]]

    def distinct(self, longest: float) -> list[Array]:
        """For each reading, those below so many hours. Where they are too many, the closest are merged."""
        return [_thinned(sorted(x for x in each.values() if x < longest), longest) for each in self._found]


def _thinned(times: list[float], longest: float) -> Array:
    apart = _FINEST * longest
    while True:
        kept = [0.0]
        for hours in times:
            kept += [hours] * (hours > kept[-1] + apart)
        if len(kept) <= _MOST_TIMES:
            return np.array(kept)
        apart *= 2


@dataclass
class _Copies(Live):
    replica: Array
    cause: Array
    """The column of the last timed chance event, or -1."""
    readings: Array
    """Of its time."""
    span: Array
    """Between which critical times it came. Copies of different spans are never merged."""


class Splitting(HistoryBatch):
    """One round. `keep` gets each lot of finished copies with their replicas.

    It gives the least value so far, and whether the lot added a noticeable share to some value.
    """

    live: _Copies

    def __init__(
        self,
        model: Simulator,
        mixture: Mixture,
        room: int,
        random: np.random.Generator,
        deadline: Deadline,
        times: CriticalTimes,
        keep: Callable[[Histories, Array], tuple[float, bool]],
    ) -> None:
        super().__init__(model, mixture, REPLICAS, random, deadline)
        columns = (getattr(self.live, each.name) for each in fields(self.live))
        own = (
            np.arange(REPLICAS),
            np.full(REPLICAS, -1),
            np.zeros((3, REPLICAS)),
            np.zeros(REPLICAS, np.uint64),
        )
        self.live = _Copies(*columns, *own)  # type: ignore[call-arg]
        self._room, self._times, self._keep, self._least = room, times, keep, 0.0
        program = model.program
        lengths = [x.end - x.start for x in program.stages] + [program.actions[x].size for x in model.delays]
        times.shortest = min(filter(None, [times.shortest, *lengths]))
        self._critical, self._fine = times.distinct(program.typical_hours), times.shortest
        real = real_valued(program)
        self._discrete = sorted({*range(len(program.variables))} - real)
        self._stored = [self.code.add(each) for each in _stored_gaps(program, real)]
        # No time scale of the model tells how narrow a window in a stored value is.
        self._fine = 0.0 if self._stored else self._fine
        count = len(program.machines) + len(self._discrete) + len(self.code.thresholds) + len(self._stored)
        self._salts = np.random.default_rng(0).integers(1, 2**63, count + 3, dtype=np.uint64) | np.uint64(1)
        self._seen: set[int] = set()
        self._repeats, self._last_find, self._scouting, self._is_brief = 0, 0, False, False
        self._happened: set[int] = set()
        self._awaits = True
        """Whether another stage is still to come, or a certain event that has not yet happened to any copy."""
        self.unvisited = 0.0
        """The probability of all that was dropped."""
        self.heaviest_dropped: tuple[float, list[int]] = 0.0, []

    def search(self, scouting: bool, is_brief: bool) -> None:
        """A scouting round only looks for critical times, and stops once its histories repeat.

        A brief round takes the same routes with fewer copies. It serves where no route is expected to be hidden.
        """
        self._scouting, self._is_brief = scouting, is_brief
        with np.errstate(all="ignore"):
            self.run_to_the_end()

    def retire(self) -> int:
        live = self.live
        if len(ended := np.flatnonzero(~live.alive)):
            self.bank(ended)
            self._least, is_find = self._keep(self.done.take(live.history[ended]), live.replica[ended])
            self._last_find = self.steps if is_find else self._last_find
            live.keep(np.flatnonzero(live.alive))
        return 0 if self._scouting and self._repeats >= _STALE and not self._awaits else len(live.alive)

    def give_up(self) -> None:
        """A loop of demands that is left in the end always keeps a little weight."""
        live = self.live
        if (weight := self.done.weight[live.history[live.unsettled]].sum() / REPLICAS) > 1e-12:
            super().give_up()
        self.unvisited += weight
        live.keep(np.flatnonzero(~live.unsettled))

    def _states(self) -> Array:
        """A hash of each copy's discrete state."""
        live, view = self.live, self.view()
        sides = [np.sign(view.side(at)) + 1 for at in range(len(self.code.thresholds))]
        sides += [np.sign(view[each]) + 1 for each in self._stored]
        key = np.zeros(view.size, dtype=np.uint64)
        for salt, row in zip(self._salts, [*live.states, *live.values[self._discrete], *sides], strict=False):
            bits = (row + 0.0).astype(float).view(np.uint64)
            key = (key ^ bits ^ (bits >> np.uint64(32)) ^ (key >> np.uint64(29))) * salt
        return key

    def _budget(self) -> int:
        """Early steps get many copies, to find narrow windows, and so do later ones while they still find any.

        Each timed chance event adds noise to the weights, which few copies would let pile up until most of the
        probability is lost from sight.
        """
        quiet, events = (
            self.steps - self._last_find,
            self.done.counts[:, :, : len(self.model.timed)].sum(axis=(1, 2)).max(initial=0),
        )
        budget = max(self._room / max(1, quiet / 6) ** 1.5 / (_BRIEF if self._is_brief else 1), _FEWEST)
        if self._repeats >= _STALE and quiet >= _STALE and self._room <= FIRST_ROOM:
            budget = _IDLING
        return int(min(max(budget, _PER_EVENT * (events - 1)), self._room))

    def _split(self, rows: Array, steps: Array, weights: Array, states: Array, spans: Array) -> Array:
        """Replace the histories by a choice of these copies of them, and return that choice."""
        live = self.live
        kinds = states[rows] + steps.astype(np.uint64) * self._salts[-1]
        kinds += live.replica[rows].astype(np.uint64) * self._salts[-2]
        groups = kinds + spans * self._salts[-3]
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(groups[order])]
        groups, weights = groups[order], weights[order]
        new = np.r_[True, groups[1:] != groups[:-1]][: len(groups)]
        which = np.cumsum(new) - 1
        totals, sizes = np.bincount(which, weights), np.bincount(which)

        light = np.argsort(totals)
        negligible = np.searchsorted(
            np.cumsum(totals[light]), REPLICAS * max(_NEGLIGIBLE * self._least, _NOTHING)
        )
        dropped = light[: max(negligible, len(totals) - self._room)]
        self.unvisited += totals[dropped].sum() / REPLICAS
        if len(dropped) and totals[dropped[-1]] > self.heaviest_dropped[0]:
            trail = self.done.trail[live.history[rows[order[np.flatnonzero(new)[dropped[-1]]]]]]
            self.heaviest_dropped = totals[dropped[-1]], trail[trail >= 0].tolist()
        budget = self._budget()
        quota = max(1, budget / max(len(totals) - len(dropped), 1))
        # Heavy copies keep the estimate steady, and light ones keep the rare timings alive.
        chance = quota * np.maximum(weights / totals[which], 1 / sizes[which])
        chance = np.clip(chance, _portions(budget / 2, kinds[order], weights), None).clip(max=1)
        chance[np.isin(which, dropped)] = 0
        marks = np.floor(np.cumsum(np.r_[self.random.random(), chance]))
        kept = np.flatnonzero(marks[1:] > marks[:-1])
        self.done = self.done.take(live.history[rows[order[kept]]])
        self.done.weight = weights[kept] / chance[kept]
        live.keep(rows[order[kept]])
        live.history = np.arange(len(kept))
        return order[kept]

    def branch(self, made: list[tuple[Decision, Array]]) -> list[tuple[Decision, Array, Array]]:
        if not any(decision.demands for decision, _ in made):
            return super().branch(made)
        live, idle = self.live, self.live.alive.copy()
        copies = []
        for at, (decision, rows) in enumerate(made):
            chances = self.chances(decision, rows)
            self.odds(decision, rows, chances)
            ways, columns = np.nonzero(chances)
            copies.append((rows[columns], np.full(len(ways), at), ways, chances[ways, columns]))
            idle[rows] = False
        rest = np.flatnonzero(idle)
        copies.append((rest, np.full(len(rest), -1), np.full(len(rest), -1), np.ones(len(rest))))
        rows, which, ways, chances = map(np.concatenate, zip(*copies, strict=True))
        weights, states = self.done.weight[live.history[rows]] * chances, self._states()
        rows = (np.cumsum(live.alive) - 1)[rows]
        states = states[live.alive]
        self.retire()
        kept = self._split(rows, ways + 1, weights, states, live.span[rows])
        return [
            (x, np.flatnonzero(which[kept] == at), ways[kept][which[kept] == at])
            for at, (x, _) in enumerate(made)
        ]

    def draw(self, race: Race) -> tuple[Race, Array, Array]:
        live, model, size = self.live, self.model, len(race.left)
        window, integrated, crossed = follow(race.view, race.window, self.deadline)
        ends = [race.left, *race.dues.values(), *race.crossings.values()]
        certain = np.argmin([*(np.where(x, -1.0, np.inf) for x in crossed.values()), *ends], axis=0)
        states, weight = self._states(), self.done.weight[live.history]
        total = race.hazards.sum(axis=0)
        later = Later(race.view, window, integrated)
        gaps = [later[self.code.thresholds[at].gap] for at in crossed] + [race.view[x] for x in self._stored]
        known = len(self._seen)
        self._seen.update((states + certain.astype(np.uint64)).tolist())
        self._repeats = 0 if len(self._seen) > known else self._repeats + 1
        self._happened.update(np.unique(certain - len(crossed)).tolist())
        self._awaits = bool((model.following[race.view.stage()] >= 0).any()) or any(
            at not in self._happened and (each < np.inf).any() for at, each in enumerate(ends)
        )
        if self._repeats < 2:
            self._learn(states, certain, [window, *(each - window for each in ends)], gaps)
        self._times.shortest = min(self._times.shortest, 1 / total.max())
        wears = {model.column[index]: self.wear(race.view, index) for index in model.wearing}
        calm = np.exp(-total * window - sum(each.exposure(window) for each in wears.values()))

        # Where waits only repeat and faults are unlikely, a random one of several waits stands for them all.
        stride = min(self._repeats, self.steps - self._last_find) / (3 * _STALE)
        stride = stride if self._is_brief and stride > 1 and (1 - calm.min()) * stride < 0.01 else 1
        if stride > 1 and self.random.random() * stride > 1:
            self.done.weight[live.history] *= calm
            return race, race.window, np.full(size, -1)

        # A group with few copies draws several times for each, and so does a heavy copy.
        exposed = np.flatnonzero((window > 0) & (total + sum(each.speed for each in wears.values()) > 0))
        _, which, sizes = np.unique(states[exposed], return_inverse=True, return_counts=True)
        budget = self._budget() / (1 + 1 / max(len(sizes), 1))
        by_weight = _portions(budget, which * REPLICAS + live.replica[exposed], weight[exposed])
        draws = (
            np.maximum(budget / len(sizes) / sizes[which] if len(sizes) else 1, by_weight).clip(1).astype(int)
        )
        rows = np.repeat(exposed, draws)
        wears = {at: x._replace(age=x.age[rows], speed=x.speed[rows]) for at, x in wears.items()}
        hours, density = self._event_times(rows, window[rows], total[rows], wears)
        hazards, exposure = race.hazards[:, rows], total[rows] * hours
        for column, wear in wears.items():
            hazards[column], exposure = wear.hazard(hours), exposure + wear.exposure(hours)
        columns, drawn = np.nonzero(hazards)
        shares = stride * weight[rows] / np.repeat(draws, draws) * np.exp(-exposure) / density

        time = live.time[rows] + hours
        readings = np.array([window[rows] - hours, time, time - live.readings[1, rows]])[:, drawn]
        places = [np.searchsorted(x, y) for x, y in zip(self._critical[1:], readings[1:], strict=True)]
        spans = np.r_[live.span, (places[0] * (_MOST_TIMES + 1) + places[1]).astype(np.uint64)]
        readings = np.hstack([live.readings, readings])
        kept = self._split(
            np.r_[np.arange(size), rows[drawn]],
            np.r_[len(model.timed) + certain, columns],
            np.r_[weight * calm, np.nan_to_num(shares[drawn] * hazards[columns, drawn], posinf=0)],
            states,
            spans,
        )
        chosen = np.r_[np.full(size, -1), columns][kept]
        live.readings, live.span = readings[:, kept], spans[kept]
        live.cause = np.where(chosen < 0, live.cause, chosen)
        return self.race(), np.r_[race.window, hours[drawn]][kept], chosen

    def _learn(self, states: Array, certain: Array, hours: list[Array], gaps: list[Array]) -> None:
        """The margins are the wait, the hours by which each other certain event comes too late, and gaps.

        The roots of the gaps serve where a guard tests a square.
        """
        live, times = self.live, self._times
        groups = states + (certain * len(self.model.timed) + live.cause).astype(np.uint64) * self._salts[-3]
        for number, margin in enumerate([*hours, *map(np.abs, gaps), *(np.abs(x) ** 0.5 for x in gaps)]):
            usable = (live.cause >= 0) & (margin > SAME_TIME * live.time) & (margin < np.inf)
            if len(rows := np.flatnonzero(usable)):
                fixed = times.learn(groups[rows] + np.uint64(number), live.readings[:, rows], margin[rows])
                times.shortest = fixed.min(initial=times.shortest) if number < len(hours) else times.shortest

    def _event_times(self, rows: Array, window: Array, total: Array, wears: dict) -> tuple[Array, Array]:
        """A time within each window, and the density from which it was drawn."""
        size, uniform = len(window), self.random.random(len(window))
        # Around each critical time the density is 1 / distance, down to the shortest time scale.
        now, (early, absolute, since) = self.live.time[rows], (each[:, None] for each in self._critical)
        later = np.vstack([window - early, absolute[1:] - now, since[1:] + self.live.readings[1, rows] - now])
        inside = (later > 0) & (later <= window)
        centres = np.vstack([np.zeros(size), np.where(inside, later, 0)[inside.any(axis=1)]])
        counted = np.vstack([np.ones(size), inside[inside.any(axis=1)]])
        apart = np.diff(np.sort(centres, axis=0), axis=0)
        closest = np.where(apart > _FINEST * window, apart, np.inf).min(axis=0, initial=np.inf)
        fine = np.clip(np.minimum(self._fine, closest), _FINEST * window, window) / 2
        low = np.arcsinh(-centres / fine)
        spans = counted * (np.arcsinh((window - centres) / fine) - low)
        at = self._pick(spans), np.arange(size)
        crowded = centres[at] + fine * np.sinh(low[at] + uniform * spans[at])

        rate = np.maximum(total, 1e-200 / window)
        within = -np.expm1(-rate * window)
        reach = [-np.expm1(-each.exposure(window)) for each in wears.values()]
        natural = [-np.log1p(-uniform * within) / rate]
        natural += [x.hours(-np.log1p(-uniform * y)) for x, y in zip(wears.values(), reach, strict=True)]
        usable = np.array([np.ones(size), *(each > 0 for each in reach)])
        own_law = np.array(natural)[self._pick(usable), np.arange(size)]
        hours = np.clip(np.where(self.random.random(size) < 0.5, own_law, crowded), 0, window)

        density = rate * np.exp(-rate * hours) / within
        for wear, whole in zip(wears.values(), reach, strict=True):
            density += np.where(whole > 0, wear.hazard(hours) * np.exp(-wear.exposure(hours)) / whole, 0)
        nearness = (counted / np.hypot(hours - centres, fine)).sum(axis=0) / spans.sum(axis=0)
        return hours, (density / usable.sum(axis=0) + nearness) / 2


def _portions(total: float, groups: Array, weights: Array) -> Array:
    """The total, shared equally among the groups, and within each by weight."""
    found, which = np.unique(groups, return_inverse=True)
    return total / max(len(found), 1) * weights / np.bincount(which, weights)[which]


def _stored_gaps(program: Program, real: set[int]) -> list[Expression]:
    """The differences in comparisons that do not move, but read a value that was taken from the time."""
    tests = (node for each, _ in program.expressions() for node in nodes(each) if isinstance(node, Operation))
    gaps = dict.fromkeys(operation("-", *each.operands) for each in tests if each.operator in COMPARISONS)
    return [
        gap
        for gap in gaps
        if slope(gap, program) == ZERO
        and any(isinstance(x, Value) and x.variable in real for x in nodes(gap))
    ]
