"""Run the rows of tables on a model, sheet by sheet. `annotate` and `--data` differ only in the `ModelDraft`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from mbsa.core.diagnostics import Diagnostics, InputError, Location, listed
from mbsa.formats.xmi.model import Model
from mbsa.formats.xmi.overlay import Overlay
from mbsa.modelling.builder import ModelBuilder
from mbsa.onboarding.tables import (
    certification,
    failure_data,
    flows,
    limits,
    mission,
    parts,
    risk,
    rules,
    signal_modes,
)
from mbsa.onboarding.tables.cells import CellReader
from mbsa.onboarding.tables.grids import Grid
from mbsa.onboarding.tables.headers import Header, Heading
from mbsa.onboarding.tables.quantities import Unclear
from mbsa.onboarding.tables.sheet import Contradiction, Intake, Row, RowError, Sheet
from mbsa.onboarding.tables.table import InputTable

SHEETS: Sequence[Sheet] = (
    parts.PARTS,
    mission.SYSTEM,
    certification.AIRCRAFT,
    flows.FLOWS,
    flows.REDUNDANT_INPUTS,
    mission.MISSION,
    failure_data.FAILURE_DATA,
    failure_data.COMMON_CAUSES,
    failure_data.SPARES,
    limits.LIMITS,
    *risk.SHEETS,
    *signal_modes.SHEETS,
    certification.TERMS,
    certification.FAILURE_CONDITIONS,
    certification.NO_SINGLE_FAILURE,
)
"""In the order in which they are taken: a later one can name what an earlier one creates."""


@dataclass(frozen=True)
class TableEdit:
    location: Location
    text: str


class ModelDraft:
    """A model that takes edits in memory. It shows them after each `commit`."""

    overwrites = False

    def __init__(self, model: Model) -> None:
        self.model = model
        self.origin = Location()
        """The row whose edits are being made."""

    def builder(self) -> ModelBuilder:
        return ModelBuilder._on(self.model, lambda document: Overlay(document, lambda: self.origin))

    def commit(self, builder: ModelBuilder) -> None:
        for editor in builder._space.editors.values():
            assert isinstance(editor, Overlay)
            editor.merge_into(self.model)


def system_table(name: str, diagnostics: Diagnostics) -> InputTable:
    """What --system stands for."""
    heading = Heading(mission.SYSTEM.columns[0], "system")
    grid = Grid([["system"], [name]], f"--system {name}")
    return InputTable("", Header(mission.SYSTEM, grid, 0, {0: heading}), diagnostics)


def merge(draft: ModelDraft, tables: Sequence[InputTable], diagnostics: Diagnostics) -> list[TableEdit]:
    """Raises InputError with the problems of all rows."""
    run, original = _Merge(draft, diagnostics), draft.model
    for sheet in SHEETS:
        alike = [table for table in tables if table.sheet is sheet and table.rows]
        for step in sheet.steps if alike else ():
            if not run.take(alike, step):
                break
    diagnostics.raise_errors()
    parts.check_counts(draft.model, run.intake, diagnostics)
    parts.check_new_blocks(draft.model, run.intake, diagnostics)
    diagnostics.raise_errors()
    for table in {each.sheet: each for each in tables}.values() if draft.overwrites else ():
        run.note_left_overs(table, original)
    return run.changes


class _Merge:
    def __init__(self, draft: ModelDraft, diagnostics: Diagnostics) -> None:
        self.changes: list[TableEdit] = []
        self.intake = Intake(draft.overwrites)
        self._draft = draft
        self._diagnostics = diagnostics
        self._stated: dict[Sheet, dict[Hashable, Location]] = defaultdict(dict)

    def take(self, tables: Sequence[InputTable], step: Callable[[Row], str]) -> bool:
        """False after a problem."""
        draft, add, before = self._draft, self._diagnostics.add, self._diagnostics.error_count
        reader, builder, rows, made = CellReader(draft.model), draft.builder(), list[Row](), dict[Any, Any]()
        found = [(table, number, values) for table in tables for number, values in table.values(reader)]
        for table, number, values in found:
            where, stated = table.place(number), self._stated[table.sheet]
            rows.append(
                Row(values, table.units, where, draft.model, builder, self.intake, rows, made, stated)
            )
        for (table, number, _), row in zip(found, rows, strict=True):
            draft.origin = row.location
            try:
                if text := step(row):
                    self.changes.append(TableEdit(row.location, text))
            except RowError as problem:
                rule = rules.CONTRADICTION if isinstance(problem, Contradiction) else rules.CELL
                add(rule, table.place(number, problem.column), problem.message, problem.fix)
            except InputError as problem:  # the row needs the system, which is not clear or not sound
                self._diagnostics.extend(problem.diagnostics)
                return False
            except Unclear as problem:
                add(rules.CELL, row.location, str(problem), problem.fix)
            except ValueError as problem:  # the model's definition of a profile lacks what the row needs
                add(rules.CELL, row.location, str(problem), "apply today's profile in Papyrus")
        draft.commit(builder)
        return self._diagnostics.error_count == before

    def note_left_overs(self, table: InputTable, original: Model) -> None:
        """One by one where a row has the same subject, since that row may be the edited one."""
        stated, others = self._stated[table.sheet], []
        fix = "annotate deletes nothing: remove from the model what no longer holds, or add it to the table"
        for fact in (fact for fact in table.sheet.facts(original) if fact.key not in stated):
            if where := stated.get(fact.subject):
                message = f"the model keeps {fact.text}, which no row gives"
                self._diagnostics.add(rules.LEFT_OVER, where, message, fix)
            else:
                others.append(fact.text)
        if others:
            message = f"beyond this table of {table.sheet.name}, the model keeps {listed(others)}"
            self._diagnostics.add(rules.LEFT_OVER, Location(table.place(0).file), message, fix)
