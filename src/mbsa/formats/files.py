"""Where a model's files come from: the disk, memory or, in the gate, a git revision.

A reader must get at files only through one of these. The gate records the questions that it is asked, and so
knows every file that a verdict depends on.
"""

from __future__ import annotations

import errno
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mbsa.formats.xmi.parser import read_file


class Files:
    """The disk."""

    def __call__(self, path: Path) -> bytes:
        """The file's content. Raises OSError."""
        return read_file(path)

    def in_folder(self, folder: Path, suffix: str, deep: bool = False) -> list[Path]:
        """The entries whose names end so, in any letter case; if `deep`, those in all but hidden subfolders too.

        Raises OSError if a folder cannot be listed.
        """
        found, folders, seen = [], [folder], set()
        for each in folders:
            if deep and self.real(each) in seen:  # A symbolic link can lead in a circle.
                continue
            seen.add(self.real(each))
            entries = [each / name for name in self._names(each)]
            found += [path for path in entries if path.name.lower().endswith(suffix)]
            folders += [path for path in entries if deep and path.name[0] != "." and self.is_folder(path)]
        return sorted(found)

    def is_folder(self, path: Path) -> bool:
        return os.path.isdir(path)

    def real(self, path: Path) -> Path:
        """The absolute path with symbolic links followed."""
        return Path(os.path.realpath(path))

    def _names(self, folder: Path) -> list[str]:
        return os.listdir(folder)


@dataclass(frozen=True)
class InMemory(Files):
    contents: Mapping[str, bytes]
    """By normalised path."""
    real_paths: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, path: Path) -> bytes:
        if (data := self.contents.get(os.path.normpath(path))) is None:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        return data

    def real(self, path: Path) -> Path:
        return Path(os.path.abspath(self.real_paths.get(os.path.normpath(path), path)))

    def is_folder(self, path: Path) -> bool:
        return bool(self._names(path))

    def _names(self, folder: Path) -> list[str]:
        base = Path(os.path.abspath(folder))
        known = (Path(os.path.abspath(name)) for name in (*self.contents, *self.real_paths))
        return list({path.relative_to(base).parts[0] for path in known if base in path.parents})


@dataclass(frozen=True)
class Patched(Files):
    """The disk, but for the files whose content is given."""

    contents: Mapping[Path, bytes]

    def __call__(self, path: Path) -> bytes:
        return self.contents[path] if path in self.contents else read_file(path)
