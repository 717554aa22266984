"""The generalised event sequence diagram: scenarios merged where they begin alike (Nejad's Figure 30)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mbsa.studies.planner.scenario import Scenario


class Symbol(NamedTuple):
    kind: Literal["event", "condition", "state", "end"]
    text: str


@dataclass
class SequenceBranch:
    """A run of symbols with no fork in it. Its parent is an earlier branch, or None at the top."""

    parent: int | None
    symbols: list[Symbol] = field(default_factory=list)
    scenarios: list[int] = field(default_factory=list)
    """The numbers, from 1, of the sequences that stop at its last symbol."""


@dataclass
class _Fork:
    children: dict[Symbol, _Fork] = field(default_factory=dict)
    scenarios: list[int] = field(default_factory=list)


def merge(sequences: Iterable[Iterable[Symbol]]) -> list[SequenceBranch]:
    """The tree as a flat list, parents first. A symbol with a single follower shares its branch."""
    root = _Fork()
    for number, sequence in enumerate(sequences, 1):
        fork = root
        for symbol in sequence:
            fork = fork.children.get(symbol) or fork.children.setdefault(symbol, _Fork())
        fork.scenarios.append(number)
    branches: list[SequenceBranch] = []
    pending: list[tuple[int | None, Symbol, _Fork]] = [
        (None, *each) for each in reversed(root.children.items())
    ]
    while pending:
        parent, symbol, fork = pending.pop()
        symbols = [symbol]
        while len(fork.children) == 1 and not fork.scenarios:
            ((symbol, fork),) = fork.children.items()
            symbols.append(symbol)
        pending += [(len(branches), *each) for each in reversed(fork.children.items())]
        branches.append(SequenceBranch(parent, symbols, fork.scenarios))
    return branches


def symbols(scenario: Scenario, system: str, start: str) -> Iterator[Symbol]:
    """The parts other than `system` are named; `start` is the state in which every scenario begins."""
    yield Symbol("state", start)
    for step in scenario.steps:
        owner = "" if step.part == system else f"{step.part}: "
        if step.kind == "condition":
            yield Symbol("condition", owner + step.name)
            continue
        if lines := [step.name] * bool(step.name) + step.notes():
            yield Symbol("event", owner + "\n".join(lines))
        if step is not scenario.steps[-1] or step.target != scenario.end_state:
            yield Symbol("state", owner + step.target)
    yield Symbol("end", scenario.end_state)
