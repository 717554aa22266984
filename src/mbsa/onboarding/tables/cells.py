"""One cell's value, by the kind of its column."""

from __future__ import annotations

import difflib
import re
from collections import defaultdict
from typing import Any

from mbsa.design.requirements import identity
from mbsa.formats.xmi.model import Element, Model
from mbsa.onboarding.tables.grids import Cell, Unusable
from mbsa.onboarding.tables.headers import Heading
from mbsa.onboarding.tables.quantities import Unclear, finite, is_hourly, per_hour, plain, read_number
from mbsa.onboarding.tables.sheet import Column

_TRUTH = dict.fromkeys(["true", "yes", "y", "x", "1"], True) | dict.fromkeys(["false", "no", "n", "0"], False)


def spellings(element: Element) -> list[str]:
    """The names by which a table may call an element, shortest first."""
    pieces = element.qualified_name.split("::")
    dotted = [".".join(pieces[-2:])] if element.metaclass in ("Property", "Port") else []
    qualified = ["::".join(pieces[start:]) for start in reversed(range(len(pieces) - 1))]
    known_as = identity(element)[0] if element.application("SysML", "Requirement") else element.name
    return [
        name.strip()
        for name in dict.fromkeys([known_as, element.name, *dotted, *qualified, element.id])
        if name.strip()
    ]


class Names:
    def __init__(self, elements: list[Element]) -> None:
        self._exact: dict[str, list[Element]] = defaultdict(list)
        self._loose: dict[str, list[Element]] = defaultdict(list)
        for element in dict.fromkeys(elements):
            for name in spellings(element):
                self._exact[name].append(element)
            for name in dict.fromkeys(map(plain, spellings(element))):
                self._loose[name].append(element)

    def unique(self, element: Element) -> str:
        return next((name for name in spellings(element) if self._exact[name] == [element]), element.id)

    def find(self, text: str) -> Element:
        # An apostrophe keeps a spreadsheet from taking a name for a formula.
        name = re.sub(r"^'(?=[-=+@])", "", text.strip())
        found = self._exact.get(name) or self._loose.get(plain(name), [])
        # "GPS" may mean the block Gps or its one use, gps; only a name spelt exactly means the part.
        blocks = [each for each in found if each.metaclass != "Property"]
        if len(blocks) == 1 and all(each in blocks or each.ref("type") in blocks for each in found):
            return blocks[0]
        if len(found) == 1:
            return found[0]
        if found:
            raise Unclear(
                f"{len(found)} elements are called {name}",
                f"write {' or '.join(map(self.unique, found[:5]))}",
            )
        nearest = difflib.get_close_matches(plain(name), self._loose, n=1, cutoff=0)
        fix = (
            f"did you mean {self.unique(self._loose[nearest[0]][0])}?"
            if nearest
            else "add it to the model first"
        )
        raise Unclear(f"the model has no {name!r}", fix)


class CellReader:
    def __init__(self, model: Model, mark: str) -> None:
        self._model = model
        self._mark = mark
        self._names: dict[Column, Names] = {}

    def value(self, cell: Cell, heading: Heading, row_unit: str) -> Any:
        column = heading.column
        if isinstance(cell, Unusable):
            raise Unclear(f"the cell holds {cell.what}", "type the value in")
        text = (f"{cell:.15g}" if isinstance(cell, float) else str(cell)).strip()
        if column.kind in ("number", "rate"):
            number, unit = read_number(cell if isinstance(cell, float) else text, self._mark)
            if column.name == "recovery rate":  # the row's unit is that of its failure rate
                if not (heading.unit or unit or is_hourly(row_unit)):
                    raise Unclear(
                        f"this could be in hours or follow {row_unit!r}", "give its unit in the header"
                    )
                row_unit = ""
            if column.kind == "rate":
                return per_hour(number, (heading.unit, row_unit, unit), heading.is_mean_time)
            units = {heading.unit.removeprefix("in "), unit} - {
                "",
                "hz" if column.name == "frequency" else "",
            }
            if units - {"%"} or (heading.unit == "%" and isinstance(cell, float)):
                raise Unclear(
                    f"the unit {min(units)!r} is not clear here",
                    "give a plain number, times in the mission's unit",
                )
            return finite(number / 100 if units else number)
        if column.kind == "boolean":
            return _chosen(text, _TRUTH)
        if column.kind == "choice":
            return _chosen(text, {choice: choice for choice in column.choices})
        if column.kind == "text":
            return text
        if column not in self._names:
            self._names[column] = Names(column.among(self._model) if column.among else [])
        if column.kind == "element":
            return self._names[column].find(text)
        try:
            return [self._names[column].find(text)]
        except Unclear:
            return [self._names[column].find(name) for name in re.split(r"[,;\n]", text) if name.strip()]


def _chosen(text: str, choices: dict[str, Any]) -> Any:
    for choice, value in choices.items():
        if re.sub(r"[\W_]", "", plain(choice)) == re.sub(r"[\W_]", "", plain(text)):
            return value
    raise Unclear(f"{text!r} is not understood", f"use one of {', '.join(choices)}")
