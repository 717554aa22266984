"""Merge the tables beside a model into it, in memory. Their machinery is loaded only if there is one."""

from __future__ import annotations

import os
from pathlib import Path

from mbsa.core.diagnostics import Diagnostics, InputError
from mbsa.core.settings import Tables
from mbsa.formats.files import Files
from mbsa.formats.settings_file import find_settings
from mbsa.formats.xmi.application import Application
from mbsa.formats.xmi.definitions import shipped_stereotype
from mbsa.formats.xmi.model import Model
from mbsa.formats.xmi.parser import unreadable


def verdict_table(model: Path) -> Path:
    return model.with_name(f"{model.name}.verdicts.csv")


def listed_tables(model: Path, tables: Tables, read: Files) -> list[Path]:
    """Those of the settings file, then the given ones, each once."""
    settings = find_settings(model, read=read) if tables.from_settings else None
    listed = [*(settings.tables_of(model, read) if settings else ()), *tables.files]
    return list({os.path.abspath(each): each for each in listed}.values())


def merge_beside(model: Model, tables: Tables, read: Files) -> None:
    """Raises InputError if a table cannot be taken whole."""
    for path in listed_tables(model.path, tables, read):
        try:
            model.tables[path] = read(path)
        except OSError as problem:
            raise unreadable(path, problem) from problem
    if model.tables or tables.system:
        _merge(model, tables.system)
        _attach_verdicts(model)
    try:
        stored = b"" if read.is_folder(model.path) else read(verdict_table(model.path))
    except OSError:
        return
    if stored:
        from mbsa.formats.verdict_table import apply_stored

        apply_stored(model, verdict_table(model.path), stored)


def _merge(model: Model, system: str | None) -> None:
    from mbsa.onboarding.tables.merging import SHEETS, ModelDraft, merge, system_table
    from mbsa.onboarding.tables.table import read_tables

    found = Diagnostics()
    try:
        tables = [
            each for path, data in model.tables.items() for each in read_tables(path, data, SHEETS, found)
        ]
        merge(ModelDraft(model), [*tables, *([system_table(system, found)] if system else [])], found)
    except InputError as problem:
        model.diagnostics.extend(problem.diagnostics)
        raise InputError(model.diagnostics) from None
    model.diagnostics.extend(found)


def _attach_verdicts(model: Model) -> None:
    """A stored verdict could not find its requirement before a table had added that."""
    attached, definition = (
        {each.node for each in model.applications("Verdict")},
        shipped_stereotype("Verdict", "Verdict"),
    )
    for document in model.documents:
        for node in (each for each in model.stored_in(document, "Verdict") if each not in attached):
            if definition and (base := model.resolve(document, node.get("base_Class", ""))):
                model.add(Application(document, node, definition, base))
