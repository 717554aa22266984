"""The semantics followed to the letter, over every fault combination and tick. Shares no code with mbsa."""

import math
from collections import defaultdict
from functools import reduce
from itertools import product

import numpy as np


def errors(design, phase, faults):
    active = [number not in phase.inactive for number in range(len(faults))]
    wrong = list(faults)
    for _ in faults:
        for number, part in enumerate(design.parts):
            for required, sources in part.inputs if active[number] else ():
                seen = [wrong[source] for source in sources if active[source]]
                wrong[number] |= seen.count(False) < required if required else any(seen)
    return wrong


def tick(design, phase, seconds):
    factors = []
    for number, part in enumerate(design.parts):
        strikes = 1 - math.exp(-part.rate * phase.load * seconds / 3600)
        clears = 1 - math.exp(-part.recovery * seconds / 3600)
        if part.transient:
            clears = min(1, (part.frequency or 1) * seconds)
        recover_then_fail = np.array([[1, 0], [clears, 1 - clears]]) @ np.array(
            [[1 - strikes, strikes], [0, 1]]
        )
        factors.append(np.eye(2) if number in phase.inactive else recover_then_fail)
    return reduce(np.kron, factors)


def branches(phase, wrong):
    chances, left = defaultdict(float), 1.0
    for (
        target,
        probability,
        guard,
        condition,
    ) in phase.flows:  # guarded, unguarded, plain: at most one of each
        if condition == "none" or any(wrong[part] for part in guard) == (condition == "error"):
            chances[target] += left * probability
            left *= 1 - probability
    return chances


def in_window(design, number, started):
    if design.scope != "before":
        return design.scope == "mission" or number == design.phase
    reached = {flow[0] for flow in design.phases[number].flows}
    for _ in design.phases:
        reached |= {flow[0] for each in reached if each is not None for flow in design.phases[each].flows}
    return not started and design.phase in reached


def value(design, end=math.inf):
    """Pushes probability forward, execution by execution, until none is left."""
    combinations = list(product((False, True), repeat=len(design.parts)))
    size = len(combinations)
    wrong = [[errors(design, phase, faults) for faults in combinations] for phase in design.phases]
    bad = [np.array([each[design.target] for each in rows], dtype=float) for rows in wrong]
    onward = [
        [branches(phase, each) for each in rows] for phase, rows in zip(design.phases, wrong, strict=True)
    ]
    onward = [
        {to: np.array([each.get(to, 0) for each in rows]) for to in (*range(3), None)} for rows in onward
    ]
    lengths = []
    for phase in design.phases:
        whole, rest = divmod(phase.time, 1 / design.ticks_per_unit)
        lengths.append([1 / design.ticks_per_unit] * int(whole) + [rest] * (rest > 0))
    steps = [
        {length: tick(design, p, length) for length in each}
        for p, each in zip(design.phases, lengths, strict=True)
    ]

    # Rows are the states in which a mission may start; only MTTF needs more than the first.
    first = np.eye(size) if design.metric == "mttf" else np.eye(1, size)
    total, stopped, again = np.zeros(len(first)), np.zeros(len(first)), np.zeros_like(first)
    waiting = {(0.0, 0, design.phase == 0): (first, first)}  # all mass, and that which was not in error
    while waiting:
        following = {}
        for (now, number, started), (mass, clean) in waiting.items():
            inside = in_window(design, number, started)
            for length in lengths[number]:
                if now >= end:
                    break
                now += length if end < math.inf else 0
                if design.metric == "mttf":
                    total += length * mass.sum(axis=1)
                mass = mass @ steps[number][length]
                if inside and design.metric == "number_of_failures":
                    total += clean @ steps[number][length] @ bad[number]
                elif inside and design.metric == "downtime":
                    total += length * mass @ bad[number]
                elif inside:
                    stopped += mass @ bad[number]
                    mass = mass * (1 - bad[number])
                clean = mass * (1 - bad[number])
            else:
                again += mass * onward[number][None]
                for to in range(len(design.phases)):
                    if (mass * onward[number][to]).max() > 1e-19:
                        key = now, to, started or to == design.phase
                        old = following.get(key, (0, 0))
                        following[key] = (
                            old[0] + mass * onward[number][to],
                            old[1] + clean * onward[number][to],
                        )
        waiting = following
    if design.metric == "mttf":
        return _back_to_back(again, total, stopped)
    return (stopped if design.metric == "probability" else total)[0]


def _back_to_back(again, time, stopped):
    joined = np.linalg.matrix_power((again > 0) | np.eye(len(again), dtype=bool), len(again))
    reached = joined[0]
    if not (joined @ (stopped > 0))[reached].all():
        return math.inf
    return np.linalg.solve(np.eye(reached.sum()) - again[reached][:, reached], time[reached])[0]


def values(design):
    return [value(design, end) for end in design.times] or [value(design)]
