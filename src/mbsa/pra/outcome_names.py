"""Name the computed events of an exported tree by the standby groups and explanations that they stand for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from mbsa.analysis.logic import Logic
from mbsa.pra.metamodel import Node
from mbsa.pra.question import Choice, Question
from mbsa.pra.standby import Standby
from mbsa.pra.variables import Variable


class OutcomeNames:
    """`sources` are the behaviours and explanations behind nodes of `logic`; `spans` say when each is read."""

    def __init__(
        self, logic: Logic, sources: Mapping[int, Node], standby: Standby, spans: Sequence[str]
    ) -> None:
        self._logic, self._sources, self._standby, self._spans = logic, sources, standby, spans

    def of(self, question: Question, choice: Choice) -> tuple[str, str]:
        """The name and the label."""
        nodes = (variable.node for lump in choice.chain.lumps for variable in lump)
        groups = ", ".join(
            dict.fromkeys(each.name for node in nodes for each in self._standby.groups_of(node))
        )
        # Nothing is repaired, so a node is named only for the first span in which it holds.
        first: dict[int, str] = {}
        for segment, node in question.holding(choice):
            first.setdefault(node, self._text(node) + self._spans[segment])
        name = f"{groups}: {'; '.join(first.values()) or 'no loss'}"
        label = f"Computed for the standby group {groups}"
        if question.has_rivals(choice):
            label += ". Its outcomes exclude each other, so this is the chance given none of those before it"
            return f"{name} (outcome {choice.outcome + 1})", label
        return name, label

    def _text(self, number: int, nested: bool = False) -> str:
        node = self._logic.nodes[number]
        if number in self._sources:
            return self._sources[number].name
        if isinstance(node.key, Variable):
            return node.key.name
        inputs = [self._text(each, nested=True) for each in node.inputs]
        if node.kind == "not":
            return f"NOT {inputs[0]}"
        if node.kind == "at_least":
            return f"{node.minimum} of ({', '.join(inputs)})"
        text = f" {node.kind.upper()} ".join(inputs)
        return f"({text})" if nested else text
