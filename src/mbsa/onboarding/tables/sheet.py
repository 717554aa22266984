"""A kind of table, declared by its columns and by what one row does to a model."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from mbsa.core.diagnostics import Location
from mbsa.formats.xmi.definitions import shipped_stereotype
from mbsa.formats.xmi.model import Application, Element, Model
from mbsa.modelling.builder import ModelBuilder
from mbsa.modelling.handles import Handle

Values = dict[str, Any]
"""By column name. Empty cells are left out."""
NUMERIC = ("number", "count", "fraction", "rate", "time", "interval")
_UNFILLED = ("unclassed", "unspecified", "unassigned")
"""The literals that stand for a blank in an enumeration."""


@dataclass(frozen=True)
class Column:
    """Headers are matched whatever their case, spacing and punctuation."""

    name: str
    kind: Literal[
        "text", "logic", "number", "numbers", "count", "fraction", "rate", "time", "interval", "boolean", "choice",
        "element", "elements",
    ] = "text"  # fmt: skip
    """A rate arrives per hour and a time in hours, whichever unit the table uses. An interval arrives as
    the pair of flights and flight hours, one of which is None."""
    required: bool = False
    aliases: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    among: Callable[[Model], list[Element]] | None = None
    """The elements that a cell may name. For text, those that the workbook offers."""
    tag: str = ""
    """Where `Row.store` puts the value, as Profile.Stereotype.tag. An interval has two tags, with a slash
    between them. A boolean with nothing after the last dot says whether the stereotype is applied."""
    help: str = ""
    page: str = ""
    """The worksheet on which `init` offers the column, if not the first one of its table."""


def choice(name: str, tag: str, help: str, aliases: tuple[str, ...] = (), page: str = "") -> Column:
    """A column that takes the literals of a tag's enumeration."""
    profile, stereotype, feature = tag.split(".")
    definition = shipped_stereotype(profile, stereotype)
    assert definition
    literals = tuple(each for each in definition.tags[feature].literals if each not in _UNFILLED)
    return Column(name, "choice", aliases=aliases, choices=literals, tag=tag, help=help, page=page)


ELEMENT_ID = Column(
    "element id", aliases=("xmi id",), help="The xmi:id of what the row is about. It survives a renaming."
)


class RowError(Exception):
    """It is reported with the row and this column, and no table is taken."""

    def __init__(self, column: str, message: str, fix: str) -> None:
        super().__init__(column, message, fix)
        self.column, self.message, self.fix = column, message, fix


class Contradiction(RowError):
    def __init__(self, column: str, said: str, other: Location, held: str) -> None:
        super().__init__(column, f"this row gives {said}, but {other} has {held}", "correct one of the two")


def folded(name: str) -> str:
    """Names that differ in letter case, spacing or Unicode form alone are one name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@dataclass(frozen=True)
class Fact:
    """Something that the model holds and that a row could state."""

    key: Hashable
    subject: str
    """The xmi:id of what it is about."""
    text: str


@dataclass
class Intake:
    """What all rows share while tables are taken into one model."""

    overwrites: bool
    """Whether a row may replace what the model says. Beside a model it may only add to it."""
    given: dict[Hashable, tuple[Any, Location]] = field(default_factory=dict)
    created: dict[str, Location] = field(default_factory=dict)
    """The row that made each new block, by the block's id."""
    counted: dict[str, Location] = field(default_factory=dict)
    """The row that changed the count of each part, by the part's id."""


@dataclass(frozen=True)
class Row:
    values: Values
    units: dict[str, str]
    """The unit that each column's heading gives."""
    location: Location
    model: Model
    """It shows what earlier steps did, but not what earlier rows of this step did."""
    builder: ModelBuilder
    intake: Intake
    table: list[Row]
    """All rows of this kind of table."""
    made: dict[Any, Any]
    """Shared by the rows of one step, for what they have created or worked out."""
    stated: dict[Hashable, Location]
    """Shared by the rows of a sheet: the keys of the facts that they state, and the subjects that they name."""

    def states(self, *keys: Hashable) -> None:
        for key in keys:
            self.stated.setdefault(key, self.location)

    def alone_states(self, key: Hashable, column: str) -> None:
        """Two rows may spell one thing differently, and neither must silently win."""
        if (first := self.stated.setdefault(key, self.location)) != self.location:
            raise RowError(column, f"this was already given in {first.element}", "keep one row")

    def shared(self, make: Callable[[Model], Any]) -> Any:
        """Worked out once for all rows of this step."""
        if make not in self.made:
            self.made[make] = make(self.model)
        return self.made[make]

    def handle(self, element: Element) -> Handle:
        return self.builder._handle(element)

    def gives(self, column: str, key: Hashable, what: str, value: Any) -> bool:
        """False if an earlier row gave the same."""
        if key not in self.intake.given:
            self.intake.given[key] = value, self.location
            return True
        earlier, where = self.intake.given[key]
        if not _same(earlier, value):
            raise Contradiction(column, f"{what} = {_shown(value)}", where, _shown(earlier))
        return False

    def apply(self, target: Element | Handle, kind: str, column: str = "", /, **tags: Any) -> list[str]:
        """Apply Profile.Stereotype with these tags, and say which of them changed. None clears a tag."""
        profile, stereotype = kind.split(".")
        old = target.application(profile, stereotype) if isinstance(target, Element) else None
        changed = {}
        for tag, value in tags.items():
            what, before = f"{tag} of {target.name}", old and tag_value(old, kind, tag)
            if not self.gives(column or tag, (target.id, kind, tag), what, value) or (
                old and _same(before, value)
            ):
                continue
            if value is None and not before:
                continue
            if old and not self.intake.overwrites and _is_stated(old, kind, tag):
                raise Contradiction(column or tag, f"{what} = {_shown(value)}", old.location, _shown(before))
            changed[tag] = f"{tag} {f'{_shown(before)} ' if old else ''}→ {_shown(value)}"
        if changed or old is None:
            self._written(target).apply(
                profile, stereotype, **{tag: self._written(tags[tag]) for tag in changed}
            )
        return list(changed.values()) if tags or old else [f"«{stereotype}»"]

    def store(self, target: Element | Handle, columns: Iterable[Column]) -> list[str]:
        """Put each filled cell into the tag that its column names."""
        changes = []
        for column in columns:
            if column.tag and column.name in self.values:
                kind, _, tag = column.tag.rpartition(".")
                value = self.values[column.name]
                if column.kind == "interval":
                    tags = dict(zip(tag.split("/"), value, strict=True))
                else:
                    tags = {tag: float(value) if column.kind == "time" else value} if tag else {}
                if tags or value:
                    changes += self.apply(target, kind, column.name, **tags)
        return changes

    def _written(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._written(each) for each in value]
        return self.handle(value) if isinstance(value, Element) else value


def tag_value(application: Application, kind: str, tag: str) -> Any:
    """As a cell would give it."""
    stereotype = shipped_stereotype(*kind.split("."))
    assert stereotype
    definition = stereotype.tags[tag]
    one, many = {
        "Reference": (application.ref, application.refs),
        "Real": (application.real, application.reals),
        "Integer": (application.integer, application.reals),
        "Boolean": (application.boolean, application.texts),
    }.get(definition.type, (application.text, application.texts))
    return many(tag) if definition.many else one(tag)


def stored(element: Element, columns: Iterable[Column]) -> Values:
    """The cells that `Row.store` would find in the model already."""
    values: Values = {}
    for column in (each for each in columns if each.tag):
        profile, stereotype, tag = column.tag.split(".")
        found, kind = element.application(profile, stereotype), f"{profile}.{stereotype}"
        if found and column.kind == "interval":
            flights, hours = (tag_value(found, kind, each) for each in tag.split("/"))
            if bool(flights) != bool(hours):
                values[column.name] = f"{flights} flights" if flights else f"{hours:.15g} h"
        elif found and not tag:
            values[column.name] = True
        elif found and _is_stated(found, kind, tag):
            values[column.name] = tag_value(found, kind, tag)
    return values


def _is_stated(application: Application, kind: str, tag: str) -> bool:
    """Papyrus leaves out a tag that has its default, such as a load of 1. A 0 that is left out is a blank."""
    if tag_value(application, kind, tag) in _UNFILLED:
        return False
    if application.has(tag):
        return True
    return application.node not in application.document.added and bool(tag_value(application, kind, tag))


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, Element | Handle) and isinstance(other, Element | Handle):
        return one.id == other.id
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-14)  # a workbook keeps 15 digits
    if isinstance(one, str) and isinstance(other, str):
        return one.split() == other.split()
    return one == other


def _shown(value: Any) -> str:
    if isinstance(value, list) or value is None:
        return ", ".join(map(_shown, value or ())) or "nothing"
    return value.name if isinstance(value, Element | Handle) else str(value)


def said(name: str, changes: list[str]) -> str:
    return f"{name}: {', '.join(changes)}" if changes else ""


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table is this sheet when it has all required columns; of several, the one that explains most headers."""

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    """Two rows of a table that agree in these columns are an error."""
    steps: tuple[Callable[[Row], str], ...]
    """Each is run on all rows before the next. It says what it changed, and a second run changes nothing."""
    facts: Callable[[Model], Iterable[Fact]] = lambda _: ()
    """`annotate` deletes nothing, so those that no row states get a warning."""
    rows: Callable[[Model], Iterable[Values]] | None = None
    """What the model says already. A sheet that has this is in the workbook of `init`."""
    help: str = ""
    ignores_text: bool = False
    """Whether it is often cut from a larger table, so that an unknown column of text deserves no warning."""
    refuses: Mapping[str, str] = field(default_factory=dict)
    """The headings which show that another kind of table was meant, each with its advice."""

    @property
    def pages(self) -> list[str]:
        """The names of its worksheets in the workbook of `init`."""
        return list(dict.fromkeys(each.page or self.name for each in self.columns))


def groups(name: str, kind: str, columns: tuple[Column, ...], help: str, /, **fixed: Any) -> Sheet:
    """A sheet whose row is one element with Profile.Stereotype, named by the first column."""
    profile, stereotype = kind.split(".")

    def present(model: Model) -> list[Element]:
        return [each.base for each in model.applications(profile, stereotype)]

    def take(row: Row) -> str:
        title = row.values[columns[0].name]
        row.alone_states(folded(title), columns[0].name)
        same = [each for each in present(row.model) if folded(each.name) == folded(title)]
        if len(same) > 1:
            raise RowError(
                columns[0].name, f"{len(same)} elements with «{stereotype}» are called {title}", "rename one"
            )
        group = same[0] if same else row.builder.add("packagedElement", "Class", title)
        row.states(group.id)
        return said(title, row.apply(group, kind, columns[0].name, **fixed) + row.store(group, columns))

    def listed(model: Model) -> Iterator[Element]:
        for each in present(model):
            found = each.application(profile, stereotype)
            if found and all(tag_value(found, kind, tag) == value for tag, value in fixed.items()):
                yield each

    def facts(model: Model) -> Iterator[Fact]:
        return (Fact(each.id, each.id, f"«{stereotype}» {each.name}") for each in listed(model) if each.name)

    def rows(model: Model) -> Iterator[Values]:
        names = [folded(each.name) for each in present(model)]
        unique = (each for each in listed(model) if each.name and names.count(folded(each.name)) == 1)
        return ({columns[0].name: each.name, **stored(each, columns)} for each in unique)

    return Sheet(name, columns, (columns[0].name,), (take,), facts, rows, help)
