"""One cell's value, by the kind of its column."""

from __future__ import annotations

import re
from decimal import Decimal
from functools import cached_property
from typing import Any

from mbsa.core.diagnostics import InputError, listed
from mbsa.formats.xmi.fragment import legal
from mbsa.formats.xmi.model import Element, Model
from mbsa.onboarding.tables.grids import Cell, Unusable
from mbsa.onboarding.tables.headers import Heading
from mbsa.onboarding.tables.instances import Instances
from mbsa.onboarding.tables.names import ModelNames, split_list
from mbsa.onboarding.tables.quantities import (
    Unclear,
    finite,
    in_hours,
    interval,
    is_hourly,
    per_hour,
    plain,
    read_number,
)
from mbsa.onboarding.tables.sheet import NUMERIC, Column

_TRUTH = dict.fromkeys(["true", "yes", "y", "x", "1"], True) | dict.fromkeys(["false", "no", "n", "0"], False)


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Unusable):
        raise Unclear(f"the cell holds {cell.what}", cell.fix)
    # An apostrophe keeps a spreadsheet from taking a name for a formula.
    text = re.sub(r"^'(?=[-=+@])", "", (f"{cell:.15g}" if isinstance(cell, float) else str(cell)).strip())
    return legal(text)  # as the model will hold it, so that a later row finds it by the same name


class CellReader:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._names: dict[Any, ModelNames] = {}

    def value(self, cell: Cell, heading: Heading, mark: str, row_unit: str) -> Any:
        """`mark` is the table's decimal mark, and `row_unit` the row's cell under `unit`."""
        column, text = heading.column, cell_text(cell)
        if column.kind in NUMERIC:
            return _quantity(
                *read_number(cell if isinstance(cell, float) else text, mark), cell, heading, row_unit
            )
        if column.kind == "numbers":
            pieces = re.split(r"\s*;\s*|,\s+|\s+(?=[\d.])", text)
            return [_quantity(*read_number(each, mark), cell, heading, "") for each in pieces]
        if column.kind == "boolean":
            return _chosen(text, _TRUTH)
        if column.kind == "choice":
            return _chosen(text, {choice: choice for choice in column.choices})
        if column.kind == "element":
            return self._element(column, text)
        if column.kind == "elements":
            names = [text] if self.names(column).matching(text) else split_list(text)
            found = [self._element(column, name) for name in names]
            if len(set(found)) < len(found) or not found:
                raise Unclear(f"{text!r} names {'one thing twice' if found else 'nothing'}", "name each once")
            return found
        return " ".join(text.split()) if column.kind == "logic" else text

    def names(self, column: Column) -> ModelNames:
        if column.among not in self._names:
            self._names[column.among] = ModelNames(column.among(self._model) if column.among else [])
        return self._names[column.among]

    def _element(self, column: Column, text: str) -> Element:
        names = self.names(column)
        if not names.matching(text) and re.search(r"\b(lost|failed|fails)\(", text):
            fix = "put logic under `if` for a branch of the mission, or under `logic` for a failure condition"
            raise Unclear(f"{text!r} is logic, but this column takes a name", fix)
        is_path = len(names.exactly(text)) != 1 and bool(re.search(r"[.\[]", text))
        if not (is_path and self._instances and (paths := self._instances.at(text))):
            return names.find(text)
        part = self._model.by_id(self._instances.parts[paths[0]].origin.xmi_id)
        if part is None or part not in names.exactly(part.id):
            return names.find(text)
        if others := [path for path in self._instances.of(part) if path not in paths]:
            message = f"{text} cannot be told from {listed(others)}, since they are one property"
            raise Unclear(
                message, f"write {names.unique(part)} for all of them, or make it a part of its own"
            )
        return part

    @cached_property
    def _instances(self) -> Instances | None:
        try:
            return Instances(self._model)
        except InputError:
            return None


def _quantity(number: Decimal, unit: str, cell: Cell, heading: Heading, row_unit: str) -> Any:
    column = heading.column
    if column.kind == "interval":
        return interval(number, unit or heading.unit)
    if column.kind == "time":
        return in_hours(number, unit or heading.unit)
    if column.kind == "rate":
        if column.name not in ("failure rate", "rate"):  # the row's unit is that of its failure rate
            if row_unit and not (heading.unit or unit) and not _is_also_hourly(column, row_unit):
                raise Unclear(f"this could be in hours or follow {row_unit!r}", "give its unit in the header")
            row_unit = ""
        return per_hour(number, (heading.unit, row_unit, unit), heading.is_mean_time)
    units = {heading.unit.removeprefix("in "), unit} - {"", "hz" if column.name == "frequency" else ""}
    if units - {"%"} or (heading.unit == "%" and isinstance(cell, float)):
        raise Unclear(
            f"the unit {min(units)!r} is not clear here", "give a plain number, times in the mission's unit"
        )
    value = finite(number / 100 if units else number)
    if column.kind == "fraction" and not 0 <= value <= 1:
        raise Unclear(f"{value:g} is no fraction", "give a value from 0 to 1")
    if column.kind == "count" and not (0 <= value < 2**31 and value == int(value)):
        raise Unclear(f"{value:g} is no count", "give a whole number")
    return int(value) if column.kind == "count" else value


def _is_also_hourly(column: Column, row_unit: str) -> bool:
    """Nobody gives a recovery rate in FIT, but the bounds of a failure rate may well be."""
    return (
        is_hourly(row_unit)
        if column.name == "recovery rate"
        else plain(row_unit) in ("1/h", "/h", "per hour")
    )


def _chosen(text: str, choices: dict[str, Any]) -> Any:
    for choice, value in choices.items():
        if re.sub(r"[\W_]", "", plain(choice)) == re.sub(r"[\W_]", "", plain(text)):
            return value
    raise Unclear(f"{text!r} is not understood", f"use one of {', '.join(choices)}")
