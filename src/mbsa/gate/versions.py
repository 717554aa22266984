"""One version of a model with the files that it links to: on disk, in git, or carried along."""

from __future__ import annotations

import contextlib
import errno
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from mbsa.core.diagnostics import InputError, Location
from mbsa.formats.xmi.parser import read_file
from mbsa.gate import rules
from mbsa.gate.git import Commit, Repository

if TYPE_CHECKING:
    from mbsa.design.project import Project

# Braces may hold colons, as in main@{2030-01-01 12:00}.
_IN_GIT = re.compile(r"((?:[^:{]|\{[^}]*\})+):(.+)", re.DOTALL)


@dataclass(frozen=True)
class Version:
    label: str
    path: Path
    repository: Repository | None = None
    commit: Commit | None = None
    files: Mapping[str, bytes] | None = None
    """When set, all there is to read, by normalised path."""
    overrides: tuple[str, ...] = ()

    def open(self, read: Callable[[Path], bytes] | None = None) -> Project:
        from mbsa.design.project import Project

        return Project.open(
            self.path,
            overrides=self.overrides,
            read=read or self.read,
            decorators=map(Path, self.decorators()),
        )

    def read(self, path: Path) -> bytes:
        if self.files is not None:
            if (data := self.files.get(os.path.normpath(path))) is None:
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
            return data
        if self.repository and self.commit:
            return self.repository.read(self.commit.hash, path)
        return read_file(path)

    def digest(self, path: str) -> str | None:
        try:
            return _digest(self.read(Path(path)))
        except (OSError, InputError):
            return None

    def decorators(self) -> list[str]:
        """Files beside the model that may be part of it, though nothing links to them."""
        folder = self.path.parent
        if self.files is not None:
            beside = [
                Path(name) for name in self.files if Path(name).parent == Path(os.path.normpath(folder))
            ]
        elif self.repository and self.commit:
            try:
                beside = self.repository.files(self.commit.hash, folder, deep=False)
            except OSError:
                beside = []
        else:
            beside = list(folder.glob("*.decorator.uml"))
        return sorted(
            os.path.normpath(folder / each.name) for each in beside if each.name.endswith(".decorator.uml")
        )

    def packed(self) -> Version:
        """With its files inside, for a worker that shares no disk."""
        recorder = Recorder(self)
        # The worker meets the same problem, and reports it.
        with contextlib.suppress(InputError):
            recorder.open()
        return replace(self, repository=None, files=recorder.files)


class Recorder:
    """Reads a version, and remembers what was asked for."""

    def __init__(self, version: Version) -> None:
        self._version = version
        self._asked: list[str] = []
        self.files: dict[str, bytes] = {}

    def read(self, path: Path) -> bytes:
        self._asked.append(os.path.normpath(path))
        data = self.files[self._asked[-1]] = self._version.read(path)
        return data

    def open(self) -> Project:
        return self._version.open(self.read)

    @property
    def digests(self) -> dict[str, str | None]:
        """None for a file that was missing, since its arrival is a change too."""
        return {name: _digest(self.files[name]) if name in self.files else None for name in self._asked}


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def parse_version(text: str) -> Version:
    """A file, or REVISION:path. As in git, the path starts at the root; failing that, at the working folder."""
    match = _IN_GIT.fullmatch(text)
    if not match or os.path.exists(text):
        return Version(text, Path(text))
    revision, name = match.groups()
    repository = Repository.around(Path(name))
    version = Version(text, Path(name), repository, repository.commit(revision))
    if not name.startswith(("/", "./", "../")):
        from_root = os.path.relpath(repository.root / name)
        if version.digest(from_root):
            return replace(version, path=Path(from_root))
    return version


def versions_on_disk(arguments: Sequence[str]) -> list[Version]:
    """In the order given; a folder's models in natural order, so that v2 comes before v10."""
    versions = []
    for argument in arguments:
        if not os.path.isdir(argument):
            versions.append(parse_version(argument))
            continue
        models = _models(Path(argument).rglob("*"), Path(argument))
        if not models:
            raise rules.NO_MODELS.error(Location(argument), "the folder has no .uml model", "name another")
        versions += [Version(str(path), path) for path in models]
    return versions


def versions_in_git(revisions: str, arguments: Sequence[str]) -> list[Version]:
    """Each model in each commit of the range, from the commit that first has it."""
    paths = [Path(argument) for argument in arguments or ["."]]
    repository = Repository.around(paths[0])
    commits = repository.history(revisions)
    if not commits:
        raise rules.NO_MODELS.error(Location(), f"the range {revisions} has no commit", "give it as OLD..NEW")
    models = dict.fromkeys(model for path in paths for model in _models_in_git(repository, commits, path))
    versions = []
    for model in models:
        line = [Version(f"{commit.short}:{model}", model, repository, commit) for commit in commits]
        first = next((at for at, version in enumerate(line) if version.digest(str(model))), None)
        if first is None:
            fix = "give its path from the working folder"
            raise rules.NO_MODELS.error(Location(str(model)), f"no commit of {revisions} has this file", fix)
        versions += line[first:]
    return versions


def _models_in_git(repository: Repository, commits: Sequence[Commit], path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    try:
        base = repository.root / repository.inside(path)
    except OSError:
        raise rules.GIT.error(
            Location(str(path)), "it is in another repository", "check one at a time"
        ) from None
    names = {name.relative_to(base) for commit in commits for name in repository.files(commit.hash, path)}
    models = _models((path / name for name in names), path)
    if not models:
        raise rules.NO_MODELS.error(Location(str(path)), "no commit has a .uml model here", "name the model")
    return models


def _models(files: Iterable[Path], folder: Path) -> list[Path]:
    def is_model(path: Path) -> bool:
        name, hidden = path.name.lower(), any(part.startswith(".") for part in path.relative_to(folder).parts)
        return name.endswith(".uml") and not name.endswith((".profile.uml", ".decorator.uml")) and not hidden

    def natural(path: Path) -> list[str]:
        return [piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", str(path))]

    return sorted(filter(is_model, files), key=natural)
