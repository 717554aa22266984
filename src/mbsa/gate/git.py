"""Files and history out of a git repository. Nothing here touches the work tree or the index."""

from __future__ import annotations

import atexit
import errno
import os
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from mbsa.core.diagnostics import Location
from mbsa.gate import rules


@dataclass(frozen=True)
class Commit:
    hash: str
    short: str
    subject: str


@dataclass(frozen=True)
class Repository:
    root: Path

    @classmethod
    def around(cls, path: Path) -> Repository:
        """The repository that holds `path`, which need not exist any more."""
        path = Path(os.path.abspath(path))
        folder = next(each for each in (path, *path.parents) if each.is_dir())
        root = _git(folder, "rev-parse", "--show-toplevel", fix="run this inside the model's git repository")
        return cls(Path(root.removesuffix("\n")))

    def commit(self, revision: str) -> Commit:
        fix = "name a commit, branch or tag that has been fetched; a shallow clone may lack it"
        options = ("--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}")
        found = _git(self.root, "rev-parse", *options, fix=fix, problem=f"git has no revision {revision}")
        return self._log("-1", found.strip(), fix=fix)[0]

    def history(self, revisions: str) -> list[Commit]:
        """Oldest first, along first parents, so that each version is the one before it, edited."""
        fix = "give a range such as main..HEAD, or HEAD for all history; a shallow clone may lack it"
        return self._log("--first-parent", "--reverse", "--end-of-options", revisions, fix=fix)

    def _log(self, *options: str, fix: str) -> list[Commit]:
        text = _git(
            self.root, "log", "--no-show-signature", "-z", "--format=%H %h %s", *options, "--", fix=fix
        )
        return [Commit(*entry.split(" ", 2)) for entry in text.split("\0") if entry]

    def files(self, commit: str, folder: Path, *, deep: bool = True) -> list[Path]:
        listing = ("ls-tree", *["-r"] * deep, "-z", "--name-only", commit, "--", f"{self.inside(folder)}/")
        names = _git(self.root, "--literal-pathspecs", *listing, fix="check the repository").split("\0")
        return [self.root / name for name in names if name]

    def inside(self, path: Path) -> str:
        """The name that git has for a path. Links on disk count only on the way to the repository."""
        path = Path(os.path.abspath(path))
        if path.is_relative_to(self.root):
            return path.relative_to(self.root).as_posix()
        for folder in reversed((path, *path.parents)):
            if (real := Path(os.path.realpath(folder))).is_relative_to(self.root):
                return (real / path.relative_to(folder)).relative_to(self.root).as_posix()
        raise FileNotFoundError(errno.ENOENT, "it is outside the repository", str(path))

    def read(self, commit: str, path: Path) -> bytes:
        name = self.inside(path)
        missing = FileNotFoundError(errno.ENOENT, f"no such file in revision {commit[:10]}", str(path))
        if "\n" in name:
            raise missing
        reader = _object_reader(self.root)
        assert reader.stdin and reader.stdout
        reader.stdin.write(os.fsencode(f"{commit}:{name}\n"))
        reader.stdin.flush()
        header = reader.stdout.readline().split()
        if not header:
            _object_reader.cache_clear()
            raise OSError(errno.EIO, "git cannot read it", str(path))
        if not header[-1].isdigit():
            raise missing
        data = reader.stdout.read(int(header[-1]) + 1)[:-1]
        if header[1] != b"blob":
            raise missing
        return data


@cache
def _object_reader(root: Path) -> subprocess.Popen[bytes]:
    """One process for all reads, since starting git costs more than reading a model."""
    command = ["git", "-C", str(root), "cat-file", "--batch", "--follow-symlinks"]
    reader = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    atexit.register(reader.communicate)
    return reader


def _git(folder: Path, *arguments: str, fix: str, problem: str = "git failed") -> str:
    try:
        done = subprocess.run(["git", "-C", str(folder), *arguments], capture_output=True, check=False)
    except OSError as reason:
        raise rules.GIT.error(Location(), f"cannot run git: {reason.strerror}", "install git") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().partition("\n")[0].removeprefix("fatal: ")
        raise rules.GIT.error(Location(), said or problem, fix)
    return os.fsdecode(done.stdout)
