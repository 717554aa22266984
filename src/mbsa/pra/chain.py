"""The Markov model of variables that depend on each other because spares wait. Storm builds its states."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline
from mbsa.pra.variables import Variable, Variables
from mbsa.solvers.markov.operators import Operator

Array = NDArray[Any]
Lump = tuple[Variable, ...]
"""Variables that matter only as "any of them"."""
MAX_STATES = 300_000
_MAX_DENSE = 1500
_LONG = 300.0


class Chain:
    """A distribution is an array by (state, history, sample). State 0 is the start."""

    lumps: Sequence[Lump]
    states: Array
    """By (state, lump): whether it has occurred."""
    moves: list[tuple[Array, Array, Array]]
    """By lump: the states that it leaves and enters, and the factor on its rate."""

    def reachable(self, start: Array) -> Array:
        reached, count = start.copy(), 0
        while count < (count := int(reached.sum())):
            for sources, targets, _ in self.moves:
                reached[targets] |= reached[sources]
        return reached

    def strike(self, chances: Array, lump: int, hazard: float) -> Array:
        """A demand, which takes no time."""
        sources, targets, _ = self.moves[lump]
        after = chances.copy()
        after[sources] *= math.exp(-hazard)
        after[targets] -= math.expm1(-hazard) * chances[sources]
        return after

    def age(self, chances: Array, hazards: Array, deadline: Deadline) -> Array:
        """`hazards` is rate × time by (lump, sample)."""
        if hazards.sum(axis=0).max() <= _LONG:
            return self._uniformised(chances, hazards, deadline)
        size = len(self.states)
        if size > _MAX_DENSE:
            raise Undecided(
                f"the rates in a standby model of {size:,} states are too high for the mission time"
            )
        after = np.empty_like(chances)
        for sample, column in enumerate(hazards.T):
            halvings = max(0, math.ceil(math.log2(column.sum() or 1)))
            short = self._uniformised(np.eye(size)[:, :, None], column[:, None] / 2.0**halvings, deadline)
            operator = Operator(short[:, :, 0].T.copy(), np.zeros((size, 1)), np.zeros((size, 1)))
            for _ in range(halvings):
                deadline.check()
                operator = operator.then(operator)
            after[:, :, sample] = operator.stay.T @ chances[:, :, sample]
        return after

    def _uniformised(self, chances: Array, hazards: Array, deadline: Deadline) -> Array:
        """A sum of non-negative terms, taken past the longest path so that rare states keep their digits."""
        flows = [
            factors[:, None, None] * row for (_, _, factors), row in zip(self.moves, hazards, strict=True)
        ]
        leaving = np.zeros((len(self.states), 1, hazards.shape[1]))
        for (sources, _, _), flow in zip(self.moves, flows, strict=True):
            leaving[sources] += flow
        pace = leaving.max(axis=0)
        term = chances * np.exp(-pace)
        total, fastest = term.copy(), float(pace.max())
        for jumps in range(1, math.ceil(len(self.lumps) + 16 + fastest + 10 * math.sqrt(fastest))):
            deadline.check()
            following = term * (pace - leaving)
            for (sources, targets, _), flow in zip(self.moves, flows, strict=True):
                following[targets] += term[sources] * flow
            term = following / jumps
            total += term
        return total


class ColdPair(Chain):
    """Equation 4, state by state. The lumps are the primary, the spare and, if it can fail, the swap."""

    def __init__(self, lumps: Sequence[Lump]) -> None:
        self.lumps = lumps
        self.states = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 0, 1], [1, 0, 1]], dtype=bool)[
            :, : len(lumps)
        ]
        ends = [([0, 3], [1, 4]), ([1], [2]), ([0, 1], [3, 4])][: len(lumps)]
        self.moves = [(np.array(a), np.array(b), np.ones(len(a))) for a, b in ends]

    def age(self, chances: Array, hazards: Array, deadline: Deadline) -> Array:
        if not np.array_equal(hazards[0], hazards[1]):
            raise Undecided("equation 4 needs a primary and a spare that age alike")
        x = hazards[0]
        survives, fails, small = np.exp(-x), -np.expm1(-x), np.minimum(x, 0.5)
        series = sum(small**k / math.factorial(k) for k in range(2, 20))
        both_fail = np.where(x < 0.5, survives * series, fails - x * survives)
        primary, spare, neither, doomed, stranded = chances
        return np.stack(
            [
                primary * survives,
                (primary * x + spare) * survives,
                primary * both_fail + spare * fails + neither,
                doomed * survives,
                doomed * fails + stranded,
            ]
        )


class StormChain(Chain):
    def __init__(self, lumps: Sequence[Lump], variables: Variables, max_states: int) -> None:
        self.lumps = lumps
        try:
            self.states, self.moves = _explore(
                to_prism(lumps, variables), len(lumps), min(max_states, MAX_STATES)
            )
        except Undecided as reason:
            if max_states < MAX_STATES or "--max-states" not in str(reason):
                raise
            raise Undecided(
                f"a standby group and what it shares need more than {MAX_STATES:,} states; "
                "model fewer spares, or share fewer parts between them"
            ) from None


def to_prism(lumps: Sequence[Lump], variables: Variables) -> str:
    from mbsa.core.templates import render

    logic = variables.logic
    ageing = [variables.ageing.get(lump[0], ()) for lump in lumps]
    index: dict[object, int] = {variable: at for at, lump in enumerate(lumps) for variable in lump}
    names, formulas = {0: "false", 1: "true"}, list[tuple[str, str]]()
    for number in logic.below(node for each in ageing for part in each for node, _ in part):
        node = logic.nodes[number]
        inputs = [names[child] for child in node.inputs]
        if node.kind == "event":
            names[number] = f"e{index[node.key]}"
        elif inputs:
            names[number] = f"g{len(formulas)}"
            formulas.append((names[number], _formula(node.kind, node.minimum, inputs)))
    factors = [
        _joined(
            "max", (" * ".join(f"({names[node]} ? 1 : {idle!r})" for node, idle in part) for part in each)
        )
        for each in ageing
    ]
    return render("standby.prism.j2", formulas=formulas, factors=factors)


def _joined(function: str, terms: Iterable[str]) -> str:
    given = list(terms) or ["1"]
    return given[0] if len(given) == 1 else f"{function}({', '.join(given)})"


def _formula(kind: str, minimum: int, inputs: list[str]) -> str:
    if kind == "not":
        return f"!{inputs[0]}"
    if kind == "at_least":
        return " + ".join(f"({each} ? 1 : 0)" for each in inputs) + f" >= {minimum}"
    return (" & " if kind == "and" else " | ").join(dict.fromkeys(inputs))


@lru_cache(maxsize=32)
def _explore(text: str, count: int, max_states: int) -> tuple[Array, list[tuple[Array, Array, Array]]]:
    from mbsa.solvers.markov.storm import build

    chain = build(text, [], max_states=max_states)
    assert chain.initial == 0
    states = np.stack([chain.labelled(f"occurred{at}") for at in range(count)], axis=1)
    matrix = chain.transitions().tocoo()
    moves = []
    for column in states.T:
        own = column[matrix.col] & ~column[matrix.row]
        moves.append((matrix.row[own], matrix.col[own], matrix.data[own]))
    return states, moves
