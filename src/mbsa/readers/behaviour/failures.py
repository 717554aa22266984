"""The parts' failure data in a program: rates, loads, common causes, and whether a part has failed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from mbsa.analysis.common_cause import shares, subsets
from mbsa.analysis.dynamics import Transition
from mbsa.analysis.expressions import (
    Constant,
    Expression,
    InState,
    Value,
    either,
    equals,
    every,
    negation,
    operation,
)
from mbsa.analysis.logic import Logic
from mbsa.analysis.program import ONE, ZERO, Action, Automaton, Decision
from mbsa.design.metamodel import CommonCauseGroup, Part, Phase, System
from mbsa.design.paths import inactive
from mbsa.readers.behaviour.drafts import Draft
from mbsa.readers.behaviour.reader import Reading


class Failures:
    def __init__(self, reading: Reading, system: System, draft: Draft, rates: Mapping[str, float]) -> None:
        self.draft, self.system, self.rates = draft, system, rates
        self.phases = [x for x in system.mission.nodes if isinstance(x, Phase)] if system.mission else []
        self.load = draft.timeline.by_phase([each.load for each in self.phases] or [1.0])
        self.modes: dict[Part, list[tuple[int, float]]] = defaultdict(list)
        self.struck: dict[Part, list[Value]] = {}
        self.failed: dict[Part, Expression] = {}

    def condition(self, function: str, path: str) -> Expression:
        raise NotImplementedError

    def of_logic(self, logic: Logic, root: int) -> Expression:
        found: dict[int, Expression] = {0: Constant(False), 1: Constant(True)}
        for number in logic.below([root]):
            node = logic.nodes[number]
            inputs = [found[each] for each in node.inputs]
            if node.kind == "event":
                found[number] = self._failed(node.key)  # type: ignore[arg-type]
            elif node.kind == "at_least":
                count = operation("+", *(operation("if", each, ONE, ZERO) for each in inputs))
                found[number] = operation(">=", count, Constant(float(node.minimum)))
            elif inputs:
                found[number] = operation(node.kind, *inputs)
        return found[root]

    def _failed(self, part: Part) -> Expression:
        if part not in self.failed:
            at = len(self.draft.machines)
            self.draft.machines.append(Automaton(part.path, part.path, ("Working", "Failed"), 0, (-1, -1)))
            source, target = InState(at, 0), InState(at, 1)
            action = Action(
                name="fails",
                part=part.path,
                guard=source,
                source=source,
                target=target,
                moves=(target,),
                kind="exponential",
            )
            self._mode(self.draft.add(action), part, 1.0)
            self.failed[part] = target
        return self.failed[part]

    def _rate(self, part: Part) -> float:
        return self.rates.get(part.rate_source, part.failure_rate)

    def mode(self, index: int, transition: Transition) -> None:
        assert transition.failing
        self._mode(index, transition.failing, transition.share)

    def _mode(self, index: int, part: Part, share: float) -> None:
        self.modes[part].append((index, share))
        active = self.draft.timeline.during(
            lambda x: not self.phases or part not in inactive(self.phases[x.phase])
        )
        action = self.draft.actions[index]
        self.draft.actions[index] = replace(
            action,
            guard=every(action.guard, active),
            size=self._rate(part) * share,
            pace=self.load,
            failing=(part.path,),
        )

    def finish(self) -> list[Decision]:
        for group in self.system.common_causes:
            self._common_cause(group)
        return [self._strike(part) for part in self.struck]

    def _common_cause(self, group: CommonCauseGroup) -> None:
        members, actions = list(group.members), self.draft.actions
        if not any(member in self.modes for member in members):
            return
        strikes = [(tuple(members), group.shock_rate)] if group.shock_rate else []
        if group.factors:
            by_size = shares(group.model, list(group.factors), len(members), group.staggered)
            for index, _ in (mode for member in members for mode in self.modes.get(member, ())):
                actions[index] = replace(actions[index], size=actions[index].size * by_size[0])
            rate = self._rate(next(member for member in members if member in self.modes))
            strikes += [(some, rate * share) for some, share in subsets(members, [0.0, *by_size[1:]])]
        for some, rate in strikes:
            exposed = [member for member in some if member in self.modes]
            for member in exposed:
                if member not in self.struck:
                    self.struck[member] = [
                        self.draft.variable(member.path, "struck") for _ in self.modes[member]
                    ]
            paths = tuple(member.path for member in some)
            guard = either(*(actions[at].guard for each in exposed for at, _ in self.modes[each]))
            # Which modes are enabled is noted now, as the first member to fail may change the others' guards.
            effects = tuple(
                (mark.variable, operation("if", actions[at].guard, ONE, ZERO))
                for member in exposed
                for mark, (at, _) in zip(self.struck[member], self.modes[member], strict=True)
            )
            name = f"fails {', '.join(paths)}"
            self.draft.add(
                Action(
                    name=name,
                    part=group.name,
                    guard=guard,
                    effects=effects,
                    kind="exponential",
                    size=rate,
                    pace=self.load,
                    failing=paths,
                )
            )

    def _strike(self, part: Part) -> Decision:
        """A struck part takes each failure mode that was enabled with the chance of its share."""
        marked = [equals(mark, 1) for mark in self.struck[part]]
        struck, clear = either(*marked), tuple((mark.variable, ZERO) for mark in self.struck[part])
        modes = [replace(self.draft.actions[index], size=share) for index, share in self.modes[part]]
        held = [every(x, y.source or x) for x, y in zip(marked, modes, strict=True)]
        # Members that share a machine move it on for each other.
        moved_on = every(struck, negation(either(*held)))
        demands = tuple(
            self.draft.add(
                replace(
                    x,
                    kind="demand",
                    guard=either(kept, every(moved_on, x.guard)),
                    pace=ONE,
                    effects=x.effects + clear,
                )
            )
            for x, kept in zip(modes, held, strict=True)
        )
        spared = self.draft.at_once(
            part.path, f"a common-cause failure of {part.path}", struck, clear, part.origin
        )
        return replace(spared, demands=demands)
