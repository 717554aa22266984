"""Open-PSA's event trees: the paths from each initiating event to its sequences."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from mbsa.analysis import rules as tree_rules
from mbsa.analysis.fault_tree import Event, Gate, HouseEvent
from mbsa.analysis.tree_to_logic import bottom_up
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.events import Events, constant
from mbsa.formats.openpsa.index import Definition, content
from mbsa.formats.openpsa.values import Numeric, PathHistory

_MAX_STEPS = 500_000
_ENDS = ("fork", "sequence", "branch")
_INSTRUCTIONS = ("collect-expression", "collect-formula", "set-house-event", "rule", "block", "if")
_DECLARATIONS = ("define-functional-event", "define-sequence", "define-branch", "initial-state")


@dataclass(frozen=True, eq=False)
class Top:
    """Its value is `factor` times the probability of `event`."""

    name: str
    event: Event
    factor: float = 1.0
    is_sequence: bool = False
    products: tuple[tuple[Numeric, ...], ...] = ()
    """`factor` is the sum of these products."""
    initiator: str = ""


@dataclass(frozen=True)
class _Step:
    """An element still to be carried out, inside the rules, branches and trees of `within`."""

    owner: Definition
    xml: Any
    within: frozenset[Any]
    then: _Step | None


@dataclass(frozen=True)
class SequencePath:
    """One way from an initiating event to a sequence, and what it has collected."""

    initiator: Definition
    history: PathHistory
    formulas: tuple[Event, ...] = ()
    factors: tuple[Numeric, ...] = ()
    is_weighted: bool = False
    """Whether an event tree has given it a factor, as opposed to only a frequency at its start."""
    unit: str | None = None
    """None while it is a probability. A frequency without a given unit has ""."""
    houses: dict[Event, bool] = field(default_factory=dict)
    trees: tuple[Definition, ...] = ()
    sequence: str = ""
    """Empty until the path has reached a sequence of its present tree."""
    passed: tuple[str, ...] = ()
    """The sequences from which it has followed a link."""


class Sequences:
    """Walks the event tree of every initiating event."""

    def __init__(self, events: Events) -> None:
        self.events, self._index = events, events.index
        self._formulas: dict[Any, Event] = {}
        self._variants: dict[frozenset[tuple[Event, bool]], dict[Event, Event]] = {}
        self._declared: dict[Definition, dict[tuple[str, str], Any]] = {}
        self._groups: dict[Definition, list[Definition]] = defaultdict(list)
        self._open: set[Definition] = set()
        self.paths: dict[Definition, list[SequencePath]] = {}
        """By initiating event."""
        for group in self._index.definitions["initiating-event-group"]:
            with self._index:
                for member in self._members(group, "initiating-event"):
                    self._groups[member].append(group)
        for initiator in self._index.definitions["initiating-event"]:
            with self._index:
                self._paths_of(initiator)
        if not self._index.diagnostics.error_count:
            for tree in self._index.definitions["event-tree"]:
                if tree not in self._declared:
                    message = "no initiating event leads to this event tree, so it is not solved"
                    self._index.diagnostics.add(rules.UNUSED, tree.where(), message, "define one")

    def ending_in(self, definition: Definition) -> list[SequencePath]:
        """The paths of a consequence or of a group of them, each once."""
        found: dict[int, SequencePath] = {}
        for each in self._members(definition, "consequence"):
            parts = each.arguments(each.xml, 2, 2)
            if [part.tag for part in parts] != ["initiating-event", "sequence"]:
                message = "a consequence holds <initiating-event> and <sequence>"
                raise each.error(rules.MALFORMED, each.xml, message, "give these two, in this order")
            initiator, name = (
                self._index.find(each, parts[0], "initiating-event"),
                each.attribute(parts[1], "name"),
            )
            paths = [path for path in self._paths_of(initiator) if name in (path.sequence, *path.passed)]
            if not paths:
                message = f"no path leads from {initiator.name!r} to a sequence {name!r}"
                raise each.error(rules.UNDEFINED, parts[1], message, "name a sequence of its event tree")
            found |= {id(path): path for path in paths}
        return list(found.values())

    def _members(self, start: Definition, kind: str) -> list[Definition]:
        """The definitions of this kind in a group, and in the groups within it."""

        def inside(group: Definition) -> Iterator[Definition]:
            for xml in () if group.kind == kind else group.arguments(group.xml, 1, None):
                if xml.tag not in (kind, f"{kind}-group"):
                    raise group.unsupported(xml)
                if (member := self._index.find(group, xml, xml.tag)) is start:
                    raise group.error(tree_rules.CYCLE, xml, f"{start.name!r} contains itself", "remove this")
                yield member

        return [each for each in closure([start], inside) if each.kind == kind]

    def _paths_of(self, initiator: Definition) -> list[SequencePath]:
        if initiator not in self.paths:
            if initiator in self._open:
                raise initiator.error(
                    tree_rules.CYCLE, initiator.xml, "it is its own consequence", "remove that"
                )
            self._open.add(initiator)
            try:
                self.paths[initiator] = list(self._walk(initiator))
            finally:
                self._open.remove(initiator)
        return self.paths[initiator]

    def _walk(self, initiator: Definition) -> Iterator[SequencePath]:
        holders = [initiator, *self._groups[initiator]]
        named = (each for each in holders if "event-tree" in each.xml.attrib)
        trees = {self._index.find(each, each.xml, "event-tree", "event-tree") for each in named}
        if len(trees) > 1:
            message = "the initiating event and its groups name different event trees"
            raise initiator.error(rules.MALFORMED, initiator.xml, message, "keep one of them")
        if not trees:
            message = "this initiating event has no event tree, so it is in no result"
            self._index.diagnostics.add(rules.UNUSED, initiator.where(), message, 'add event-tree="..."')
            return
        (tree,) = trees
        step: _Step | None = _Step(
            tree, self._declaration(tree, tree.xml, "initial-state", ""), frozenset(), None
        )
        starts, given = [SequencePath(initiator, PathHistory(frozenset(holders)))], content(initiator.xml)
        if given and all(xml.tag in _INSTRUCTIONS for xml in given):
            for xml in reversed(given):
                step = _Step(initiator, xml, frozenset(), step)
        elif given:
            starts = self._starts(starts[0], initiator.only(initiator.xml))
        pending = [(step, replace(path, trees=(*path.trees, tree))) for path in reversed(starts)]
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

    def _starts(self, path: SequencePath, xml: Any) -> list[SequencePath]:
        """An initiating event is a frequency, an event of the fault trees, or the consequence of another one."""
        initiator, events = path.initiator, self.events
        if xml.tag in ("consequence", "consequence-group"):
            return [
                replace(
                    earlier,
                    history=replace(earlier.history, initiators=path.history.initiators),
                    sequence="",
                    passed=(),
                )
                for earlier in self.ending_in(self._index.find(initiator, xml, xml.tag))
            ]
        if xml.tag not in ("event", "basic-event", "gate"):
            return [self._times(replace(path, unit=""), Numeric(initiator, xml, path.history))]
        event = events.formula(initiator, xml)
        if event in events.frequencies:
            return [self._times(replace(path, unit=""), events.numbers[event])]
        return [replace(path, formulas=(event,), unit=None if isinstance(event, Gate) else "")]

    def _times(self, path: SequencePath, factor: Numeric) -> SequencePath:
        owner, xml, _ = factor
        if (value := self.events.values.of(*factor)) < 0:
            raise owner.error(tree_rules.VALUE, xml, f"{value:g} is negative", "give 0 or more")
        unit = self._index.find(owner, xml, "parameter").xml.get("unit", "") if xml.tag == "parameter" else ""
        is_frequency = unit.endswith("-1") or unit == "fit"
        if is_frequency or (path.unit is None and (value > 1 or owner.kind == "initiating-event")):
            path = replace(path, unit=unit if is_frequency else "")
        return replace(path, factors=(*path.factors, factor))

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

    def _carry_out(self, step: _Step, path: SequencePath) -> tuple[_Step | None, SequencePath]:
        owner, xml, values = step.owner, step.xml, self.events.values
        match xml.tag:
            case "initial-state" | "block":
                return _enter(step, owner, xml), path
            case "path":
                name = xml.getparent().get("functional-event")
                states = {each for each in path.history.states if each[0] != name} | {
                    (name, xml.get("state"))
                }
                return _enter(step, owner, xml), replace(
                    path, history=replace(path.history, states=frozenset(states))
                )
            case "sequence" | "branch":
                name = owner.attribute(xml, "name")
                body = self._declaration(owner, xml, f"define-{xml.tag}", name)
                return _enter(step, owner, body), replace(
                    path, sequence=name
                ) if xml.tag == "sequence" else path
            case "rule":
                rule = self._index.find(owner, xml, "rule")
                return _enter(step, rule, rule.xml), path
            case "event-tree" if path.sequence and step.then is None:
                tree = self._index.find(owner, xml, "event-tree")
                path = replace(
                    path, trees=(*path.trees, tree), sequence="", passed=(*path.passed, path.sequence)
                )
                return _enter(step, tree, self._declaration(tree, tree.xml, "initial-state", "")), path
            case "event-tree":
                raise owner.unsupported(xml, "a link that is not the last instruction of a sequence")
            case "if":
                test, *bodies = owner.arguments(xml, 2, 3)
                for misplaced in (body for body in bodies if body.tag in _ENDS):
                    raise owner.unsupported(misplaced)
                self.events.tests.append(Numeric(owner, test))
                chosen = bodies[:1] if values.of(owner, test, path.history) else bodies[1:]
                return replace(step, xml=chosen[0]) if chosen else step.then, path
            case "collect-expression":
                path = replace(path, is_weighted=path.is_weighted or owner.kind != "initiating-event")
                return step.then, self._times(path, Numeric(owner, owner.only(xml), path.history))
            case "collect-formula":
                if xml not in self._formulas:
                    self._formulas[xml] = self.events.formula(owner, owner.only(xml))
                formula = self._with_houses(owner, self._formulas[xml], path.houses)
                return step.then, replace(path, formulas=(*path.formulas, formula))
            case "set-house-event":
                if (direction := xml.get("direction", "forward")) != "forward":
                    raise owner.unsupported(xml, f"<set-house-event> with direction {direction!r}")
                house = self.events.defined[self._index.find(owner, xml, "house-event")]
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
                copies[event] = self.events.add(owner, HouseEvent(state=houses[event]))
            elif isinstance(event, Gate) and any(copies[child] is not child for child in event.inputs):
                inputs = [copies[child] for child in event.inputs]
                gate = Gate(kind=event.kind, minimum=event.minimum, inputs=inputs)
                copies[event] = self.events.add(owner, gate)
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
