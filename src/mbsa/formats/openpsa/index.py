"""The definitions in a set of Open-PSA files, and what a name refers to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, InputError, Location, Rule
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.files import SOURCE, load

EVENT_KINDS = ("gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_KINDS = {*EVENT_KINDS, "parameter", "CCF-group", "event-tree", "rule", "alignment", "substitution"}
_KINDS |= {"initiating-event", "initiating-event-group", "consequence", "consequence-group"}
_SUGGEST_AMONG = 2000
# Beside `name` and `role`. Another attribute could change the meaning unseen, as `max` on <atleast> would.
_ATTRIBUTES = {
    **dict.fromkeys(("float", "int", "bool", "constant"), ("value",)),
    **dict.fromkeys(("define-parameter", "parameter", "system-mission-time"), ("unit",)),
    "event": ("type",),
    "atleast": ("min",),
    "cardinality": ("min", "max"),
    "define-CCF-group": ("model",),
    "factor": ("level",),
    **dict.fromkeys(("define-initiating-event", "define-initiating-event-group"), ("event-tree",)),
    "define-phase": ("time-fraction",),
    "define-substitution": ("type",),
    "test-functional-event": ("state",),
    "fork": ("functional-event",),
    "path": ("state",),
    "set-house-event": ("direction",),
}


@dataclass(frozen=True, eq=False)
class Definition:
    kind: str
    name: str
    """As results show it: with the containers' names in front where it is private."""
    scope: str
    xml: Any
    file: str

    def where(self, xml: Any = None) -> Location:
        if xml is None:
            return Location(self.file, self.xml.sourceline, self.name)
        files = (each.get(SOURCE) for each in (xml, *xml.iterancestors()))
        return Location(next(filter(None, files), self.file), xml.sourceline, self.name)

    def error(self, rule: Rule, xml: Any, message: str, fix: str) -> InputError:
        return rule.error(self.where(xml), message, fix)

    def unsupported(self, xml: Any, what: str = "") -> InputError:
        message = f"{what or f'<{xml.tag}>'} is not supported here"
        return self.error(rules.UNSUPPORTED, xml, message, "use the constructs in docs/fault-trees.md")

    def attribute(self, xml: Any, name: str) -> str:
        if not (value := xml.get(name, "")):
            raise self.error(rules.MALFORMED, xml, f"<{xml.tag}> has no {name}", f'add {name}="..."')
        return value

    def arguments(self, xml: Any, least: int, most: int | None) -> list[Any]:
        found = content(xml)
        if len(found) < least or (most is not None and len(found) > most):
            wanted = f"at least {least}" if most is None else least if least == most else f"{least} to {most}"
            message = f"<{xml.tag}> holds {len(found)} element(s) but takes {wanted}"
            raise self.error(rules.MALFORMED, xml, message, "add or remove elements")
        return found

    def only(self, xml: Any) -> Any:
        return self.arguments(xml, 1, 1)[0]

    def truth(self, xml: Any) -> bool:
        value = self.attribute(xml, "value")
        if value not in ("true", "false", "1", "0"):
            raise self.error(rules.MALFORMED, xml, f"{value!r} is not a Boolean", "write true or false")
        return value in ("true", "1")


def content(xml: Any) -> list[Any]:
    return [child for child in xml if child.tag not in ("label", "attributes")]


class Index:
    def __init__(self, paths: Sequence[Path], diagnostics: Diagnostics) -> None:
        self.diagnostics = diagnostics
        self.definitions: dict[str, list[Definition]] = defaultdict(list)
        # By family of names: public ones, and all of them under their full path.
        self._public: dict[str, dict[str, Definition]] = defaultdict(dict)
        self._paths: dict[str, dict[str, Definition]] = defaultdict(dict)
        self._files: list[Definition] = []
        for path in paths:
            with self:
                file = Definition("file", "", "", load(path), str(path))
                self._read(file, "public")
                self._files.append(file)
        self.is_complete = len(self._files) == len(paths)

    def __enter__(self) -> None:
        """`with index:` notes an error and goes on, so that one run shows them all."""

    def __exit__(self, kind: object, problem: object, traceback: object) -> bool:
        if isinstance(problem, InputError):
            self.diagnostics.extend(problem.diagnostics)
        return isinstance(problem, InputError)

    def find(self, user: Definition, xml: Any, kind: str, attribute: str = "name") -> Definition:
        """A name means its own container's element first. `kind` may be "event", for any kind of event."""
        name, family = user.attribute(xml, attribute), _family(kind)
        paths, public = self._paths[family], self._public[family]
        found = paths.get(f"{user.scope}.{name}") or public.get(name) or paths.get(name)
        if found is None:
            near = get_close_matches(name, public, 1) if len(public) < _SUGGEST_AMONG else []
            fix = f"did you mean {near[0]!r}?" if near else "define it, or also give the file that does"
            raise user.error(rules.UNDEFINED, xml, f"the {kind} {name!r} is not defined", fix)
        if kind not in ("event", found.kind):
            message = f"{name!r} is a {found.kind}, not a {kind}"
            raise user.error(rules.MALFORMED, xml, message, f"refer to it with <{found.kind}>")
        return found

    def mentions(self, definition: Definition) -> list[Any]:
        """The references that may mean this basic event or parameter, whatever their scope."""
        return self._mentions.get((_family(definition.kind), definition.name.rpartition(".")[2]), [])

    def contains(self, *tags: str) -> bool:
        return any(next(file.xml.iter(*tags), None) is not None for file in self._files)

    @cached_property
    def fork_states(self) -> set[tuple[str, str]]:
        """Each functional event with each state that a fork gives it."""
        paths = (path for file in self._files for path in file.xml.iter("path"))
        return {(path.getparent().get("functional-event"), path.get("state")) for path in paths}

    @cached_property
    def _mentions(self) -> dict[tuple[str, str], list[Any]]:
        found = defaultdict(list)
        for file in self._files:
            for xml in file.xml.iter("parameter", "basic-event", "event"):
                found[_family(xml.tag), xml.get("name", "").rpartition(".")[2]].append(xml)
        return found

    def refuse_unread(self) -> None:
        """Attributes and text that no reader looks at."""
        for file in self._files:
            pending = content(file.xml)
            while pending:
                xml = pending.pop()
                with self:
                    for key in xml.keys():  # noqa: SIM118 (an element iterates over its children)
                        if (
                            key not in ("name", "role")
                            and key not in _ATTRIBUTES.get(xml.tag, ())
                            and key[0] != "{"
                        ):
                            raise file.unsupported(xml, f"the attribute {key} of <{xml.tag}>")
                    if text := (xml.text or "").strip() or (xml.tail or "").strip():
                        raise file.error(
                            rules.MALFORMED,
                            xml,
                            f"the text {text[:40]!r} is not read",
                            "write it as an element, or remove it",
                        )
                if len(xml):
                    pending += content(xml)

    def _read(self, container: Definition, role: str) -> None:
        for xml in content(container.xml):
            with self:
                own_role = xml.get("role", role)
                if own_role not in ("public", "private"):
                    raise container.unsupported(xml, f"the role {own_role!r}")
                if xml.tag in _CONTAINERS:
                    name = "" if xml.tag == "model-data" else container.attribute(xml, "name")
                    scope = _joined(container.scope, name)
                    self._read(
                        Definition("container", scope, scope, xml, xml.get(SOURCE, container.file)), own_role
                    )
                    continue
                kind = xml.tag.removeprefix("define-")
                if kind not in _KINDS or kind == xml.tag:
                    raise container.unsupported(xml)
                self._define(container, xml, kind, own_role)
                for member in _members(xml):
                    self._define(container, member, "basic-event", own_role)

    def _define(self, container: Definition, xml: Any, kind: str, role: str) -> None:
        name = xml.get("name") if kind == "substitution" else container.attribute(xml, "name")
        name = name or f"substitution {len(self.definitions[kind]) + 1}"
        path = _joined(container.scope, name)
        file = xml.get(SOURCE, container.file)
        definition = Definition(kind, name if role == "public" else path, container.scope, xml, file)
        paths, public = self._paths[_family(kind)], self._public[_family(kind)]
        if other := paths.get(path) or (role == "public" and public.get(name)):
            message = f"{name!r} is already defined at {other.file}:{other.xml.sourceline}"
            raise definition.error(rules.DUPLICATE, xml, message, "rename or remove one of them")
        paths[path] = definition
        if role == "public":
            public[name] = definition
        self.definitions[kind].append(definition)


def _members(xml: Any) -> Iterator[Any]:
    """A common-cause group is what defines its members."""
    return xml.iterfind("members/*") if xml.tag == "define-CCF-group" else iter(())


def _family(kind: str) -> str:
    return "event" if kind in EVENT_KINDS else kind


def _joined(*names: str) -> str:
    return ".".join(filter(None, names))
