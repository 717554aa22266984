"""What an end state needs, read backwards from the guards as Boolean logic over chance events.

The logic ignores order, time and repair, so it holds in every history that reaches the end state, and in
more. Its probability is therefore an upper bound, and its cut sets tell failure biasing where to look.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Hashable
from contextlib import suppress

from mbsa.analysis.expressions import (
    COMPARISONS,
    FALSE,
    Clock,
    Constant,
    Expression,
    InState,
    Operation,
    Value,
    nodes,
    substitute,
)
from mbsa.analysis.logic import Logic
from mbsa.analysis.program import STAGE, ZERO, Action, Program, counted, largest
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.core.settings import Deadline, Settings

_ROUNDS, _MOST_NODES = 12, 200_000


class Needs:
    def __init__(self, program: Program, settings: Settings, deadline: Deadline) -> None:
        self._program, self._settings, self._deadline = program, settings, deadline
        self._logic = Logic()
        self._happens: dict[int, int] = {}
        self._drawn = self._states(every_step=True)
        self._reached = self._states(every_step=False)

    def _states(self, every_step: bool) -> dict[InState, int]:
        """What each state needs: chance events or, with `every_step`, actions of any kind."""
        logic, program, deadline = self._logic, self._program, self._deadline
        # Everything is possible at first, and each round looks one action further back.
        self._entered: dict[InState, int] = defaultdict(lambda: logic.TRUE)
        self._changed: dict[int, int] = defaultdict(lambda: logic.TRUE)
        for _ in range(_ROUNDS):
            deadline.check()
            into: dict[InState | int, list[int]] = defaultdict(list)
            for index, action in enumerate(program.actions):
                happens = logic.event(index) if action.random or every_step else logic.TRUE
                node = self._happens[index] = logic.all_of([happens, self._may(action.guard, True)])
                for move in action.moves:
                    into[move].append(node)
                for at, value in action.effects:
                    into[at] += [node] * (value != Constant(program.variables[at].initial))
            for at, variable in enumerate(program.variables):
                if variable.continuous or at == STAGE.variable:
                    resting = variable.rate and substitute(variable.rate, self._at_start) == ZERO
                    # An event stands for the passing of time, since TRUE would hide the actions beside it.
                    drift = [] if resting else [logic.event("time") if every_step else logic.TRUE]
                    into[at] += [*drift, self._any_change(variable.rate or ZERO)]
            self._changed = {at: logic.any_of(into[at]) for at in range(len(program.variables))}
            self._entered = {
                InState(at, state): logic.TRUE
                if state == each.initial
                else logic.any_of(into[InState(at, state)])
                for at, each in enumerate(program.machines)
                for state in range(len(each.states))
            }
        return self._entered

    def _top(self, entered: dict[InState, int], outcomes: Collection[int]) -> int:
        return self._logic.any_of(x for at, x in entered.items() if self._program.outcome((at,)) in outcomes)

    def of(self, outcomes: Collection[int], count: int) -> tuple[float, list[frozenset[int]]]:
        """An upper bound on the probability of these outcomes, and their likeliest cut sets."""
        if len(self._program.end_states) in outcomes:
            return 1.0, []
        return self._solved(self._top(self._reached, outcomes), count)

    def leading_to(self, outcomes: Collection[int]) -> set[Hashable]:
        """The actions that can help to bring about these outcomes."""
        if len(self._program.end_states) in outcomes:
            return set(range(len(self._program.actions)))
        return set(self._logic.events_below([self._top(self._drawn, outcomes)]))

    def through(self, outcomes: Collection[int], actions: Collection[int]) -> tuple[float, int]:
        """An upper bound on reaching these outcomes through one of these actions, and the likeliest of them."""
        logic, ended = self._logic, len(self._program.end_states) not in outcomes
        top = self._top(self._reached, outcomes) if ended else logic.TRUE
        bounds = {
            at: self._solved(logic.all_of([top, self._happens[at]]), 0)[0]
            for at in filter(self.leading_to(outcomes).__contains__, dict.fromkeys(actions))
        }
        return sum(bounds.values()), max(bounds, key=bounds.__getitem__, default=-1)

    def _solved(self, top: int, count: int) -> tuple[float, list[frozenset[int]]]:
        from mbsa.solvers.faulttree.engine import SharedDiagram

        logic = self._logic
        if top in (logic.FALSE, logic.TRUE):
            return float(top == logic.TRUE), []
        with suppress(Undecided):
            diagram = SharedDiagram(
                logic, [top], self._settings, deadline=self._deadline, max_nodes=_MOST_NODES
            )
            chances = {index: self._chance(index) for index in diagram.events}
            bound = float(diagram.probabilities(list(chances.values()))[0])
            capped = {x: min(y, 0.9) for x, y in chances.items()}
            return bound, [
                frozenset(x.events) for x in diagram.cut_sets().likeliest(capped, count)
            ] if count else []
        return 1.0, []

    def _chance(self, index: int) -> float:
        """At least the chance that the action happens, whatever else does."""
        program, action = self._program, self._program.actions[index]
        if action.kind == "demand":
            rivals = next(each.demands for each in program.decisions if index in each.demands)
            left = 1 - sum(program.actions[each].size for each in rivals if each != index)
            return 1.0 if self._repeats(action) or left <= action.size else action.size / left
        hours = (pace := largest(action.pace)) and pace * program.horizon
        if action.kind == "exponential":
            return -math.expm1(-action.size * hours) if action.size else 0.0
        hours += action.age
        if hours > 40 * action.size or (action.shape < 1 and action.restart and self._repeats(action)):
            return 1.0
        return -math.expm1(-((hours / action.size) ** action.shape))

    def _repeats(self, action: Action) -> bool:
        """Whether its source state can be entered more than once."""
        actions = self._program.actions

        def following(state: InState | None) -> list[InState]:
            return [move for each in actions if each.source == state for move in each.moves or [state]]  # type: ignore[misc]

        source = action.source
        foreign = any(
            source in x.moves and (not x.source or x.source.machine != source.machine)
            for x in actions
            if source
        )
        return not source or foreign or source in closure(following(source), following)

    def _at_start(self, node: Expression) -> float | None:
        if isinstance(node, InState):
            return node.state == self._program.machines[node.machine].initial
        return self._program.variables[node.variable].initial if isinstance(node, Value) else None

    def _any_change(self, expression: Expression) -> int:
        found = []
        for node in nodes(expression):
            if isinstance(node, InState):
                found.append(self._may(node, not self._at_start(node)))
            elif isinstance(node, Value | Clock):
                found.append(self._changed[node.variable] if isinstance(node, Value) else self._logic.TRUE)
        return self._logic.any_of(found)

    def _may(self, condition: Expression, truth: bool) -> int:
        """What must have happened if the condition has this truth."""
        logic = self._logic
        match condition:
            case Constant(value):
                return logic.TRUE if value == truth else logic.FALSE
            case InState(machine, state):
                others = (at for at in range(len(self._program.machines[machine].states)) if at != state)
                return logic.any_of(
                    self._entered[InState(machine, at)] for at in ([state] if truth else others)
                )
            case Operation("not", (operand,)):
                return self._may(operand, not truth)
            case Operation("and" | "or" as name, operands):
                join = logic.all_of if (name == "and") == truth else logic.any_of
                return join([self._may(each, truth) for each in operands])
            case Operation(name, (number, Constant(limit))) if tests := counted(number):
                counts = [n for n in range(len(tests) + 1) if COMPARISONS[name](n, limit) == truth]
                if not counts:
                    return logic.FALSE
                return logic.all_of(
                    self._at_least(needed, [self._may(each, side) for each in tests])
                    for side, needed in ((True, counts[0]), (False, len(tests) - counts[-1]))
                )
        unchanged = substitute(condition, self._at_start)
        return (
            self._any_change(condition) if unchanged == (FALSE if truth else Constant(True)) else logic.TRUE
        )

    def _at_least(self, needed: int, inputs: list[int]) -> int:
        return self._logic.at_least(needed, inputs) if needed else self._logic.TRUE
