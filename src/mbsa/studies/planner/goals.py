"""The binary and the multi-state planner: machines driven by function outcomes and by sub-goals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from mbsa.studies.planner.scenario import Step
from mbsa.studies.planner.visits import Tally, Visits

Condition = Callable[[Sequence[int], Fraction, frozenset[str]], bool]
"""Of the machines' states, the time and the landmarks."""


class Way(NamedTuple):
    """One way to take a transition, with the parts that work and that fail in it as bit sets."""

    step: Step
    works: int = 0
    fails: int = 0


@dataclass(frozen=True, eq=False)
class SubGoal:
    alternatives: Sequence[Sequence[tuple[int, int]]]
    """Each lists machines with the states to bring them to, in order."""
    importance: float = 1.0


@dataclass(frozen=True, eq=False)
class Move:
    source: int
    target: int
    ways: Sequence[Way]
    guard: tuple[Condition, Step] | None = None
    sub_goals: Sequence[SubGoal] = ()
    duration: Fraction = Fraction(0)
    landmarks: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Chart:
    initial: int
    moves: Sequence[Move]
    stops: Mapping[int, str | None] = field(default_factory=dict)
    """Where a scenario stops: the end state's name, or None for one that was not asked for."""
    choices: frozenset[int] = frozenset()


class _Reach(NamedTuple):
    machine: int
    state: int
    importance: float
    tally: Tally | None = None


class _Finish(NamedTuple):
    machine: int
    move: Move
    importance: float


class _Node(NamedTuple):
    states: tuple[int, ...]
    tallies: tuple[Tally, ...]
    time: Fraction | int = 0
    landmarks: frozenset[str] = frozenset()
    failed: int = 0
    agenda: tuple[SubGoal | _Reach | _Finish, ...] = ()
    stop: tuple[str, ...] | None = None


class GoalGraph:
    """Machines that no sub-goal names move freely; the others move only to meet a sub-goal."""

    def __init__(self, charts: Sequence[Chart], revisits: int) -> None:
        self._charts = charts
        self._visits = [
            Visits(((m.source, m.target) for m in chart.moves), revisits, chart.choices) for chart in charts
        ]
        self._from: list[dict[int, list[Move]]] = [{} for _ in charts]
        for leaving, chart in zip(self._from, charts, strict=True):
            for move in chart.moves:
                leaving.setdefault(move.source, []).append(move)
        goals = [goal for chart in charts for move in chart.moves for goal in move.sub_goals]
        driven = {machine for goal in goals for wanted in goal.alternatives for machine, _ in wanted}
        self._free = [machine for machine in range(len(charts)) if machine not in driven]
        self._needs: dict[tuple[int, ...], int] = {}
        states = tuple(chart.initial for chart in charts)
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
                    yield from self._begin(node._replace(tallies=tallies), _Finish(machine, move, 1.0))
            return
        task, rest = node.agenda[0], node._replace(agenda=node.agenda[1:])
        if isinstance(task, _Finish):
            yield from self._finish(rest, task)
        elif isinstance(task, SubGoal):
            for wanted in task.alternatives:
                tasks = (_Reach(machine, state, task.importance) for machine, state in wanted)
                yield None, rest._replace(agenda=(*tasks, *rest.agenda))
        elif (state := node.states[task.machine]) == task.state:
            yield None, rest
        elif task.state in self._visits[task.machine].ahead(state):
            before = self._visits[task.machine].begin(state) if task.tally is None else task.tally
            for move, tally in self._open(node, task.machine, before):
                if move.target == task.state:
                    yield from self._begin(rest, _Finish(task.machine, move, task.importance))
                else:
                    further = rest._replace(agenda=(task._replace(tally=tally), *rest.agenda))
                    yield from self._begin(further, _Finish(task.machine, move, 1.0))

    def _open(self, node: _Node, machine: int, before: Tally) -> Iterator[tuple[Move, Tally]]:
        for move in self._from[machine].get(node.states[machine], ()):
            if move.guard and not move.guard[0](node.states, Fraction(node.time), node.landmarks):
                continue
            if (tally := self._visits[machine].enter(before, move.target)) is not None:
                yield move, tally

    def _begin(self, node: _Node, task: _Finish) -> Iterator[tuple[Step | None, _Node]]:
        move = task.move
        if move.guard or move.sub_goals:
            agenda = (*move.sub_goals, task, *node.agenda)
            yield move.guard[1] if move.guard else None, node._replace(agenda=agenda)
        else:
            yield from self._finish(node, task)

    def _finish(self, node: _Node, task: _Finish) -> Iterator[tuple[Step, _Node]]:
        machine, move, importance = task
        states = (*node.states[:machine], move.target, *node.states[machine + 1 :])
        stops, stop = self._charts[machine].stops, None
        if move.target in stops:
            stop = tuple(name for name in [stops[move.target]] if name is not None)
        time = node.time + move.duration if move.duration else node.time
        landmarks, needed = node.landmarks | move.landmarks, self._needed(states)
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
