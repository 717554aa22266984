"""Rewrite what Papyrus would damage in a model, and keep every other byte."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostic, Diagnostics
from mbsa.design.causes import restored_causes
from mbsa.formats.xmi import rules
from mbsa.formats.xmi.definitions import own_profiles
from mbsa.formats.xmi.loader import load
from mbsa.formats.xmi.model import Application, Element
from mbsa.formats.xmi.profile_use import is_outdated
from mbsa.formats.xmi.saving import save_files
from mbsa.modelling.builder import ModelBuilder
from mbsa.modelling.repeats import without_repeats


@dataclass(frozen=True)
class Migration:
    changes: list[tuple[str, str]]
    """Each is a place and what was done there."""
    files: list[Path]
    diagnostics: list[Diagnostic]


def migrate(path: Path, dry_run: bool = False) -> Migration:
    """Also replaces the copies of mbsa's profiles that the model uses with today's, which only add to them."""
    diagnostics = Diagnostics()
    model = load(path, diagnostics)
    diagnostics.raise_errors()
    builder, changes = ModelBuilder._on(model), []
    for application in model.applications():
        if repeating := application.repeating_tags() or (restored_causes(application) and ["causes"]):
            try:
                _rewrite(builder, application)
            except ValueError as problem:
                message = f"{problem}, and it is not replaced because it was changed by hand"
                fix = "copy mbsa's profile over it, or add what is missing in Papyrus"
                raise rules.UNWRITABLE.error(application.location, message, fix) from problem
            changes.append((application.base.qualified_name, f"name each of {' and '.join(repeating)} once"))
    diagnostics.raise_errors()
    files = builder.changes()
    for profile in filter(is_outdated, model.documents):
        files[profile.path] = own_profiles()[profile.models[0].get("name")].read_bytes()
        changes.append((profile.path.name, "add the newer stereotypes and tags"))
    if not dry_run:
        save_files(files, {each.path: each.data for each in model.documents})
    return Migration(changes, list(files), [each for each in diagnostics if each.code != rules.REPEATED.code])


def _rewrite(builder: ModelBuilder, application: Application) -> None:
    lists: dict[str, Any] = {
        name: list(map(builder._handle, application.refs(name)))
        if tag.type == "Reference"
        else application.texts(name)
        for name, tag in application.definition.tags.items()
        if tag.many
    }
    if restored := restored_causes(application):
        causes, owners = restored
        lists["causes"] = list(map(builder._handle, causes))
        lists["parts"] = [builder._handle(each) for each in owners if isinstance(each, Element)]
        lists["paths"] = [each for each in owners if isinstance(each, str)]
    profile, stereotype = min(kind for kind in application.definition.kinds if kind[0] in own_profiles())
    subject = builder._handle(application.base)
    if not (mended := without_repeats(subject, stereotype, lists)):
        message = "the explanation names a cause twice without saying whose each is"
        fix = "give one entry per cause, in either `parts` or `paths`"
        raise rules.TAG_VALUE.error(application.location, message, fix)
    subject.apply(profile, stereotype, **mended)
