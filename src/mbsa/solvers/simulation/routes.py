"""Sets of chance events that may lead to an end state, read backwards from the guards.

They only tell the pilots where to look: a wrong or missing one changes the effort, not the expected value.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from mbsa.analysis.expressions import (
    TRUE,
    Constant,
    Expression,
    InState,
    Operation,
    Value,
    is_condition,
    nodes,
    operation,
    substitute,
)
from mbsa.core.settings import Deadline
from mbsa.solvers.simulation.program import Program

Route = frozenset[int]
_KEPT, _ROUNDS = 12, 30


def likely_routes(
    program: Program, chances: Mapping[int, float], deadline: Deadline
) -> dict[int, list[Route]]:
    """By end state, a few for each transition into it; the likeliest by the rough `chances` come first."""
    search = _Search(program, chances)
    # Each round starts afresh, since a count of parts that are not yet reached seems to need nothing.
    for _ in range(_ROUNDS):
        deadline.check()
        found: dict[Expression, list[Route]] = defaultdict(list)
        ends: dict[int, list[Route]] = defaultdict(list)
        for index, machine in enumerate(program.machines):
            found[InState(index, machine.initial)].append(Route())
        for index, variable in enumerate(program.variables):
            found[Value(index)] += search.of(variable.rate) if variable.rate else []
        for index, event in enumerate(program.events):
            routes = [route | {index} if event.random else route for route in search.of(event.guard)]
            for changed, _ in event.effects:
                found[Value(changed)] += routes
            if event.machine >= 0:
                found[InState(event.machine, event.target)] += routes
                ends[program.machines[event.machine].outcomes[event.target]] += filter(None, routes)
        before, search.into = search.into, {place: search.minimal(each) for place, each in found.items()}
        if search.into == before:
            break
    return {end: search.ranked(routes) for end, routes in ends.items() if end >= 0}


class _Search:
    def __init__(self, program: Program, chances: Mapping[int, float]) -> None:
        self.program = program
        self.costs = {index: -math.log(min(chance, 0.9)) for index, chance in chances.items()}
        self.into: dict[Expression, list[Route]] = {}

    def ranked(self, routes: Iterable[Route]) -> list[Route]:
        return sorted(set(routes), key=lambda x: (math.fsum(self.costs[at] for at in x), sorted(x)))

    def best(self, routes: Iterable[Route]) -> list[Route]:
        return self.ranked(routes)[:_KEPT]

    def minimal(self, routes: Iterable[Route]) -> list[Route]:
        """Without the detours through repairs."""
        kept: list[Route] = []
        for route in self.ranked(routes):
            if len(kept) < _KEPT and not any(other <= route for other in kept):
                kept.append(route)
        return kept

    def _at_start(self, node: Expression) -> float | None:
        if isinstance(node, InState):
            return node.state == self.program.machines[node.machine].initial
        return self.program.variables[node.variable].initial if isinstance(node, Value) else None

    def of(self, expression: Expression) -> list[Route]:
        match expression:
            case Constant(False):
                return []
            case InState():
                return self.into.get(expression, [])
            case Operation("or", operands):
                return self.best(route for each in operands for route in self.of(each))
            case Operation("and", operands):
                routes = [Route()]
                for each in map(self.of, operands):
                    routes = self.best(one | other for one in routes for other in each)
                return routes
            case Operation() if is_condition(expression) and substitute(expression, self._at_start) == TRUE:
                return [Route()]
            case Operation("not", (Operation("and" | "or" as name, operands),)):
                opposites = (operation("not", each) for each in operands)
                return self.of(operation("or" if name == "and" else "and", *opposites))
            case Operation("not", (Operation("not", (operand,)),)):
                return self.of(operand)
            case Operation("not", (InState(machine, state),)):
                others = (x for x in self.into if isinstance(x, InState) and x.machine == machine)
                return self.best(route for x in others if x.state != state for route in self.into[x])
        # Of a count or a threshold, all that bears on it.
        leaves = (node for node in nodes(expression) if isinstance(node, InState | Value))
        return [Route(index for leaf in leaves for route in self.into.get(leaf, ()) for index in route)]
