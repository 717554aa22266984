"""Fly a chain through the mission graph by eliminating one stage after the other."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mbsa.analysis.problem import Figures
from mbsa.solvers.chain.chain import FINISHED, FIRST_ERROR, NEVER_ENDS, PAST_LIMIT, Chain
from mbsa.solvers.chain.horizon import longest_life, longest_rest, most_gained
from mbsa.solvers.markov.operators import Matrix, Vector, scaled, times, trapped, visits

_START = -1


@dataclass
class _FlightNode:
    onward: dict[int, Matrix]
    exits: Vector
    gains: Vector

    def add(self, target: int, matrix: Matrix) -> None:
        self.onward[target] = self.onward[target] + matrix if target in self.onward else matrix

    def close_loop(self, own: int) -> None:
        if own not in self.onward:
            return
        loop = self.onward.pop(own)
        leaving = sum((matrix.sum(axis=1) for matrix in self.onward.values()), self.exits.sum(axis=1))
        stuck = trapped(loop, leaving)
        self.exits[stuck, NEVER_ENDS] = leaving[stuck] = 1
        rounds = visits(scaled(loop, rows=(~stuck).astype(float)), leaving)
        self.onward = {target: times(rounds, matrix) for target, matrix in self.onward.items()}
        self.exits, self.gains = rounds @ self.exits, rounds @ self.gains

    def bypass(self, stage: int, through: _FlightNode) -> None:
        if (into := self.onward.pop(stage, None)) is not None:
            for target, matrix in through.onward.items():
                self.add(target, times(into, matrix))
            self.exits, self.gains = self.exits + into @ through.exits, self.gains + into @ through.gains


def fly(chain: Chain, method: str) -> Figures:
    problem = chain.problem
    nodes = {_START: _start(chain)} | {stage: _stage(chain, stage) for stage in range(len(problem.stages))}
    for stage in range(len(problem.stages)):
        chain.deadline.check()
        node = nodes.pop(stage)
        node.close_loop(stage)
        for other in nodes.values():
            other.bypass(stage, node)
    start = nodes[_START]
    start.close_loop(_START)
    first, lost = chain.initial
    # Only missions flown back to back keep a row for each state in which they may start.
    weights = first if problem.metric == "mttf" else np.ones(1)
    lost += float(weights @ start.exits[:, PAST_LIMIT])
    by_stage = weights @ (start.exits[:, FIRST_ERROR:] if problem.stops_at_error else start.gains)
    if problem.metric == "mttf":
        bounds = _mttf(chain, start, lost)
    else:
        lower = float(by_stage.sum())
        bounds = lower, lower + (lost * most_gained(problem) if lost else 0)
    return Figures((bounds,), method, tuple(by_stage.tolist()))


def _mttf(chain: Chain, start: _FlightNode, lost_in_all: float) -> tuple[float, float]:
    """The lower bound takes a lost run to fail at once.

    For the upper one: faults never lengthen a life unless a guard reads them. So a lost run lasts at most to
    the end of its mission, and then as long as the best start that has faults only under the guards.
    Nor does it outlast the single points of failure.
    """
    time, lost = start.gains.sum(axis=1), start.exits[:, PAST_LIMIT]
    time[start.exits[:, NEVER_ENDS] > 0] = math.inf
    first = chain.initial[0]
    least = float(first[first > 0] @ time[first > 0])
    if not lost_in_all:
        return least, least
    space = chain.space
    clean = space.guard_states()
    worst, rest = float(lost[clean].max()), longest_rest(chain.problem)
    longest = longest_life(chain.problem)
    if space.has_all_guard_states and worst <= 0.5 and all(x.operator != "not" for x in chain.problem.gates):
        longest = min(longest, rest + (float(time[clean].max()) + worst * rest) / (1 - worst))
    return least, least + lost_in_all * longest


def _start(chain: Chain) -> _FlightNode:
    again = chain.problem.metric == "mttf"
    here = chain.identity() if again else chain.initial[0][None]
    node = _FlightNode({}, chain.no_exits(here.shape[0]), chain.no_gains(here.shape[0]))
    for target, chance in chain.problem.start:
        _branch(chain, node, None, target, here * float(chance))
    return node


def _stage(chain: Chain, stage: int) -> _FlightNode:
    execution = chain.execution(stage)
    node = _FlightNode({}, execution.exits.copy(), execution.gains.copy())
    for target, chances in chain.branches(stage).items():
        _branch(chain, node, stage, target, scaled(execution.stay, columns=chances))
    return node


def _branch(chain: Chain, node: _FlightNode, stage: int | None, target: int | None, matrix: Matrix) -> None:
    if target is not None:
        node.add(target, matrix)
        node.gains += matrix @ chain.onset(target, stage)
    elif chain.problem.metric == "mttf":
        node.add(_START, matrix)
    else:
        node.exits[:, FINISHED] += matrix.sum(axis=1)
