"""A kind of table that `mbsa annotate` takes into a model. A method lists its own in `sheets.py` as `SHEETS`."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from mbsa.core.diagnostics import Location
    from mbsa.formats.xmi.model import Element, Model
    from mbsa.modelling.builder import ModelBuilder
    from mbsa.modelling.handles import Handle


@dataclass(frozen=True)
class Column:
    """Headers are matched whatever their case, spacing and punctuation."""

    name: str
    kind: Literal["text", "number", "rate", "boolean", "choice", "element", "elements"] = "text"
    """A rate arrives per hour, whichever unit the table uses. Elements are found by name among `among`."""
    required: bool = False
    aliases: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    among: Callable[[Model], list[Element]] | None = None


class RowError(Exception):
    """Raised by `Sheet.take`; reported with the row and this column, and nothing is written."""

    def __init__(self, column: str, message: str, fix: str) -> None:
        super().__init__(column, message, fix)
        self.column, self.message, self.fix = column, message, fix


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


@dataclass(frozen=True)
class Row:
    values: dict[str, Any]
    """By column name; empty cells are left out."""
    location: Location
    model: Model
    builder: ModelBuilder
    made: dict[Any, Handle]
    """Shared by all rows of a run, for elements that earlier rows have created."""

    stated: dict[Hashable, Location]
    """Shared too: the keys of the facts that rows state, and the subjects that they name."""

    def states(self, *keys: Hashable) -> None:
        for key in keys:
            self.stated.setdefault(key, self.location)

    def alone_states(self, key: Hashable, column: str) -> None:
        """Two rows may spell one thing differently, and neither must silently win."""
        if (first := self.stated.setdefault(key, self.location)) != self.location:
            raise RowError(column, f"this was already given in {first.element}", "keep one row")

    def handle(self, element: Element) -> Handle:
        return self.builder._handle(element)


@dataclass(frozen=True)
class Sheet:
    """A table is this sheet when it has all required columns; of several, the one that explains most headers."""

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    """Two rows that agree in these columns are an error."""
    take: Callable[[Row], str]
    """Edits the model so that a second run changes nothing, and says what it changed ("" for nothing)."""
    facts: Callable[[Model], Iterable[Fact]] = lambda _: ()
    """Nothing is ever deleted, so those that no row states get a warning."""
