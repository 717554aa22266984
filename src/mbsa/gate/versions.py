"""One version of a model with the files that it depends on: on disk, in git, or carried along."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mbsa.core.diagnostics import InputError
from mbsa.core.settings import Settings, Tables
from mbsa.formats.files import Files
from mbsa.gate.git import Commit, Repository, Revision
from mbsa.gate.inputs import Recorder, digest_of

if TYPE_CHECKING:
    from mbsa.design.project import Project

# Braces may hold colons, as in main@{2030-01-01 12:00}.
_IN_GIT = re.compile(r"((?:[^:{]|\{[^}]*\})+):(.+)", re.DOTALL)


@dataclass(frozen=True)
class Version:
    label: str
    path: Path
    files: Files = field(default_factory=Files)
    commit: Commit | None = None
    overrides: tuple[str, ...] = ()
    renamed_to: Path | None = None
    """The model's latest name, if it had another in this commit."""
    tables: Tables = field(default_factory=Tables)
    """They are read from this version too."""

    @property
    def model(self) -> Path:
        """The same for all versions in one history."""
        return self.renamed_to or self.path

    def open(self, files: Files | None = None) -> Project:
        """`files` may be a recorder of this version's."""
        from mbsa.design.project import Project

        return Project.open(self.path, overrides=self.overrides, tables=self.tables, read=files or self.files)

    def recorded(self, settings: Settings) -> Recorder:
        """With all inputs read, whether or not they are sound."""
        recorder = Recorder(self.files)
        with contextlib.suppress(InputError):
            self.open(recorder)
        if settings.physics:
            digest_of(recorder, Path(settings.physics))
        return recorder

    def packed(self, settings: Settings) -> Version:
        """With its files inside, for a worker that shares no disk."""
        files = self.recorded(settings).copy()
        if settings.physics:  # The file on disk serves a revision that has none.
            with contextlib.suppress(OSError):
                on_disk = {os.path.normpath(settings.physics): Path(settings.physics).read_bytes()}
                files = replace(files, contents={**on_disk, **files.contents})
        return replace(self, files=files)


@contextlib.contextmanager
def with_physics_from(files: Files, settings: Settings) -> Iterator[Settings]:
    """Settings that run the physics file as this version has it. If it has none, that on disk is run."""
    path = Path(settings.physics or "")
    if not settings.physics or digest_of(files, path) in (None, digest_of(Files(), path)):
        yield settings
        return
    with tempfile.TemporaryDirectory(prefix="mbsa-") as folder:
        copy = Path(folder) / path.name
        copy.write_bytes(files(path))
        yield replace(settings, physics=str(copy))


def parse_version(text: str) -> Version:
    """A file, or REVISION:path. As in git, the path starts at the root; failing that, at the working folder."""
    match = _IN_GIT.fullmatch(text)
    if not match or os.path.exists(text) or os.path.splitdrive(text)[0]:
        return Version(text, Path(text))
    name, path = match[2], Path(match[2])
    repository = Repository.around(path)
    revision = Revision(repository, repository.commit(match[1]))
    if not name.startswith(("/", "./", "../")):
        from_root = Path(os.path.relpath(repository.root / name))
        path = from_root if revision.has(from_root) else path
    return Version(text, path, revision, revision.commit)
