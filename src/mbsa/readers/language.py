"""Text in the shared expression language → gates. Guards, terms and failure conditions are read here.

lost(rotor[1])                 it has failed, an input is bad, or the configuration switches it out
failed(battery[2])             its own failure, or that of a part in it
fails(valve)                   it has failed, but had not when this phase began
computer[1] is uncovered       it has failed in this mode or state
count(lost(rotor)) >= 2        any(failed(bus))        all(lost(link))        "lift lost"
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from mbsa.analysis.expressions import COMPARISONS, Constant, Expression, Extension, Operation
from mbsa.analysis.metamodel import EVERY_STATE, AnalysisModel, LogicGate, LogicNode
from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.formats.xmi.model import Application
from mbsa.readers import rules
from mbsa.readers.behaviour.parser import ExpressionError, Parser, unknown

if TYPE_CHECKING:
    from mbsa.readers.shared import SharedModel


class Language:
    """The parser's resolver of names, and the step from its expressions to gates."""

    functions = ("lost", "failed", "fails")

    def __init__(self, shared: SharedModel) -> None:
        self._shared, self._model, self._add = shared, shared.model, shared.project.diagnostics.add
        self._leaves: list[LogicNode] = []
        self._open: list[str] = []
        self._passing: set[LogicNode] = set()
        """The gates that further failures can turn false again."""
        self._named, self.within_phase = cache(shared.places.named), cache(self._within_phase)
        self._terms: dict[str, Application] = {}
        self._read_terms: dict[str, LogicNode | None] = {}
        for term in shared.project.model.applications("Certification", "Term"):
            if not term.base.name.strip():
                self._add(rules.LOGIC, term.location, "a term has no name", "name the element that it is on")
            elif self._terms.setdefault(term.base.name.strip(), term) is not term:
                self._add(rules.LOGIC, term.location, f"two terms are named {term.base.name}", "rename one")

    def read(self, text: str, where: Location, name: str = "") -> LogicNode | None:
        """None after an error, which goes to the project's diagnostics."""
        try:
            if not text.strip():
                raise ExpressionError("it is empty", "write it like `count(lost(rotor)) >= 2`")
            whole = (
                self.values(text.strip())[0] if text.strip() in self._terms else Parser(self).condition(text)
            )
            return self._gate("any", [self.gate(whole)], name=name or text.strip(), origin=where)
        except ExpressionError as problem:
            if problem.message:
                fix = problem.fix.replace("docs/simulation.md", "docs/logic.md")
                self._add(rules.LOGIC, where, f"in `{text.strip()}`: {problem.message}", fix)
            return None

    def check_terms(self) -> None:
        """Those that nothing uses are read too."""
        for name in self._terms:
            with suppress(ExpressionError):
                self.values(name)

    def call(self, function: str, path: str) -> Sequence[Expression]:
        shared = self._shared
        found = [(shared.lost if function == "lost" else shared.failed)(part) for part in self._parts(path)]
        return [self._leaf(self._anew(node) if function == "fails" else node) for node in found]

    def in_state(self, path: str, states: Sequence[str]) -> Sequence[Expression]:
        if path == "phase":
            raise ExpressionError(
                "a line names its phases before a colon", "write `cruise, landing: lost(gps)`"
            )
        data, found = self._shared.data, []
        for part in self._parts(path):
            names = {event: data.mode_of[event].names for event in data.of[part]}
            known = [name for own in names.values() for name in own]
            if strangers := [state for state in states if state not in known]:
                raise unknown(f"{part} has no failure mode", strangers[0], known)
            events = (
                x for x, own in names.items() if x.state == EVERY_STATE or not set(own).isdisjoint(states)
            )
            nodes = [self._shared.standby.composed.get(event, event) for event in events]
            nodes += filter(None, [self._shared.strained.get(part)])
            gate = self._model.gate("any", nodes, name=f"{part} is {' or '.join(states)}")
            self._shared.mode_tests[gate] = part, tuple(states)
            found.append(self._leaf(gate))
        return found

    def values(self, path: str) -> Sequence[Expression]:
        if path not in self._terms:
            if self._named(path):
                raise ExpressionError(
                    f"{path} is a part, not a condition", f"write lost({path}) or failed({path})"
                )
            raise unknown("there is no term", path, self._terms)
        term = self._terms[path]
        if path not in self._read_terms:
            self._open.append(path)
            self._read_terms[path] = None
            self._read_terms[path] = self.read(term.text("logic"), term.location, path)
            self._open.pop()
        if (node := self._read_terms[path]) is None:
            # A broken term has been reported where it stands.
            raise ExpressionError(
                f"the term {path} depends on itself" * (path in self._open), "break the cycle"
            )
        return [self._leaf(node)]

    def _parts(self, path: str) -> tuple[str, ...]:
        if not (parts := self._named(path)):
            known = [name for part in self._shared.places.parts.values() for name in (part.path, part.block)]
            raise unknown(
                "there is no part", path, [*known, *(re.sub(r"\[\d+\]", "", name) for name in known)]
            )
        return parts

    def _anew(self, node: LogicNode) -> LogicNode:
        before = self._gate("not", [self._model.gate("earlier", [node])], name=f"not yet {node.name}")
        return self._gate("all", [node, before], name=f"{node.name} in this phase")

    def _gate(self, kind: str, inputs: Iterable[LogicNode], **values: Any) -> LogicGate:
        gate = self._model.gate(kind, inputs := list(inputs), **values)
        if kind == "not" or not self._passing.isdisjoint(inputs):
            self._passing.update([gate, *(each for each in gate.inputs if each not in inputs)])
        return gate

    def _within_phase(self, node: LogicNode, is_ever: bool = True) -> LogicNode:
        """A gate that holds if the node does at any time of a phase. Without `is_ever`: only if it does throughout.

        A failure is taken as the phase ends or, where it is negated, as the phase begins.
        """
        if not isinstance(node, LogicGate) or node not in self._passing:
            is_steady = isinstance(node, LogicGate) and node.kind == "earlier"
            return node if is_ever or is_steady else self._model.gate("earlier", [node], name=node.name)
        inputs = [self.within_phase(each, is_ever != (node.kind == "not")) for each in node.inputs]
        if inputs == list(node.inputs):
            return node
        return self._model.gate(node.kind, inputs, minimum=node.minimum, name=node.name, origin=node.origin)

    def _leaf(self, node: LogicNode) -> Expression:
        self._leaves.append(node)
        return Extension("node", str(len(self._leaves) - 1))

    def gate(self, expression: Expression) -> LogicNode:
        match expression:
            case Extension(argument=number):
                return self._leaves[int(number)]
            case Constant(value=bool(truth)):
                return self._model.gate("all" if truth else "any")
            case Operation(operator="and" | "or" | "not" as word, operands=operands):
                return self._gate({"and": "all", "or": "any"}.get(word, word), map(self.gate, operands))
            case Operation(operator=word, operands=(left, right)) if word in COMPARISONS:
                return self._comparison(word, left, right)
        raise ExpressionError("it is no statement about failures", "use lost(), failed(), count() and terms")

    def _comparison(self, word: str, left: Expression, right: Expression) -> LogicNode:
        gate, (counted, more), (others, bound) = self._gate, self._sum(left), self._sum(right)
        if counted and others:
            raise ExpressionError("it compares two counts", "compare a count with a number")
        nodes = counted or others
        pairs = ((n + more, bound) if counted else (more, n + bound) for n in range(len(nodes) + 1))
        holds = [n for n, pair in enumerate(pairs) if COMPARISONS[word](*pair)]
        spans = []
        for least in (n for n in holds if n - 1 not in holds):
            past = next(n for n in range(least, len(nodes) + 2) if n not in holds)
            enough = gate("at_least", nodes, minimum=least, name=f"{least} of {len(nodes)}")
            too_many = [gate("not", [gate("at_least", nodes, minimum=past)])] if past <= len(nodes) else []
            spans.append(gate("all", [enough, *too_many]))
        return gate("any", spans)

    def _sum(self, expression: Expression) -> tuple[list[LogicNode], float]:
        """The conditions that it counts, and the number that it adds to them."""
        match expression:
            case Constant(value=number):
                return [], float(number)
            case Operation(operator="if", operands=(test, Constant(value=1.0), Constant(value=0.0))):
                return [self.gate(test)], 0.0
            case Operation(operator="+", operands=operands):
                terms = [self._sum(each) for each in operands]
                return [node for nodes, _ in terms for node in nodes], math.fsum(
                    number for _, number in terms
                )
        raise ExpressionError(
            "only counts can be added and compared here", "write it like `count(lost(rotor)) >= 2`"
        )


class LanguageWithoutFaults(Language):
    """Reads a guard as if nothing could fail, which is possible before the failure events are known."""

    def __init__(self, shared: SharedModel) -> None:
        super().__init__(shared)
        # The guard is read again in earnest, so neither these gates nor their errors are kept.
        self._model, self._add = AnalysisModel(), Diagnostics().add

    def call(self, function: str, path: str) -> Sequence[Expression]:
        kind = "inactive" if function == "lost" else "any"
        return [self._leaf(self._model.gate(kind, part=part)) for part in self._parts(path)]

    def in_state(self, path: str, states: Sequence[str]) -> Sequence[Expression]:
        return self.call("failed", path)
