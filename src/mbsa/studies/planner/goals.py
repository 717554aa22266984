"""The binary and the multi-state planner: machines driven by function outcomes and by sub-goals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from mbsa.analysis.expressions import InState
from mbsa.readers.behaviour.planning import SubGoal
from mbsa.studies.planner.domain import Domain, PartTransition
from mbsa.studies.planner.graph import Stops, stop_of
from mbsa.studies.planner.scenario import Step
from mbsa.studies.planner.visits import Entries, visit_limits

Condition = Callable[[Sequence[int], Fraction, frozenset[str]], bool]
"""Of the machines' states, the time and the landmarks."""


class Way(NamedTuple):
    """One way to take a transition, with the parts that work and that fail in it as bit sets."""

    step: Step
    works: int = 0
    fails: int = 0


@dataclass(frozen=True, eq=False)
class Move:
    arrow: PartTransition
    ways: Sequence[Way]
    guard: Condition | None = None
    duration: Fraction = Fraction(0)


class _Reach(NamedTuple):
    machine: int
    state: int
    importance: float
    tally: Entries | None = None


class _Finish(NamedTuple):
    move: Move
    importance: float


class _Node(NamedTuple):
    states: tuple[int, ...]
    tallies: tuple[Entries, ...]
    time: Fraction | int = 0
    landmarks: frozenset[str] = frozenset()
    failed: int = 0
    agenda: tuple[SubGoal | _Reach | _Finish, ...] = ()
    stop: tuple[str, ...] | None = None


class GoalGraph:
    """Machines that no sub-goal names move freely; the others move only to meet a sub-goal."""

    def __init__(self, domain: Domain, moves: Sequence[Move], stops: Stops, revisits: int) -> None:
        self._stops, self._visits = stops, visit_limits(domain, revisits)
        self._from: list[dict[int, list[Move]]] = [{} for _ in domain.machines]
        for move in moves:
            self._from[move.arrow.source.machine].setdefault(move.arrow.source.state, []).append(move)
        goals = [goal for move in moves for goal in move.arrow.sub_goals]
        driven = {each.machine for goal in goals for wanted in goal.alternatives for each in wanted}
        self._free = [machine for machine in range(len(domain.machines)) if machine not in driven]
        self._needs: dict[tuple[int, ...], int] = {}
        states = domain.initial
        self.start = _Node(states, tuple(self._visits[each].begin(states[each]) for each in self._free))

    def states(self, node: _Node) -> Sequence[int]:
        return node.states

    def ends(self, node: _Node) -> Sequence[str]:
        return node.stop or ()

    def moves(self, node: _Node) -> Iterator[tuple[Step | None, _Node]]:
        if node.stop is not None:
            return
        if not node.agenda:
            for at, machine in enumerate(self._free):
                for move, tally in self._open(node, machine, node.tallies[at]):
                    tallies = (*node.tallies[:at], tally, *node.tallies[at + 1 :])
                    yield from self._begin(node._replace(tallies=tallies), _Finish(move, 1.0))
            return
        task, rest = node.agenda[0], node._replace(agenda=node.agenda[1:])
        if isinstance(task, _Finish):
            yield from self._finish(rest, task)
        elif isinstance(task, SubGoal):
            for wanted in task.alternatives:
                tasks = (_Reach(each.machine, each.state, task.importance) for each in wanted)
                yield None, rest._replace(agenda=(*tasks, *rest.agenda))
        elif (state := node.states[task.machine]) == task.state:
            yield None, rest
        elif task.state in self._visits[task.machine].ahead(state):
            before = self._visits[task.machine].begin(state) if task.tally is None else task.tally
            for move, tally in self._open(node, task.machine, before):
                if InState(task.machine, task.state) in move.arrow.moves:
                    yield from self._begin(rest, _Finish(move, task.importance))
                else:
                    further = rest._replace(agenda=(task._replace(tally=tally), *rest.agenda))
                    yield from self._begin(further, _Finish(move, 1.0))

    def _open(self, node: _Node, machine: int, before: Entries) -> Iterator[tuple[Move, Entries]]:
        for move in self._from[machine].get(node.states[machine], ()):
            if move.guard and not move.guard(node.states, Fraction(node.time), node.landmarks):
                continue
            if (tally := self._visits[machine].take(before, move.arrow)) is not None:
                yield move, tally

    def _begin(self, node: _Node, task: _Finish) -> Iterator[tuple[Step | None, _Node]]:
        move = task.move
        if move.arrow.condition or move.arrow.sub_goals:
            agenda = (*move.arrow.sub_goals, task, *node.agenda)
            yield move.arrow.condition, node._replace(agenda=agenda)
        else:
            yield from self._finish(node, task)

    def _finish(self, node: _Node, task: _Finish) -> Iterator[tuple[Step, _Node]]:
        move, importance = task
        entered = {each.machine: each.state for each in move.arrow.moves}
        states = tuple(entered.get(machine, state) for machine, state in enumerate(node.states))
        stop = stop_of(self._stops, move.arrow.moves)
        time = node.time + move.duration if move.duration else node.time
        landmarks, needed = node.landmarks.union(move.arrow.step.landmarks), self._needed(states)
        for step, works, fails in move.ways:
            if not works & node.failed:
                failed = (node.failed | fails) & needed
                after = _Node(states, node.tallies, time, landmarks, failed, node.agenda, stop)
                yield step if importance == 1 else replace(step, importance=importance), after

    def _needed(self, states: tuple[int, ...]) -> int:
        """The parts that a later step may need to work: only their failures have to be remembered."""
        if states not in self._needs:
            needed = 0
            for machine, state in enumerate(states):
                for source in {state, *self._visits[machine].ahead(state)}:
                    for move in self._from[machine].get(source, ()):
                        for way in move.ways:
                            needed |= way.works
            self._needs[states] = needed
        return self._needs[states]
