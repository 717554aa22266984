"""Which part instances a block, a part property or a state stands for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application, Element

STATES = ("State", "FinalState")


class Places:
    def __init__(self, project: Project) -> None:
        self._project = project
        self.parts = {part.path: part for part in project.parts}
        self.root = project.parts[0].path
        self.lineage: dict[str, tuple[str, ...]] = {self.root: (self.root,)}
        """Each part and those around it, innermost first."""
        for part in project.parts:
            for child in part.parts:
                self.lineage[child.path] = (child.path, *self.lineage[part.path])
        self._under: dict[tuple[str, ...], dict[str, list[str]]] = {}
        self._of: dict[Element, tuple[str, ...]] = {}

    def of(self, element: Element) -> tuple[str, ...]:
        """For an element of a state machine: the instances that run the machine."""
        if element not in self._of:
            found = self._project.instances(element)
            if element.metaclass in (*STATES, "Transition"):
                found = [
                    part for block in self._blocks_of(element) for part in self._project.instances(block)
                ]
            self._of[element] = tuple(dict.fromkeys(part.path for part in found))
        return self._of[element]

    def named(self, text: str) -> tuple[str, ...]:
        text = text.strip()
        found: list[Part] = [self.parts[text]] if text in self.parts else self._project.named(text)
        return tuple(part.path for part in found)

    def nearest(self, candidates: tuple[str, ...], part: str) -> list[str]:
        """Those within the part or, failing that, within the closest part around it that has any."""
        if candidates not in self._under:
            self._under[candidates] = defaultdict(list)
            for candidate in candidates:
                for around in self.lineage[candidate]:
                    self._under[candidates][around].append(candidate)
        under = self._under[candidates]
        return next((under[around] for around in self.lineage[part] if around in under), [])

    def within(self, parts: Iterable[str]) -> list[str]:
        """The parts and all that they contain."""
        outer = set(parts)
        return [path for path, around in self.lineage.items() if not outer.isdisjoint(around)]

    def holders(self, part: Part) -> list[Part]:
        """The part itself, then all that it is in."""
        return [self.parts[path] for path in self.lineage[part.path]]

    def seen_from(self, part: Part, element: Element) -> list[Part]:
        """A property of a block that holds the part means that holder's own; anything else, every instance."""
        every, around = self._project.instances(element), self.holders(part)
        own = [each for each in every if each.eContainer() in around]
        return own if own and element.metaclass == "Property" else every

    def _blocks_of(self, element: Element) -> list[Element]:
        machine = element.owner
        while machine and machine.metaclass != "StateMachine":
            machine = machine.owner
        if machine is None:
            return []
        return [*self._runners[machine], *([machine.owner] if machine.owner else [])]

    @cached_property
    def _runners(self) -> dict[Element, list[Element]]:
        found = defaultdict(list)
        for block in self._project.model.elements("Class", "Component"):
            for machine in block.refs("classifierBehavior"):
                found[machine].append(block)
        return found


def text_of(application: Application) -> str:
    base = application.base
    return (application.text("explanation") or base.get("body") or base.name).strip()
