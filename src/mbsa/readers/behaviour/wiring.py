"""What configurations and connectors mean for conditions that test the states of failing parts."""

from __future__ import annotations

from collections.abc import Iterable

from mbsa.analysis.expressions import (
    Constant,
    Expression,
    Extension,
    InState,
    Operation,
    either,
    every,
    negation,
    nodes,
    substitute,
)
from mbsa.analysis.logic import Logic
from mbsa.analysis.program import counted
from mbsa.design.wiring import walk
from mbsa.readers.behaviour.failures import Failures
from mbsa.readers.behaviour.reader import Reading
from mbsa.readers.omissions import AsWired


class WrittenLogic:
    """`expressions` are all that the state machines read."""

    def __init__(self, failures: Failures, reading: Reading, expressions: Iterable[Expression]) -> None:
        self._failures, shared = failures, failures.shared
        self._failed = {state: part for part, states in failures.failed_states.items() for state in states}
        sources = {
            reading.places[x.source]: x.failing.path for x in reading.transitions() if x.failing and x.source
        }
        self._working: dict[Expression, str] = {
            state: part for state, part in sources.items() if state not in self._failed
        }
        read = [node for each in expressions for node in nodes(each)]
        self.named = {part for each in read if (part := self._failed_part(each) or self._working.get(each))}
        """The parts whose failures they read."""
        for each in (x for x in read if isinstance(x, Extension) and x.name in ("failed", "lost")):
            self.named.update(inner.path for inner in walk(shared.places.parts[each.argument]))
        self._logic = Logic()
        parts_at = {self._logic.event(part): [part] for part in sorted(self.named)}
        self._wired = AsWired(shared, self._logic, parts_at) if shared.project.system.flows else None

    def _failed_part(self, test: Expression) -> str:
        """The part of which it says that it has failed; empty if it says anything else."""
        if isinstance(test, Operation):
            parts = set(map(self._failed_part, test.operands)) if test.operator == "or" else ()
            return next(iter(parts)) if len(parts) == 1 else ""
        if isinstance(test, Extension):
            return test.argument if test.name == "failed" else ""
        return self._failed.get(test, "") if isinstance(test, InState) else ""

    def _voters(self, node: Expression) -> dict[Expression, str]:
        """Where it holds only if several parts have failed: the tests of those parts."""
        tests: Iterable[Expression] = ()
        match node:
            case Operation("and", operands):
                tests = operands
            case Operation(">=" | ">" | "==" as name, (count, Constant(limit))) if limit + (name == ">") >= 2:
                tests = counted(count)
        found = {test: part for test in tests if (part := self._failed_part(test))}
        return found if len(set(found.values())) > 1 else {}

    def without_inactive(self, condition: Expression) -> Expression:
        """An inactive part backs nothing up, so among redundant parts it counts as failed while another is active."""

        def vote(node: Expression) -> Expression | None:
            voters, inactive = self._voters(node), self._failures.inactive
            if not voters:
                return None
            some = negation(inactive(voters.values()))
            out = {test: either(test, every(inactive([part]), some)) for test, part in voters.items()}
            return substitute(node, out.get)

        return substitute(condition, vote)

    def as_wired(self, expression: Expression) -> Expression:
        """With the votes of the connectors, the parts upstream that nothing names, and all inactive backups."""

        def causes(number: int) -> Expression:
            return either(*map(self._failures.holds, self._wired.causes(number) if self._wired else ()))

        def vote(node: Expression) -> Expression | None:
            if voters := self._voters(node):
                gate = self._logic.all_of(map(self._logic.event, voters.values()))
                return either(self.without_inactive(node), causes(gate))
            tests = node.operands if isinstance(node, Operation) and node.operator == "or" else counted(node)
            working = {x: self._working[x] for x in tests if isinstance(x, InState) and x in self._working}
            if len(set(working.values())) < 2:
                return None
            inactive = self._failures.inactive
            some = negation(inactive(working.values()))
            out = {x: every(x, negation(every(inactive([part]), some))) for x, part in working.items()}
            return substitute(node, out.get)

        def upstream(node: Expression) -> Expression | None:
            if isinstance(node, InState | Extension) and (part := self._failed_part(node)) in self.named:
                return either(node, causes(self._logic.event(part)))
            if isinstance(node, InState) and self._working.get(node) in self.named:
                return every(node, negation(causes(self._logic.event(self._working[node]))))
            return None

        return substitute(substitute(expression, vote), upstream)
