"""The files that a verdict depends on. The cache, `diff`, `batch` and the commit hook all go by these.

They are found by recording what the readers ask for, so a new kind of input needs no change here.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from mbsa.core.diagnostics import InputError
from mbsa.formats.files import Files, InMemory


@dataclass(frozen=True)
class Inputs:
    """What was asked of the files, and the answers. All keys are normalised paths."""

    digests: dict[str, str | None] = field(default_factory=dict)
    """None for a file that was missing, since its arrival is a change too."""
    real_paths: dict[str, str] = field(default_factory=dict)
    """Where each path led through symbolic links."""
    listings: list[tuple[str, str, bool, list[str] | None]] = field(default_factory=list)
    """The arguments of each `in_folder`, and what it found."""

    def are_unchanged_in(self, files: Files) -> bool:
        return (
            all(digest_of(files, Path(path)) == digest for path, digest in self.digests.items())
            and all(_real(files, Path(path)) == real for path, real in self.real_paths.items())
            and all(
                _listing(files, Path(folder), suffix, deep) == found
                for folder, suffix, deep, found in self.listings
            )
        )

    def include_any(self, changed: Iterable[Path]) -> bool:
        """Whether one of these files or folders is an input, holds one, or was one before it was deleted."""
        own = [Path(os.path.realpath(path)) for path in self.digests]
        own += [Path(os.path.abspath(path)) for path in self.digests]
        for path in (Path(os.path.abspath(each)) for each in changed):
            if any(each.is_relative_to(path) for each in own):
                return True
            for folder, suffix, deep, _ in self.listings:
                is_there = Path(os.path.realpath(folder)) in (path.parents if deep else [path.parent])
                if is_there and path.name.lower().endswith(suffix):
                    return True
        return False


class Recorder(Files):
    """Passes each question on, and remembers it."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._contents: dict[str, bytes] = {}
        self.inputs = Inputs()

    def __call__(self, path: Path) -> bytes:
        name = os.path.normpath(path)
        self.inputs.digests[name] = None
        data = self._contents[name] = self._files(path)
        self.inputs.digests[name] = hashlib.sha256(data).hexdigest()
        return data

    def in_folder(self, folder: Path, suffix: str, deep: bool = False) -> list[Path]:
        listing = os.path.normpath(folder), suffix, deep, _listing(self._files, folder, suffix, deep)
        if listing not in self.inputs.listings:
            self.inputs.listings.append(listing)
        return self._files.in_folder(folder, suffix, deep)

    def is_folder(self, path: Path) -> bool:
        return self._files.is_folder(path)

    def real(self, path: Path) -> Path:
        self.inputs.real_paths[os.path.normpath(path)] = _real(self._files, path)
        return self._files.real(path)

    def copy(self) -> InMemory:
        """All that was read, for a worker that shares no disk or for trying out edits."""
        return InMemory(dict(self._contents), dict(self.inputs.real_paths))


def digest_of(files: Files, path: Path) -> str | None:
    try:
        return hashlib.sha256(files(path)).hexdigest()
    except (OSError, InputError):
        return None


def _real(files: Files, path: Path) -> str:
    """Relative if the path is, so that a cache can be shared between checkouts."""
    return str(files.real(path)) if path.is_absolute() else os.path.relpath(files.real(path))


def _listing(files: Files, folder: Path, suffix: str, deep: bool) -> list[str] | None:
    try:
        return [os.path.normpath(path) for path in files.in_folder(folder, suffix, deep)]
    except (OSError, InputError):
        return None
