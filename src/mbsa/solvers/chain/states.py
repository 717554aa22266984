"""The fault combinations that a chain tracks, and the moves between them.

With a limit on simultaneous faults, a move past it is *lost*: its probability is kept apart, and is all that
separates the lower bound from the upper one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from mbsa.analysis.problem import Lump, Problem, in_turn, rivals_of
from mbsa.core.settings import Deadline
from mbsa.solvers.chain.modules import ModularProblem
from mbsa.solvers.markov.operators import TooLarge, Vector
from mbsa.solvers.markov.uniformisation import exponential

if TYPE_CHECKING:
    from mbsa.solvers.chain.spectrum import Spectrum

LOST = -1
_MAX_GUARD_STATES = 64
_MAX_CELLS = 40_000_000


@dataclass(frozen=True)
class Moves:
    """Parallel arrays. A move that may break a module is split in two by `weight`."""

    variable: Vector
    source: Vector
    before: Vector
    after: Vector
    weight: Vector
    target: Vector

    def __getitem__(self, chosen: Vector | slice) -> Moves:
        return Moves(*(column[chosen] for column in vars(self).values()))

    @staticmethod
    def join(pieces: Sequence[Moves]) -> Moves:
        return Moves(*map(np.concatenate, zip(*(vars(piece).values() for piece in pieces), strict=True)))


def evaluate(problem: Problem, states: Vector, for_good: bool = False) -> list[Vector]:
    """Every node's value in each state. With `for_good`, only what further faults cannot undo is true."""
    values = list(np.ascontiguousarray(states.T[: len(problem.variables)]))
    for gate in problem.gates:
        total = np.zeros(len(states), dtype=np.int32)
        for node in gate.inputs:
            total += values[node]
        values.append((total == 0) & (not for_good) if gate.operator == "not" else total >= gate.needed)
    return values


def paces(variable: Lump, values: Sequence[Vector]) -> Any:
    """The factor on a variable's rate in each state, given the values of the nodes."""
    return (
        np.max([values[gate] * x for gate, x in variable.conditions], axis=0) if variable.conditions else 1.0
    )


def group_matrix(
    problem: Problem, group: list[int], stage: int, seconds: Fraction, sudden: list[float]
) -> Vector:
    """One tick of variables that depend on each other. States count in binary, the first variable highest."""
    every = np.arange(2 ** len(group))
    states = np.zeros((len(every), len(problem.variables)), dtype=np.int32)
    states[:, group] = every[:, None] >> np.arange(len(group))[::-1] & 1
    values, rates = evaluate(problem, states), np.zeros((len(every),) * 2)
    struck, hazards = np.eye(len(every)), in_turn([problem.variables[node] for node in group], sudden)
    for place, (node, hazard) in enumerate(zip(group, hazards, strict=True)):
        variable, bit = problem.variables[node], len(every) >> place + 1
        sound = ~states[:, rivals_of(problem.variables, node)].any(axis=1)
        flow = sound * paces(variable, values) * (variable.rates[stage] * float(seconds) / 3600)
        rates[every, every | bit] += flow
        struck[:, every[sound] | bit] -= struck[:, sound] * math.expm1(-hazard)
        struck[:, sound] *= math.exp(-hazard)
    return struck @ exponential(rates, len(group))


class StateSpace:
    """State 0 is free of faults. `matters` tells for each state which variables can still make a difference."""

    def __init__(
        self,
        modular: ModularProblem,
        spectra: Sequence[Spectrum],
        limit: int | None,
        max_states: int,
        deadline: Deadline,
    ) -> None:
        self.problem = problem = modular.problem
        self._limit = math.inf if limit is None else limit
        self._modules = [
            (module, spectrum, spectrum.table(limit or 0, deadline))
            for module, spectrum in zip(modular.modules, spectra, strict=True)
        ]
        self.counters = {module.counter: module.failed for module in modular.modules}
        count = len(problem.variables)
        steering = {node for node in problem.steering() if node < count}
        for module in modular.modules:
            if module.failed in steering:
                steering |= {module.counter, *module.columns}
        self.steering = np.isin(np.arange(count), list(steering))
        few = math.prod(problem.variables[node].cap + 1 for node in steering) <= _MAX_GUARD_STATES
        self.has_all_guard_states = few and steering.isdisjoint(self.counters)
        free = {*self.counters.values(), *(steering - self.counters.keys() if few else ())}
        self._limited = np.array([node not in free for node in range(count)], dtype=np.int32)
        self._lasting = np.array([variable.recovery.permanent for variable in problem.variables], dtype=bool)
        self.tops = [self._top(node, node in free) for node in range(count)]
        self._hidden_values = np.array(self.tops, dtype=np.int32) * self._lasting
        self._hidden_values[list(self.counters)] = 0
        self._explore(max_states, deadline)

    def guard_states(self) -> Vector:
        """The states that faults under the guards reach by themselves."""
        steered = [self.moves[node] for node in np.flatnonzero(self.steering)]
        reached, before = np.arange(len(self.states)) == 0, 0
        while before < (before := int(reached.sum())):
            for moves in steered:
                reached[moves.target[reached[moves.source] & (moves.target != LOST)]] = True
        return reached

    def _top(self, node: int, free: bool) -> int:
        """A variable's highest value, which stands for that many or more."""
        cap = math.inf if node in self.counters else self.problem.variables[node].cap
        return int(cap if free else min(cap, self._limit + 1))

    def _explore(self, max_states: int, deadline: Deadline) -> None:
        frontier = np.zeros(
            (1, len(self.tops)), dtype=np.int16 if max(self.tops, default=0) < 2**15 else np.int32
        )
        matters, _ = self._settle(frontier)
        hidden = np.zeros(1, dtype=np.int64)
        number = {frontier.tobytes(): 0}
        layers: list[Vector] = []
        mattering: list[Vector] = []
        found: list[Moves] = []
        while len(frontier):
            deadline.check()
            first = sum(map(len, layers))
            layers.append(frontier)
            mattering.append(matters)
            moves, reached, hidden, lost = self._expand(frontier, matters, hidden)
            keys = (
                reached.view(f"V{reached.shape[1] * reached.itemsize}").ravel().tolist()
                if reached.size
                else []
            )
            known = len(number)
            targets = np.array([number.setdefault(key, len(number)) for key in keys], dtype=np.int64)
            if len(number) > max_states:
                raise TooLarge("the chain of fault combinations has too many states")
            found += [replace(moves, target=targets, source=moves.source + first)]
            found += [replace(lost, source=lost.source + first)]
            numbers, places = np.unique(targets, return_index=True)
            fresh = places[numbers >= known]
            frontier, hidden = reached[fresh], hidden[fresh]
            matters, _ = self._settle(frontier)
        self.states, self.matters = np.concatenate(layers), np.concatenate(mattering)
        moves = Moves.join(found)
        self.is_complete = bool(np.all(moves.target != LOST))
        moves = moves[np.argsort(moves.variable, kind="stable")]
        edges = np.searchsorted(moves.variable, np.arange(len(self.tops) + 1))
        self.moves = [moves[edges[node] : edges[node + 1]] for node in range(len(self.tops))]

    def _candidates(self, states: Vector, matters: Vector) -> Iterator[Moves]:
        yield Moves(*[np.zeros(0, dtype=np.int64)] * 6)
        total = 0
        for node, top in enumerate(self.tops):
            if node in self.counters.values():
                continue
            values, now = np.arange(top + 1), states[:, node, None]
            if (total := total + len(states) * top) > _MAX_CELLS // 4:
                raise TooLarge("the chain has too many transitions")
            differs = values > now if self._lasting[node] else values != now
            source, after = np.nonzero(differs & matters[:, node, None])
            same = np.ones(len(source), dtype=np.int64)
            yield Moves(same * node, source, states[source, node], after, same * 1.0, same * LOST)

    def _expand(self, states: Vector, matters: Vector, hidden: Vector) -> tuple[Moves, Vector, Vector, Moves]:
        """The moves that stay within the limit, the states that they reach, and the moves that are lost.

        With each state goes the number of its `hidden` faults. They count towards the limit while a gate that
        they keep true still matters, or channels with a shared supply could fail in any number.
        """
        moves = Moves.join(list(self._candidates(states, matters)))
        lost, faults = [], (states * matters) @ self._limited + hidden
        if len(moves.source) * states.shape[1] > _MAX_CELLS:
            # Too many to look at each: a move past the limit is lost even if it would settle the matter.
            added = (moves.after - moves.before) * self._limited[moves.variable]
            past = faults[moves.source] + added > self._limit
            lost, moves = [moves[past]], moves[~past]
            if len(moves.source) * states.shape[1] > _MAX_CELLS:
                raise TooLarge("the chain has too many transitions")
        reached = states[moves.source]
        reached[np.arange(len(reached)), moves.variable] = moves.after
        moves, reached = self._break_modules(states, moves, reached)
        total = faults[moves.source] + (moves.after - moves.before) * self._limited[moves.variable]
        matters, stuck = self._settle(reached)
        visible = (matters * reached) @ self._limited
        hidden = np.clip(total - visible, 0, stuck)
        kept = visible + hidden <= self._limit
        return (
            moves[kept],
            np.ascontiguousarray(reached[kept]),
            hidden[kept],
            Moves.join([*lost, moves[~kept]]),
        )

    def _break_modules(self, states: Vector, moves: Moves, reached: Vector) -> tuple[Moves, Vector]:
        for module, spectrum, table in self._modules:
            columns = list(module.columns)
            risky = np.isin(moves.variable, [module.counter, *columns]) & (reached[:, module.failed] == 0)
            # The states from before this move; another module's split changes none of this one's columns.
            old, new = states[moves.source[risky]], reached[risky]
            before, after = (
                table[
                    spectrum.row(rows[:, columns]), :, np.minimum(rows[:, module.counter], table.shape[2] - 1)
                ]
                for rows in (old, new)
            )
            # Of the two equal differences, the one between the smaller numbers is the accurate one.
            breaks = np.where(after[:, 0] < 0.5, after[:, 0] - before[:, 0], before[:, 1] - after[:, 1])
            breaks = np.where(breaks > 1e-14 * np.minimum(after[:, 0], before[:, 1]), breaks, 0)
            total = breaks + after[:, 1]
            holds, broken = np.ones(len(reached)), moves[risky]
            holds[risky] = np.divide(after[:, 1], total, out=np.zeros_like(total), where=total > 0)
            broken = replace(
                broken,
                weight=broken.weight * np.divide(breaks, total, out=np.ones_like(total), where=total > 0),
            )
            new[:, module.failed], new[:, module.counter] = 1, 0
            moves = Moves.join([replace(moves, weight=moves.weight * holds), broken])
            possible = moves.weight > 0
            moves, reached = moves[possible], np.concatenate([reached, new])[possible]
        return moves, reached

    def _settle(self, states: Vector) -> tuple[Vector, Vector]:
        """Make states equal that differ only in faults which can no longer matter.

        Returns what still can, and how many inner gates that matter are true for good.

        A gate that permanent faults keep true for good hides its inputs. Hidden permanent faults all count as
        active, which keeps it true; hidden recovering ones and counts of shocks as 0.
        """
        problem, count = self.problem, len(self.tops)
        for_good = evaluate(problem, states * self._lasting, for_good=True)
        needed = np.zeros((len(for_good), len(states)), dtype=bool)
        needed[roots := problem.roots()] = True
        stuck = np.zeros(len(states), dtype=np.int64)
        for node in reversed(range(count, len(for_good))):
            stuck += needed[node] & for_good[node] & (node not in roots)
            needed[list(problem.inputs(node))] |= needed[node] & ~for_good[node]
        for module, *_ in self._modules:
            needed[[module.counter, *module.columns]] |= needed[module.failed] & (
                states[:, module.failed] == 0
            )
        matters = needed[:count].T
        np.copyto(states, self._hidden_values, where=~matters, casting="unsafe")
        return matters, stuck
