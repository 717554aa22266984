"""The part instances of the system, as a table names them."""

from __future__ import annotations

from collections import defaultdict

from mbsa.core.diagnostics import Diagnostics
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Element, Model

STATES = ("State", "FinalState")


class Instances:
    def __init__(self, model: Model) -> None:
        self._project = Project(model, Diagnostics())
        self.parts = {part.path: part for part in self._project.parts}
        self._runners: dict[Element, list[Element]] = defaultdict(list)
        for block in model.elements("Class", "Component"):
            for machine in block.refs("classifierBehavior"):
                self._runners[machine].append(block)

    def of(self, element: Element) -> tuple[str, ...]:
        """The paths of a block's or a part's instances; for a state, of those that run its machine."""
        holders = self._blocks_of(element) if element.metaclass in (*STATES, "Transition") else [element]
        return tuple(dict.fromkeys(part.path for each in holders for part in self._project.instances(each)))

    def named(self, text: str) -> tuple[str, ...]:
        return tuple(part.path for part in self._project.named(text.strip()))

    def _blocks_of(self, element: Element) -> list[Element]:
        machine = element.owner
        while machine and machine.metaclass != "StateMachine":
            machine = machine.owner
        return [*self._runners[machine], *filter(None, [machine.owner])] if machine else []
