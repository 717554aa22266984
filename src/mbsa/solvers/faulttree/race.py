"""Builds the diagram of a logic by letting orders of variables compete on a growing budget.

The budget counts nodes and steps, not seconds, so the load of the machine does not decide which order wins.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from mbsa.analysis.logic import Logic
from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.diagram import Attempt, Built, Compiled, Diagram, joined
from mbsa.solvers.faulttree.managers import can_sift
from mbsa.solvers.faulttree.ordering import TreePart, spans_of

_FIRST_TRY = 2**15
# The nodes that each order may hold at first, and how that grows from try to try.
_FIRST_ROUND, _GROWTH = 2**17, 4
_STEPS_PER_NODE, _SIFTING_STEPS_PER_NODE = 8, 32
_MOST_HANDICAP = 64
# Past this size, trying the other orders costs less than a smaller diagram saves later.
_WORTH_ANOTHER_TRY = 30_000


def compile_parts(parts: Sequence[TreePart], budget: Budget) -> Compiled:
    """Most trees are small as they are declared. Only for the others does each large part get a race of its own."""
    spans = spans_of(parts)
    logic, wanted = parts[0].logic, [root for part in [*parts[1:], parts[0]] for root in part.roots]
    first = Attempt(logic, wanted, [key for part in parts for key in part.declared])
    if diagram := _as_declared(first, budget):
        return Compiled(diagram, first.order, spans)
    small = [part for part in parts if part.is_small]
    large = [part for part in parts if not part.is_small]
    small_roots = [Logic.FALSE, Logic.TRUE, *(root for part in small for root in part.roots)]
    rest = Attempt(logic, small_roots, [key for part in small for key in part.declared])
    pieces = [(budget.run(partial(rest.diagram, budget), _FIRST_TRY, len(rest.order)), rest.order)]
    pieces += (budget.on_own_stack(partial(_winner, part, budget), len(part.groups)) for part in large)
    rank = {key: level for _, order in pieces for level, key in enumerate(order)}
    order = [key for part in parts for key in sorted(part.groups, key=rank.__getitem__)]
    levels = {key: level for level, key in enumerate(order)}
    diagram = joined([(piece, [levels[key] for key in own]) for piece, own in pieces], len(order))
    roots = dict(zip([*small_roots, *(n for part in large for n in part.roots)], diagram.roots, strict=True))
    return Compiled(replace(diagram, roots=[roots[root] for root in wanted]), order, spans)


def _as_declared(attempt: Attempt, budget: Budget) -> Diagram | None:
    gates = (attempt.logic.nodes[number] for number in attempt.nodes)
    least = sum(
        len(gate.inputs) * max(1, min(gate.minimum, len(gate.inputs) - gate.minimum)) for gate in gates
    )
    nodes = min(_FIRST_TRY + 4 * least, budget.most_nodes)
    with suppress(MemoryError):
        work = partial(attempt.diagram, budget, nodes, _STEPS_PER_NODE * nodes)
        return budget.on_own_stack(work, len(attempt.order))
    return None


def _winner(part: TreePart, budget: Budget) -> tuple[Diagram, Sequence[Hashable]]:
    built = _race(part, budget)
    return built.flattened(budget), built.order


def _race(part: TreePart, budget: Budget) -> Built:
    """All fixed orders get a first round. After it, the further an order came, the sooner it gets more nodes."""
    most = budget.most_nodes
    first = min(_FIRST_ROUND, most)
    fixed = [Attempt(part.logic, part.roots, order) for order in dict.fromkeys(part.candidates())]
    if built := _smallest(fixed, first, budget):
        return built
    leader = max(fixed, key=lambda attempt: (attempt.progress, -attempt.load))
    progress, load = leader.progress, leader.load

    def handicap(attempt: Attempt) -> float:
        """How many times as many nodes the leader gets."""
        if attempt.progress == progress:
            return 1 if attempt is leader else min(_MOST_HANDICAP, 2 * ((attempt.load + 1) / (load + 1)) ** 2)
        return min(_MOST_HANDICAP, 4 ** (1 + 8 * max(0, progress - attempt.progress)))

    handicaps = {attempt: handicap(attempt) for attempt in fixed}
    allowed = dict.fromkeys(fixed if first < most else [], _GROWTH * first)
    if can_sift():
        sifting = Attempt(part.logic, part.roots, leader.order, part.blocks(leader.order))
        handicaps[sifting], allowed[sifting] = _GROWTH + 1, first
    while allowed:
        attempt = min(allowed, key=lambda each: allowed[each] * handicaps[each])
        nodes = allowed.pop(attempt)
        # Only the leader gets all the nodes there are, so that a hopeless tree is given up soon.
        if nodes > first and min(nodes, most) * handicaps[attempt] >= 2 * most:
            continue
        steps = nodes * (_SIFTING_STEPS_PER_NODE if attempt.blocks else _STEPS_PER_NODE)
        with suppress(MemoryError):
            return attempt.build(min(nodes, most), budget, steps)
        if nodes < most:
            allowed[attempt] = _GROWTH * nodes
        if attempt.blocks and nodes == first:
            handicaps[attempt] = max(_GROWTH, handicap(attempt))
    raise budget.exceeded()


def _smallest(attempts: Sequence[Attempt], nodes: int, budget: Budget) -> Built | None:
    best = None
    for attempt in attempts:
        with suppress(MemoryError):
            built = attempt.build(nodes, budget, _STEPS_PER_NODE * nodes)
            if best is None or built.size < best.size:
                best = built
            if best.size < _WORTH_ANOTHER_TRY:
                break
            nodes = min(nodes, 2 * best.size)
    return best
