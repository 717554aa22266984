"""A vehicle flown tick by tick, over every combination of its faults. It shares no code with mbsa."""

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise

import numpy as np

MOST_EXECUTIONS = 400
SLICES = 6
"""Where faults that wear and faults that wait meet, a tick is flown in so many slices."""


class BruteForce:
    """With `strained`, the health dependency holds. A state is a number with one bit for each fault."""

    def __init__(self, vehicle, strained=False):
        self.vehicle, self.strained, self.parts = vehicle, strained, vehicle.parts
        self.states = np.arange(2 ** len(vehicle.faults))
        self.bits = {fault: 1 << at for at, fault in enumerate(vehicle.faults)}
        self.worn = [number for number, part in enumerate(self.parts) if part.shape != 1]
        depend = vehicle.standby or strained or any(part.coverage for part in self.parts)
        self.slices = SLICES if self.worn and depend else 1
        self.errors, self.onward = cache(self._errors), cache(self._onward)
        self.matrix = cache(lambda *when: self.tick(np.eye(len(self.states)), *when, {}))

    def has(self, kind, number=None):
        return self.states & self.bits.get((kind, number), 0) > 0

    def _errors(self, at):
        """For each part: whether it is in error, has failed itself, and has been brought in."""
        vehicle, off, never = self.vehicle, self.vehicle.phases[at].inactive, self.states < 0
        own = [
            self.has("own", n) | self.has("uncovered", n) | self.has("demand", n)
            for n in range(len(self.parts))
        ]
        for kind in ("beta", "shock"):
            for number in (getattr(vehicle, kind) or [()])[0]:
                own[number] = own[number] | self.has(kind)
        failed, running = list(own), [~never] * len(own)
        if vehicle.standby:
            (members, required, *_), wrong = vehicle.standby, self._spread(own, off)
            ports = [[(k, tuple(sources)) for k, sources in self.parts[each].inputs] for each in members]
            # An input that all members have is no reason to swap. Each vote is an input of its own.
            shared = set.intersection(
                *({x for k, sources in each if not k for x in sources} for each in ports)
            )
            lost, came, stranded = 0, ~never, never
            for place, number in enumerate(members):
                if place >= required:
                    tried = came & (lost > place - required)
                    came, stranded = (
                        tried & ~self.has("swap", number),
                        stranded | tried & self.has("swap", number),
                    )
                    own[number] = own[number] | came & self.has("start", number)
                    failed[number], running[number] = own[number] | stranded, came
                inputs = [(k, [x for x in sources if k or x not in shared]) for k, sources in ports[place]]
                lost = lost + (own[number] | self._bad(inputs, wrong, off))
        return self._spread(failed, off), failed, running

    def _bad(self, inputs, wrong, off):
        found = self.states < 0
        for required, sources in inputs:
            active = [each for each in sources if each not in off]
            good = sum((~wrong[each]).astype(int) for each in active)
            found = found | (good < (required or len(active)))
        return found

    def _spread(self, failed, off):
        wrong = list(failed)
        for _ in failed:
            for number in set(range(len(failed))) - off:
                wrong[number] = wrong[number] | self._bad(self.parts[number].inputs, wrong, off)
        return wrong

    def _onward(self, at):
        phase, (wrong, failed, _) = self.vehicle.phases[at], self.errors(at)
        chances, left = defaultdict(float), np.ones(len(self.states))
        if phase.guarded:
            to, probability, kind, named = phase.guarded
            lost = [wrong[each] | (each in phase.inactive) for each in named]
            shocked = self.has("shock") & (named[0] in (self.vehicle.shock or [()])[0])
            holds = {
                "error": wrong[named[0]],
                "ok": ~wrong[named[0]],
                "count": np.sum(lost, axis=0) >= 2,
                "only": failed[named[0]] & ~lost[-1],
                "uncovered": self.has("uncovered", named[0]) | shocked,
            }[kind]
            chances[to], left = probability * holds, 1 - probability * holds
        if phase.branch:
            chances[phase.branch[0]] = chances[phase.branch[0]] + left * phase.branch[1]
            left = left * (1 - phase.branch[1])
        following = at + 1 if at + 1 < len(self.vehicle.phases) else None
        return {**chances, following: chances[following] + left}

    def struck(self, mass, fault, chance):
        """`chance` may differ between the states."""
        if fault not in self.bits:
            return mass
        moved = mass * (chance * ~self.has(*fault))
        return mass - moved + moved[:, self.states ^ self.bits[fault]]

    def cycle(self, number, at):
        cycle = self.parts[number].cycle
        return cycle[1:] if cycle and cycle[0] == at else None

    def use(self, number, at, begin, end):
        """The load-weighted seconds for which a part runs between two times of a phase."""
        phase, (_, share, _) = self.vehicle.phases[at], self.cycle(number, at) or (0, 1, 0)
        first = (1 - share) * phase.time if self.vehicle.cycles_come_late else 0
        seconds = max(0, min(end, first + share * phase.time) - max(begin, first))
        return seconds * phase.load * (number not in phase.inactive)

    def hazard(self, number, used, more):
        part = self.parts[number]
        if part.shape == 1:
            return part.rate * more
        pace, age = part.rate * math.gamma(1 + 1 / part.shape), part.age + used[number]
        return (pace * (age + more)) ** part.shape - (pace * age) ** part.shape

    def demanded(self, mass, at, previous, is_first, is_last):
        phases = self.vehicle.phases
        for number, part in enumerate(self.parts):
            cycle, is_off = self.cycle(number, at), number in phases[at].inactive
            was_on = previous is not None and number not in phases[previous].inactive
            was_on = was_on and (self.cycle(number, previous) or (0, 0, True))[2]
            starts, stops, now = int(previous is not None and not was_on), 0, is_first
            if is_off:
                starts, stops = 0, was_on
            elif cycle:
                starts, stops = cycle[0], cycle[0] - cycle[2] + was_on
                now = is_last if cycle[0] and self.vehicle.cycles_come_late else is_first
            demands = is_first and (
                previous is None if part.demand_phase is None else part.demand_phase == at
            )
            hazard = demands * math.log1p(-part.on_demand)
            hazard += now * (starts * math.log1p(-part.on_start) + stops * math.log1p(-part.on_stop))
            if hazard:
                mass = self.struck(mass, ("demand" if part.recovers else "own", number), -math.expm1(hazard))
        return mass

    def tick(self, mass, at, previous, begin, end, used):
        """Faults clear, then demands are made, then parts age. `used` is brought up to date."""
        vehicle, phase = self.vehicle, self.vehicle.phases[at]
        owners = {("own", number): [number] for number in range(len(self.parts))}
        for fault, numbers in (owners | {("beta", None): (vehicle.beta or [[]])[0]}).items():
            kinds = {(self.parts[each].recovery, self.parts[each].transient) for each in numbers}
            if len(kinds) == 1 and any(kind := kinds.pop()) and not phase.inactive.issuperset(numbers):
                moved = (
                    mass
                    * self.has(*fault)
                    * (min(1, kind[1] * (end - begin)) or -math.expm1(kind[0] * (begin - end)))
                )
                mass = mass - moved + moved[:, self.states ^ self.bits[fault]]
        mass = self.demanded(mass, at, previous, begin == 0, end == phase.time)
        # A cycle begins or ends only at a quarter of its phase.
        marks = [phase.time * x / 4 for x in (1, 2, 3)] if any(part.cycle for part in self.parts) else []
        times = sorted({*np.linspace(begin, end, self.slices + 1), *(x for x in marks if begin < x < end)})
        for span in pairwise(times):
            mass = self.aged(mass, self.hazards(at, *span, used))
            for number in self.worn:
                used[number] += self.use(number, at, *span)
        return mass

    def hazards(self, at, begin, end, used):
        vehicle, phase, (_, failed, running), found = (
            self.vehicle,
            self.vehicle.phases[at],
            self.errors(at),
            {},
        )
        for number, part in enumerate(self.parts):
            more = self.use(number, at, begin, end)
            hazard = self.hazard(number, used, more)
            if vehicle.beta and number in vehicle.beta[0]:
                hazard *= 1 - vehicle.beta[1]
            if number in vehicle.spares:
                hazard = hazard * np.where(running[number], 1, vehicle.standby[3])
            if self.strained and number == vehicle.dependency[0]:
                hazard = np.where(failed[vehicle.dependency[1]], vehicle.dependency[2] * more, hazard)
            if part.coverage:
                found["uncovered", number] = hazard * (1 - part.coverage) * ~self.has("own", number)
                hazard = hazard * part.coverage * ~self.has("uncovered", number)
            found["own", number] = hazard
        seconds = (end - begin) * phase.load
        if vehicle.beta and not phase.inactive.issuperset(vehicle.beta[0]):
            found["beta", None] = vehicle.beta[1] * self.hazard(vehicle.beta[0][0], used, seconds)
        if vehicle.shock and not phase.inactive.issuperset(vehicle.shock[0]):
            found["shock", None] = vehicle.shock[1] * seconds
        return {fault: hazard for fault, hazard in found.items() if fault in self.bits}

    def aged(self, mass, hazards):
        """By the series of the matrix exponential, shifted so that no term is negative."""
        moves = np.zeros((len(self.states),) * 2)
        for fault, hazard in hazards.items():
            moves[self.states, self.states | self.bits[fault]] += np.minimum(hazard, 60) * ~self.has(*fault)
        most = (leaving := moves.sum(axis=1)).max()
        moves[self.states, self.states] = most - leaving
        total = term = mass * math.exp(-most)
        for order in range(1, int(14 + 4 * most + 8 * min(most, 1))):
            total = total + (term := term @ moves / order)
        return total

    def is_watched(self, at, started, window):
        scope, phase = window
        if scope != "before":
            return scope == "mission" or at == phase
        reached = set(self.onward(at))
        for _ in self.vehicle.phases:
            reached |= {to for each in reached - {None} for to in self.onward(each)}
        return not started and phase in reached

    def routes(self, at=0):
        return [[]] if at is None else [[at, *rest] for to in self.onward(at) for rest in self.routes(to)]

    def value(self, metric="probability", window=("mission", None), end=0.0, route=None, failed=()):
        """A lower and an upper bound, which differ only if the flight was not followed to its end.

        A `route` may begin in mid-flight. All parts then work, but for the `failed` ones.
        """
        mass, first = np.eye(1, len(self.states)), route[0] if route else 0
        for number in failed:
            mass = self.struck(mass, ("own", number), 1.0)
        past = [(at, 0, phase.time) for at, phase in enumerate(self.vehicle.phases[:first])]
        ages = tuple(sum(self.use(number, *each) for each in past) for number in self.worn)
        for number in self.vehicle.spares:
            mass = self.struck(mass, ("swap", number), self.vehicle.standby[2])
            mass = self.struck(mass, ("start", number), self.parts[number].on_start)
        # The first row is all probability, and the second that which was not in error in the last tick.
        waiting, total, dropped = (
            {(first, first - 1 if first else None, False, 0.0, ages): np.vstack([mass, mass])},
            0.0,
            0.0,
        )
        for _ in range(MOST_EXECUTIONS):
            if not waiting:
                break
            # The flights that are youngest go first, so that those of one age meet.
            at, previous, started, now, ages = key = min(waiting, key=lambda each: sum(each[4]) + each[3])
            mass, used, time = (
                waiting.pop(key),
                dict(zip(self.worn, ages, strict=True)),
                self.vehicle.phases[at].time,
            )
            started = started or window == ("before", at)
            is_watched, bad = self.is_watched(at, started, window), self.errors(at)[0][-1]
            for begin in range(math.ceil(time)):
                if end and now + begin >= end:
                    mass = mass * 0
                    break
                when, seconds = (at, previous, begin, min(begin + 1, time)), min(1, time - begin)
                total += seconds * mass[0].sum() * (metric == "mttf")
                is_like_the_second = 1 < begin < time - 1 and not any(part.cycle for part in self.parts)
                when = (at, previous, 1, 2) if is_like_the_second and not self.worn else when
                mass = self.tick(mass, *when, used) if self.worn else mass @ self.matrix(*when)
                gains = {"probability": mass[0], "downtime": seconds * mass[0], "number_of_failures": mass[1]}
                total += gains[metric] @ bad if is_watched and metric in gains else 0
                clean = mass[0] * ~bad
                mass = np.array(
                    [clean if is_watched and metric in ("probability", "mttf") else mass[0], clean]
                )
            onward = {[*route, None][route.index(at) + 1]: 1} if route else self.onward(at)
            for to, chance in onward.items():
                if to is not None or metric == "mttf":
                    ages = tuple(round(each, 9) for each in used.values())
                    key = (0, None, False) if to is None else (to, at, started)
                    key = *key, (now + time) * bool(end), ages
                    if (left := (mass[0] * chance).sum()) > 1e-12 * min(1, total):
                        waiting[key] = waiting.get(key, 0) + mass * chance
                    else:
                        dropped += left
        dropped += sum(each[0].sum() for each in waiting.values())
        is_unfinished = metric == "mttf" and dropped > 1e-8
        return total, math.inf if is_unfinished else total + dropped * (
            1 if metric == "probability" else 1000
        )
