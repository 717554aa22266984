"""Write tables into a model: all of them, or nothing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mbsa.core.diagnostics import Diagnostic, Diagnostics
from mbsa.formats.files import Patched
from mbsa.formats.xmi.loader import load
from mbsa.formats.xmi.model import Model
from mbsa.formats.xmi.parser import read_file, unreadable
from mbsa.formats.xmi.saving import save_files
from mbsa.modelling.builder import ModelBuilder
from mbsa.onboarding.tables.merging import SHEETS, ModelDraft, TableEdit, merge
from mbsa.onboarding.tables.table import read_tables


@dataclass(frozen=True)
class Annotation:
    changes: tuple[TableEdit, ...]
    files: tuple[Path, ...]
    diagnostics: tuple[Diagnostic, ...]


class _FileDraft(ModelDraft):
    """Edits become the new bytes of files, from which the model is read again."""

    overwrites = True

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.originals = {each.path: each.data for each in model.documents}
        self.files: dict[Path, bytes] = {}

    def builder(self) -> ModelBuilder:
        return ModelBuilder._on(self.model)

    def commit(self, builder: ModelBuilder) -> None:
        if changes := builder.changes():
            self.files |= changes
            self.model = load(self.model.path, Diagnostics(), read=Patched(self.originals | self.files))


def annotate(
    path: Path, table: Path, dry_run: bool = False, before_saving: Callable[[], None] = lambda: None
) -> Annotation:
    draft, found = _FileDraft(load(path, Diagnostics())), Diagnostics()
    draft.builder()  # refuses a model that cannot be written, whatever the table holds
    try:
        data = read_file(table)
    except OSError as problem:
        raise unreadable(table, problem) from problem
    changes = merge(draft, read_tables(table, data, SHEETS, found), found)
    if not dry_run:
        before_saving()
        save_files(draft.files, draft.originals)
    return Annotation(tuple(changes), tuple(draft.files), tuple(found))
