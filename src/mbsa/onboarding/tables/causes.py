"""Cells such as `{IMU A = Failed} AND {Fault protection = Swap fails}`, resolved in a model."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import Location, listed
from mbsa.design.causes import causes_and_owners
from mbsa.onboarding.tables.instances import STATES, Instances
from mbsa.onboarding.tables.names import nearest
from mbsa.onboarding.tables.sheet import Fact, Row, RowError, folded

if TYPE_CHECKING:
    from mbsa.formats.xmi.model import Application, Element, Model
    from mbsa.modelling.handles import Handle

_AND = re.compile(r"\s+AND\s+|(?<=\})\s*and\s*(?=\{)")
_SUBJECTS = {"CauseExplanation": "effect", "ViolationExplanation": "constraint"}


@dataclass(frozen=True)
class Term:
    behavior: Handle
    part: Handle | None
    """The element that stands for just these instances, if there is one. It survives renaming."""
    path: str


def unknown(name: str, column: str, known: list[str], what: str = "") -> RowError:
    return RowError(column, f"there is no {what or column} called {name}", nearest(name, known))


class Causes:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._places = Instances(model)
        self._behaviors: dict[str, list[Element]] = defaultdict(list)
        self._links: dict[tuple[str, str], list[Handle]] = {}
        self.votes: dict[Hashable, tuple[int, Location]] = {}
        """The `at least` of each explanation, and the first row that gives it."""
        self.limits: dict[Element, float] = {}
        for element in model.elements(*STATES, "Transition"):
            for path in self._places.of(element) if element.name else ():
                self._behaviors[path].append(element)

    def _spelt(self, text: str) -> str:
        """As the model has it, where the letter case leaves no doubt about the instances."""
        if self._places.named(name := text.strip()):
            return name
        parts = self._places.parts
        known = [
            *parts,
            *(re.sub(r"\[\d+\]", "", path) for path in parts),
            *(each.block for each in parts.values()),
        ]
        alike = [each for each in dict.fromkeys(known) if folded(each) == folded(name)]
        return alike[0] if len(set(map(self._places.named, alike))) == 1 else name

    def _instances(self, column: str, name: str) -> tuple[str, ...]:
        if not (found := self._places.named(name)):
            parts = self._places.parts
            raise unknown(name, column, [*parts, *(part.block for part in parts.values())], "part or block")
        return found

    def _exactly(self, paths: tuple[str, ...], name: str) -> Element | None:
        if not self._places.at(name):
            return self._places.element(name)
        part, by_id = self._places.parts[paths[0]], self._model.by_id
        block, feature = by_id(part.block_id), by_id(part.origin.xmi_id)
        of_block = (path for path, each in self._places.parts.items() if each.block == name)
        if block and block.name == name and name not in self._places.parts and paths == tuple(of_block):
            return block
        return feature if feature and self._places.of(feature) == paths else None

    def element(self, row: Row, column: str) -> Handle:
        name = self._spelt(row.values[column])
        if element := self._exactly(self._instances(column, name), name):
            return row.handle(element)
        raise RowError(column, f"{name} is one of several instances of a part", "name the part or its block")

    def block(self, row: Row, column: str) -> Element:
        name = self._spelt(row.values[column])
        paths = self._instances(column, name)
        ids = {self._places.parts[path].block_id for path in paths}
        if len(ids) > 1 or not (block := self._model.by_id(ids.pop())):
            raise RowError(column, f"{name} does not tell one block", "name a part of it by its path")
        others = [path for path in self._places.of(block) if path not in paths]
        if others and name != block.name:
            message = f"a state belongs to the block {block.name}, and so to {listed(others)} too"
            raise RowError(column, message, f"write {block.name}, or give {name} a block of its own")
        return block

    def beyond(self, state: Element, block: Element) -> list[str]:
        """The instances of other blocks that have this state."""
        return [path for path in self._places.of(state) if path not in self._places.of(block)]

    def behaviors(self, block: Element) -> list[Element]:
        return [
            each
            for each in self._behaviors[self._places.of(block)[0]]
            if self._shown(each, self._places.of(block))
        ]

    def _shown(self, element: Element, paths: tuple[str, ...]) -> bool:
        return set(paths) <= set(self._places.of(element))

    def term(self, row: Row, column: str, text: str) -> Term:
        name, equals, state = (piece.strip() for piece in text.strip().strip("{}").partition("="))
        name = self._spelt(name)
        paths, by_id = self._instances(column, name), self._model.by_id
        if len({self._places.parts[path].block_id for path in paths}) > 1:
            raise RowError(column, f"several blocks are called {name}", "name a part by its path")
        exact, part = self._exactly(paths, name), self._places.parts[paths[0]]
        owner = row.handle(exact) if exact else None
        known = [each for each in self._behaviors[paths[0]] if self._shown(each, paths)]
        found = [row.handle(each) for each in known if folded(each.name) == folded(state)]
        found = [each for each in found if each.name == state] or found
        if len(found) > 1:
            raise RowError(column, f"{name} has {len(found)} behaviours called {state}", "rename one of them")
        if found and state == "failed" != found[0].name:
            message = f"this could be the state {found[0].name}, or any failure of {name}'s own"
            raise RowError(column, message, f"write {{{name} = {found[0].name}}} or {{{name}}}")
        if found:
            return Term(found[0], owner, name)
        if (not equals or state == "failed") and (whole := exact or by_id(part.origin.xmi_id)):
            return Term(row.handle(whole), owner, name)
        raise unknown(state, column, [each.name for each in known], f"state of {name}")

    def causes(self, row: Row, column: str) -> dict[str, Any]:
        """The tags of an explanation."""
        if re.search(r"\sOR\s", row.values[column]):
            raise RowError(
                column, "a row is one combination of causes", "give each alternative a row of its own"
            )
        if re.search(r";(?![^{]*\})", row.values[column]):
            fix = "join them by AND, or give each alternative a row of its own"
            raise RowError(column, "a semicolon does not say whether all of these causes are needed", fix)
        terms = [self.term(row, column, text) for text in _AND.split(row.values[column])]
        by_element = all(term.part for term in terms)
        return {
            "causes": [term.behavior for term in terms],
            "parts": [term.part for term in terms] if by_element else None,
            "paths": None if by_element else [self._path(column, term) for term in terms],
        }

    def _path(self, column: str, term: Term) -> str:
        """Beside a single instance every cause is stored by a path, which Block.part is not."""
        paths = self._places.named(term.path)
        for name in (term.path, re.sub(r"\[\d+\]", "", paths[0])):
            if self._places.at(name) == paths:
                return name
        raise RowError(
            column, f"{term.path} cannot stand beside a single instance", f"name {listed(paths)} by path"
        )

    def link(self, row: Row, source: Handle, stereotype: str, tag: str, target: Handle) -> bool:
        """Add to a list of references, unless it is there."""
        row.states(source.id, (source.id, tag, target.id))
        element = row.model.by_id(source.id)
        old = element.application("PRA", stereotype) if element else None
        linked = self._links.setdefault(
            (source.id, tag), [row.handle(each) for each in old.refs(tag)] if old else []
        )
        if any(each.id == target.id for each in linked):
            return False
        linked.append(target)
        source.apply("PRA", stereotype, **{tag: linked})
        return True


def meaning(tags: Mapping[str, Any]) -> Hashable:
    """What an explanation links, whatever the order of its causes. Tags hold elements, handles or paths."""

    def ids(*names: str) -> list[str]:
        values = (value if isinstance(value := tags.get(name), list) else [value] for name in names)
        return [each if isinstance(each, str) else each.id for value in values for each in value if each]

    causes, owners = ids("causes"), ids("parts", "paths")
    pairs = zip_longest(causes * len(owners) if len(causes) == 1 and owners else causes, owners, fillvalue="")
    return *ids("constraint", "effect", "effectPart", "effectPath"), *sorted(pairs)


def explanations(model: Model, stereotype: str) -> Iterator[tuple[Hashable, Application]]:
    subject = _SUBJECTS[stereotype]
    for each in model.applications("PRA", stereotype):
        tags: dict[str, Any] = {subject: each.refs(subject)}
        tags["causes"], owners = causes_and_owners(each)
        if subject == "effect":
            tags |= {"effectPart": each.refs("effectPart"), "effectPath": each.text("effectPath")}
        yield meaning(tags | {"parts": [owner or "any" for owner in owners]}), each


def explained(model: Model, stereotype: str) -> Iterator[Fact]:
    for _, each in explanations(model, stereotype):
        (causes, parts), subject = causes_and_owners(each), each.ref(_SUBJECTS[stereotype])
        owners = [part if isinstance(part, str) else part.name if part else "" for part in parts]
        terms = (
            "{" + " = ".join(filter(None, dict.fromkeys([owner, cause.name if cause else ""]))) + "}"
            for owner, cause in zip_longest(owners, causes)
        )
        if subject:
            yield Fact(
                each.base.id, subject.id, f"the explanation of {subject.name} by {' AND '.join(terms)}"
            )


def names_in(row: Row) -> Causes:
    return row.shared(Causes)
