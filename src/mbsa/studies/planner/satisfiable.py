"""Whether a guard can hold, by trying the cases that it tells apart."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise

from mbsa.analysis.expressions import (
    COMPARISONS,
    Clock,
    Constant,
    Expression,
    Extension,
    InPhase,
    InState,
    Operation,
    Value,
    nodes,
    substitute,
)

_MOST_CASES = 500
Case = Callable[[Expression], float | None]


def can_hold(guard: Expression, states: Sequence[Collection[int]], landmarks: Collection[str]) -> bool:
    """With each machine in one of its `states`, and at most these landmarks set. True when in doubt."""
    pending, seen = [guard], {guard}
    while pending and len(seen) < _MOST_CASES:
        rest = pending.pop()
        if isinstance(rest, Constant):
            if rest.value:
                return True
            continue
        for case in _cases(rest, states, landmarks):
            if (simpler := substitute(rest, case)) not in seen:
                seen.add(simpler)
                pending.append(simpler)
    return bool(pending)


def against_constant(node: Expression) -> tuple[Value | Clock, float] | None:
    """The two sides of a comparison such as `level > 3` or `3 < level`."""
    if isinstance(node, Operation) and node.operator in COMPARISONS:
        for quantity, limit in (node.operands, node.operands[::-1]):
            if isinstance(quantity, Value | Clock) and isinstance(limit, Constant):
                return quantity, limit.value
    return None


def _cases(
    guard: Expression, states: Sequence[Collection[int]], landmarks: Collection[str]
) -> Iterator[Case]:
    found = list(nodes(guard))

    def one_of(group: Sequence[Expression], chosen: Expression | None) -> Case:
        return lambda node: node == chosen if node in group else None

    def setting(leaf: Expression, value: float) -> Case:
        return lambda node: value if node == leaf else None

    match next((node for node in found if isinstance(node, InState | InPhase | Extension)), None):
        case InState(machine=machine):
            group = [node for node in found if isinstance(node, InState) and node.machine == machine]
            yield from (one_of(group, InState(machine, state)) for state in states[machine])
        case InPhase():
            phases = [node for node in found if isinstance(node, InPhase)]
            yield from (one_of(phases, phase) for phase in (None, *phases))
        case Extension(function, name) as leaf:
            yield from (
                setting(leaf, value) for value in {False, function != "landmark" or name in landmarks}
            )
        case _:
            # The last comparison has no other one inside it.
            test = [node for node in found if isinstance(node, Operation) and node.operator in COMPARISONS][
                -1
            ]
            if not (sides := against_constant(test)):
                yield from (setting(test, value) for value in (False, True))
                return
            tests = {
                node: each[1] for node in found if (each := against_constant(node)) and each[0] == sides[0]
            }
            marks = sorted({0.0, *tests.values()})
            between = [low / 2 + high / 2 for low, high in pairwise(marks)]
            for value in (-sys.float_info.max, *marks, *between, sys.float_info.max):
                if value >= 0 or not isinstance(sides[0], Clock):
                    results = {node: substitute(node, setting(sides[0], value)) for node in tests}
                    yield results.get  # type: ignore[misc]
