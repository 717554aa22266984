"""A program while it is being put together."""

from __future__ import annotations

from mbsa.analysis.expressions import Expression, Value
from mbsa.analysis.program import Action, Automaton, Decision, Quantity
from mbsa.core.diagnostics import Location
from mbsa.readers.behaviour.timeline import Timeline

Effects = tuple[tuple[int, Expression], ...]


class Draft:
    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.machines: list[Automaton] = []
        self.variables = [Quantity("", "stage")]
        self.actions: list[Action] = []

    def variable(self, part: str, name: str, initial: float = 0.0) -> Value:
        self.variables.append(Quantity(part, name, initial))
        return Value(len(self.variables) - 1)

    def add(self, action: Action) -> int:
        self.actions.append(action)
        return len(self.actions) - 1

    def at_once(self, part: str, name: str, guard: Expression, effects: Effects, where: Location) -> Decision:
        """Bookkeeping that is done as soon as the guard holds."""
        index = self.add(Action(name=name, part=part, guard=guard, effects=effects, where=where))
        return Decision(guard, (), (index,), name, None, where)
