"""Open-PSA's event trees: each sequence becomes a top event of the fault-tree model."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from mbsa.analysis import rules as tree_rules
from mbsa.analysis.fault_tree import Event, Gate, HouseEvent
from mbsa.analysis.tree_to_logic import bottom_up
from mbsa.core.diagnostics import Undecided
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.events import Events, constant
from mbsa.formats.openpsa.index import Definition, content

_MAX_STEPS = 500_000
_ENDS = ("fork", "sequence", "branch")
_DECLARATIONS = ("define-functional-event", "define-sequence", "define-branch", "initial-state")


@dataclass(frozen=True)
class Top:
    """Its value is `factor` times the probability of `event`."""

    name: str
    event: Event
    factor: float = 1.0
    is_sequence: bool = False


@dataclass(frozen=True)
class _Step:
    """An element still to be carried out, inside the rules, branches and trees of `within`."""

    owner: Definition
    xml: Any
    within: frozenset[Any]
    then: _Step | None


@dataclass(frozen=True)
class _Path:
    formulas: tuple[Event, ...] = ()
    factors: tuple[float, ...] = ()
    houses: dict[Event, bool] = field(default_factory=dict)
    sequence: str = ""


class Sequences:
    def __init__(self, events: Events) -> None:
        self._events, self._index = events, events.index
        self._formulas: dict[Any, Event] = {}
        self._variants: dict[frozenset[tuple[Event, bool]], dict[Event, Event]] = {}
        self._declared: dict[Definition, dict[tuple[str, str], Any]] = {}

    def tops(self) -> list[Top]:
        found: list[Top] = []
        for initiator in self._index.definitions["initiating-event"]:
            with self._index:
                found.extend(self._sequences(initiator))
        if not self._index.diagnostics.error_count:
            for tree in self._index.definitions["event-tree"]:
                if tree not in self._declared:
                    message = "no initiating event leads to this event tree, so it is not solved"
                    self._index.diagnostics.add(rules.UNUSED, tree.where(), message, "define one")
        return found

    def _sequences(self, initiator: Definition) -> Iterator[Top]:
        for extra in content(initiator.xml):
            raise initiator.unsupported(extra)
        tree = self._index.find(initiator, initiator.xml, "event-tree", "event-tree")
        paths = defaultdict(list)
        for path in self._walk(tree):
            paths[path.sequence].append(path)
        for name, ways in paths.items():
            factor = 1.0
            if any(way.factors for way in ways):
                # Numbers are added and formulas are united; for both at once the overlap is unknown.
                if len(ways) > 1 and any(way.formulas for way in ways):
                    what = f"<collect-expression> with <collect-formula> on several paths to {name!r}"
                    raise tree.unsupported(tree.xml, what)
                factor = math.fsum(math.prod(way.factors) for way in ways)
            gates = [self._events.add(initiator, Gate(kind="and", inputs=list(way.formulas))) for way in ways]
            event = self._events.add(initiator, Gate(kind="or", inputs=gates))
            event.name = f"{initiator.name}/{name}"
            yield Top(event.name, event, factor, is_sequence=True)

    def _walk(self, tree: Definition) -> Iterator[_Path]:
        start = self._declaration(tree, tree.xml, "initial-state", "")
        pending: list[tuple[_Step | None, _Path]] = [(_Step(tree, start, frozenset(), None), _Path())]
        for _ in range(_MAX_STEPS):
            if not pending:
                return
            step, path = pending.pop()
            if step is None:
                yield path
            elif step.xml.tag == "fork":
                pending.extend((branch, path) for branch in reversed(self._fork(step)))
            else:
                pending.append(self._carry_out(step, path))
        raise Undecided(f"the event tree {tree.name!r} has too many paths")

    def _fork(self, step: _Step) -> list[_Step]:
        owner, xml = step.owner, step.xml
        self._declaration(owner, xml, "define-functional-event", owner.attribute(xml, "functional-event"))
        paths = owner.arguments(xml, 1, None)
        for path in paths:
            if path.tag != "path":
                raise owner.unsupported(path)
        if len({owner.attribute(path, "state") for path in paths}) < len(paths):
            raise owner.error(rules.DUPLICATE, xml, "two paths of a fork have the same state", "rename one")
        return [replace(step, xml=path) for path in paths]

    def _carry_out(self, step: _Step, path: _Path) -> tuple[_Step | None, _Path]:
        owner, xml, values = step.owner, step.xml, self._events.values
        match xml.tag:
            case "initial-state" | "path" | "block":
                return _enter(step, owner, xml), path
            case "sequence" | "branch":
                name = owner.attribute(xml, "name")
                body = self._declaration(owner, xml, f"define-{xml.tag}", name)
                return _enter(step, owner, body), replace(path, sequence=name)
            case "rule":
                rule = self._index.find(owner, xml, "rule")
                return _enter(step, rule, rule.xml), path
            case "event-tree" if xml.getparent().tag == "define-sequence" and step.then is None:
                tree = self._index.find(owner, xml, "event-tree")
                return _enter(step, tree, self._declaration(tree, tree.xml, "initial-state", "")), path
            case "if":
                test, *bodies = owner.arguments(xml, 2, 3)
                for misplaced in (body for body in bodies if body.tag in _ENDS):
                    raise owner.unsupported(misplaced)
                chosen = bodies[:1] if values.of(owner, test) else bodies[1:]
                return replace(step, xml=chosen[0]) if chosen else step.then, path
            case "collect-expression":
                if (factor := values.of(owner, owner.only(xml))) < 0:
                    raise owner.error(tree_rules.VALUE, xml, f"{factor:g} is negative", "give 0 or more")
                return step.then, replace(path, factors=(*path.factors, factor))
            case "collect-formula":
                if xml not in self._formulas:
                    self._formulas[xml] = self._events.formula(owner, owner.only(xml))
                formula = self._with_houses(owner, self._formulas[xml], path.houses)
                return step.then, replace(path, formulas=(*path.formulas, formula))
            case "set-house-event":
                if (direction := xml.get("direction", "forward")) != "forward":
                    raise owner.unsupported(xml, f"<set-house-event> with direction {direction!r}")
                house = self._events.defined[self._index.find(owner, xml, "house-event")]
                return step.then, replace(
                    path, houses={**path.houses, house: constant(owner, owner.only(xml))}
                )
        raise owner.unsupported(xml)

    def _declaration(self, tree: Definition, user: Any, tag: str, name: str) -> Any:
        if tree not in self._declared:
            declared = self._declared.setdefault(tree, {})
            for xml in content(tree.xml):
                if xml.tag not in _DECLARATIONS:
                    raise tree.unsupported(xml)
                if declared.setdefault((xml.tag, xml.get("name", "")), xml) is not xml:
                    raise tree.error(rules.DUPLICATE, xml, f"this <{xml.tag}> is there twice", "remove one")
        if (found := self._declared[tree].get((tag, name))) is None:
            wanted = f'<{tag} name="{name}">' if name else f"<{tag}>"
            raise tree.error(rules.UNDEFINED, user, f"the event tree has no {wanted}", "define it")
        return found

    def _with_houses(self, owner: Definition, top: Event, houses: dict[Event, bool]) -> Event:
        """A copy of those gates that the settings change."""
        if not houses:
            return top
        copies = self._variants.setdefault(frozenset(houses.items()), {})
        for event in () if top in copies else bottom_up([top]):
            if event in copies:
                continue
            copies[event] = event
            if event in houses:
                copies[event] = self._events.add(owner, HouseEvent(state=houses[event]))
            elif isinstance(event, Gate) and any(copies[child] is not child for child in event.inputs):
                inputs = [copies[child] for child in event.inputs]
                gate = Gate(kind=event.kind, minimum=event.minimum, inputs=inputs)
                copies[event] = self._events.add(owner, gate)
        return copies[top]


def _enter(step: _Step, owner: Definition, body: Any) -> _Step | None:
    if body in step.within:
        raise step.owner.error(
            tree_rules.CYCLE, step.xml, f"this <{step.xml.tag}> leads to itself", "remove it"
        )
    children = content(body)
    ends = [child for child in children if child.tag in _ENDS]
    is_branch = body.tag in ("initial-state", "path", "define-branch")
    if ends != (children[-1:] if is_branch else []) or (is_branch and not children):
        count = "exactly one, at its end" if is_branch else "none"
        message = f"of <fork>, <sequence> and <branch>, a <{body.tag}> holds {count}"
        raise owner.error(rules.MALFORMED, body, message, "add, move or remove one")
    following, within = step.then, step.within | {body}
    for child in reversed(children):
        following = _Step(owner, child, within, following)
    return following
