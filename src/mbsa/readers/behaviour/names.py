"""What the names in an expression stand for, seen from one part instance."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from mbsa.analysis.dynamics import Behaviour
from mbsa.analysis.expressions import Expression, Extension, InPhase, InState, Value, operation
from mbsa.design.metamodel import Part, Phase
from mbsa.design.project import Project
from mbsa.readers.behaviour.parser import ExpressionError, unknown
from mbsa.readers.shared import shared_model


class Names:
    def __init__(self, project: Project, behaviour: Behaviour) -> None:
        self._project, (self.root, *parts) = project, project.parts
        self._owner = {child: part for part in (self.root, *parts) for child in part.parts}
        self._by_path: dict[str, list[Part]] = defaultdict(list)
        for part in parts:
            self._by_path[re.sub(r"\[\d+\]", "", part.path)].append(part)
        self._by_block: dict[str, dict[Part, None]] = defaultdict(dict)
        for block in project.model.elements("Class"):
            self._by_block[block.name].update(dict.fromkeys(project.instances(block)))
        self._states: dict[Part | None, dict[str, list[InState]]] = defaultdict(lambda: defaultdict(list))
        self._entered: set[InState] = set()
        targets = {each.target for machine in behaviour.machines for each in machine.transitions}
        for index, machine in enumerate(behaviour.machines):
            for at, state in enumerate(machine.states):
                if state in targets or state is machine.initial:
                    self._entered.add(InState(index, at))
                if state is not machine.outside:
                    self._states[machine.part][state.name].append(InState(index, at))
        self._variables = {(v.part, v.name): Value(index) for index, v in enumerate(behaviour.variables)}
        mission = project.system.mission
        self.phases = [node.name for node in mission.nodes if isinstance(node, Phase)] if mission else []

    def _outwards(self, part: Part) -> list[Part]:
        chain = [part]
        while chain[-1] in self._owner:
            chain.append(self._owner[chain[-1]])
        return chain

    def parts(self, path: str, scope: Part) -> list[Part]:
        """A path from the part or the nearest owner that has it; else a block, or the end of a path."""
        if path == "self":
            return [scope]
        for owner in self._outwards(scope):
            if found := _below([owner], path.removeprefix("self.")):
                return found
        head, _, rest = path.partition(".")
        if found := _below(list(self._by_block.get(head, ())), rest):
            return found
        endings = [key for key in self._by_path if key.endswith("." + re.sub(r"\[\d+\]", "", head))]
        if len(endings) > 1:
            raise ExpressionError(f"{head} could be {' or '.join(endings)}", "write the whole path")
        if endings and (found := _below([p for p in self._by_path[endings[0]] if _is(p, head)], rest)):
            return found
        raise unknown(
            "there is no part", path, [*self._by_path, *(k for k, v in self._by_block.items() if v)]
        )

    def in_state(self, part: Part, states: Sequence[str]) -> Expression:
        """A failure mode to which no transition leads is read from the part's failure data."""
        modes, shared = [], None
        if undrawn := [name for name in states if self._entered.isdisjoint(self._states[part].get(name, ()))]:
            shared = shared_model(self._project)
            known = {name for each in shared.data.of[part.path] for name in shared.data.mode_of[each].names}
            modes = [name for name in undrawn if name in known or (known and not self._states[part])]
        drawn = [self.state(part, name) for name in states if name not in modes]
        return operation(
            "or", *drawn, *(shared.language.in_state(part.path, modes) if shared and modes else ())
        )

    def state(self, part: Part, name: str) -> InState:
        found = self._states[part].get(name, [])
        if not self._states[part]:
            raise ExpressionError(
                f"{part.path} has no state machine", f"give its block one, or write failed({part.path})"
            )
        if len(found) > 1:
            raise ExpressionError(f"{part.path} has {len(found)} states named {name}", "rename one")
        if not found:
            raise unknown(f"{part.path} has no state", name, self._states[part])
        return found[0]

    def variables(self, path: str, scope: Part) -> list[Value]:
        where, _, name = path.rpartition(".")
        parts = self.parts(where, scope) if where else self._outwards(scope)
        found = [self._variables[part, name] for part in parts if (part, name) in self._variables]
        if not found or (where and len(found) < len(parts)):
            known = [
                other if part is None or part in parts else f"{part.path}.{other}"
                for part, other in self._variables
            ]
            raise unknown("there is no variable", path, [*known, "time"])
        return found if where else found[:1]


@dataclass(frozen=True)
class Scope:
    """The resolver for the texts of one part instance."""

    names: Names
    part: Part
    functions: Collection[str] = ("landmark", "failed", "lost")

    def call(self, function: str, path: str) -> Sequence[Expression]:
        if function == "landmark":
            return [Extension(function, path)]
        return [Extension(function, part.path) for part in self.names.parts(path, self.part)]

    def in_state(self, path: str, states: Sequence[str]) -> Sequence[Expression]:
        if path != "phase":
            parts = self.names.parts(path, self.part)
            return [self.names.in_state(part, states) for part in parts]
        for name in states:
            if name not in self.names.phases:
                raise unknown("the mission has no phase", name, self.names.phases)
        return [operation("or", *map(InPhase, states))]

    def values(self, path: str) -> Sequence[Expression]:
        return self.names.variables(path, self.part)


def _is(part: Part, step: str) -> bool:
    name = part.path.rpartition(".")[2]
    return step in (name, re.sub(r"\[\d+\]$", "", name))


def _below(parts: list[Part], path: str) -> list[Part]:
    for step in path.split(".") if path else ():
        parts = [child for part in parts for child in part.parts if _is(child, step)]
    return parts
