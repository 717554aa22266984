"""Files and history out of a git repository and its submodules. Nothing here touches the work tree or the index."""

from __future__ import annotations

import atexit
import contextlib
import errno
import os
import posixpath
import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from mbsa.core.diagnostics import Diagnostics, InputError, Location
from mbsa.formats.files import Files
from mbsa.gate import rules

_FOLDER, _LINK, _SUBMODULE = b"40000", b"120000", b"160000"
_MOST_LINKS = 40
# Git sets these for a hook. They would send a command that is meant for one repository to another.
_OF_ONE_REPOSITORY = re.compile(r"GIT_(DIR|WORK_TREE|INDEX_FILE|PREFIX|COMMON_DIR|OBJECT_DIRECTORY)")


@dataclass(frozen=True)
class Commit:
    hash: str
    short: str
    subject: str


@dataclass(frozen=True)
class Repository:
    root: Path
    git_dir: Path

    @classmethod
    def around(cls, path: Path) -> Repository:
        """The repository whose revisions are meant for `path`, which need not exist any more.

        For a path in a submodule that is the superproject, unless the working folder is inside the submodule too.
        """
        path, here = Path(os.path.abspath(path)), Path.cwd()
        found = outer = cls._at(next(each for each in (path, *path.parents) if each.is_dir()))
        while not here.is_relative_to(outer.root):
            if not (above := _git("-C", outer.root, "rev-parse", "--show-superproject-working-tree")):
                return found
            outer = cls._at(Path(above.removesuffix("\n")))
        return outer

    @classmethod
    def _at(cls, folder: Path) -> Repository:
        question, fix = (
            ("rev-parse", "--show-toplevel", "--absolute-git-dir"),
            "run this in the model's git repository",
        )
        try:
            answer = _git("-C", folder, *question, fix=fix)
        except InputError:
            if "GIT_DIR" not in os.environ:
                raise
            answer = _git(*question, fix=fix, inherit=True)  # The work tree has no .git of its own.
        root, _, git_dir = answer.removesuffix("\n").partition("\n")
        return cls(Path(root), Path(git_dir))

    def _run(self, *arguments: str, fix: str = "check the repository", problem: str = "git failed") -> str:
        place = ("-C", self.root, "--git-dir", self.git_dir, "--work-tree", self.root)
        return _git(*place, *arguments, fix=fix, problem=problem)

    def commit(self, revision: str) -> Commit:
        fix = "name a commit, branch or tag that has been fetched; a shallow clone may lack it"
        options = ("--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}")
        found = self._run("rev-parse", *options, fix=fix, problem=f"git has no revision {revision}")
        return self._log("-1", found.strip(), fix=fix)[0]

    def history(self, revisions: str) -> list[Commit]:
        """Oldest first, along first parents, so that each version is the one before it, edited."""
        fix = "give a range such as main..HEAD, or HEAD for all history; a shallow clone may lack it"
        return self._log("--first-parent", "--reverse", "--end-of-options", revisions, fix=fix)

    def _log(self, *options: str, fix: str) -> list[Commit]:
        text = self._run("log", "--no-show-signature", "-z", "--format=%H %h %s", *options, "--", fix=fix)
        return [Commit(*entry.split(" ", 2)) for entry in text.split("\0") if entry]

    def lacks_history_before(self, commit: Commit) -> bool:
        """Whether a shallow clone has cut off the commit's parents."""
        header = (_read_object(self.git_dir, commit.hash) or b"").partition(b"\n\n")[0]
        return b"\nparent " in header and not self._run("rev-parse", f"{commit.hash}^@")

    def renames(self, before: Commit, after: Commit) -> dict[str, str]:
        """Old names to new ones, as git has them."""
        options = ("-r", "-z", "-M", "--diff-filter=R", "--name-status", before.hash, after.hash)
        words = self._run("diff-tree", *options).split("\0")
        return dict(zip(words[1::3], words[2::3], strict=False))

    def tracked(self) -> list[Path]:
        """The files of the work tree, those in submodules included."""
        return self._paths(self._run("ls-files", "-z", "--cached", "--recurse-submodules"))

    def uncommitted(self) -> list[Path]:
        """The files and submodules that differ from the last commit, deleted ones included."""
        with contextlib.suppress(InputError):  # There may be no commit yet.
            options = ("--name-only", "-z", "--no-renames", "--ignore-submodules=none")
            return self._paths(self._run("--no-optional-locks", "diff", *options, "HEAD", "--"))
        return []

    def _paths(self, listing: str) -> list[Path]:
        return [self.root / name for name in listing.split("\0") if name]

    def inside(self, path: Path) -> str:
        """The name that git has for a path. Links on disk count only on the way to the repository."""
        path = Path(os.path.abspath(path))
        if path.is_relative_to(self.root):
            return path.relative_to(self.root).as_posix()
        for folder in reversed((path, *path.parents)):
            if (real := Path(os.path.realpath(folder))).is_relative_to(self.root):
                return (real / path.relative_to(folder)).relative_to(self.root).as_posix()
        raise FileNotFoundError(errno.ENOENT, "it is outside the repository", str(path))


class _Entry(NamedTuple):
    """A file, folder, link or submodule of a revision."""

    mode: bytes
    hash: str
    git_dir: Path
    """Of the repository that lists it."""
    name: str
    """From the root of the outermost repository."""


@dataclass(frozen=True)
class Revision(Files):
    """The files of one commit. A submodule has those of the commit that this one records for it."""

    repository: Repository
    commit: Commit

    def __call__(self, path: Path) -> bytes:
        entry = self._find(path)
        if entry.mode in (_FOLDER, _SUBMODULE):
            raise self._missing(path)
        if (data := _read_object(entry.git_dir, entry.hash)) is None:
            raise OSError(errno.EIO, "git cannot read it", str(path))
        return data

    def real(self, path: Path) -> Path:
        try:
            return self.repository.root / self._find(path).name
        except (OSError, InputError):
            return Path(os.path.abspath(path))

    def _names(self, folder: Path) -> list[str]:
        return list(self._children(self._find(folder)))

    def is_folder(self, path: Path) -> bool:
        with contextlib.suppress(OSError):
            return self._find(path).mode in (_FOLDER, _SUBMODULE)
        return False

    def has(self, path: Path) -> bool:
        """True too in a submodule that is not fetched, so that reading the file reports that."""
        try:
            self._find(path)
        except OSError:
            return False
        except InputError:
            pass
        return True

    def below(self, folder: Path, diagnostics: Diagnostics) -> Iterator[Path]:
        """All files at any depth. A submodule that is not fetched is left out, with a warning."""
        try:
            entries = self._children(self._find(folder))
        except OSError:
            return
        except InputError:
            message = "models in this submodule are left out wherever its commit has not been fetched"
            diagnostics.add(rules.PARTIAL_HISTORY, Location(str(folder)), message, _FETCH)
            return
        for name, entry in entries.items():
            is_folder = entry.mode in (_FOLDER, _SUBMODULE)
            yield from self.below(folder / name, diagnostics) if is_folder else [folder / name]

    def _missing(self, path: Path) -> OSError:
        return FileNotFoundError(errno.ENOENT, f"no such file in revision {self.commit.hash[:10]}", str(path))

    def _find(self, path: Path) -> _Entry:
        top = _Entry(_FOLDER, self.commit.hash, self.repository.git_dir, "")
        entry, steps, links = top, self.repository.inside(path).split("/"), 0
        while steps:
            if (step := steps.pop(0)) == ".":
                continue
            if (child := self._children(entry).get(step)) is None or links > _MOST_LINKS:
                raise self._missing(path)
            if child.mode == _LINK:
                target = os.fsdecode(_read_object(child.git_dir, child.hash) or b"")
                steps[:0] = self.repository.inside(self.repository.root / entry.name / target).split("/")
                child, links = top, links + 1
            entry = child
        return entry

    def _children(self, entry: _Entry) -> dict[str, _Entry]:
        if entry.mode not in (_FOLDER, _SUBMODULE):
            return {}
        git_dir = self._submodule(entry) if entry.mode == _SUBMODULE else entry.git_dir
        return _folder(git_dir, entry.hash, entry.name)

    def _submodule(self, entry: _Entry) -> Path:
        """The repository that has the recorded commit: the one checked out there, or any that git has kept."""
        folder = self.repository.root / entry.name
        kept = (head.parent for head in (entry.git_dir / "modules").rglob("HEAD"))
        for place in [folder / ".git", *(() if _has_commit(folder / ".git", entry.hash) else kept)]:
            if _has_commit(place, entry.hash):
                return place
        message = (
            f"revision {self.commit.short} has this submodule at {entry.hash[:10]}, which is not fetched"
        )
        raise rules.GIT.error(Location(os.path.relpath(folder)), message, _FETCH)


_FETCH = "run `git submodule update --init --recursive`, and `git fetch` in the submodule"


def _has_commit(git_dir: Path, commit: str) -> bool:
    is_repository = git_dir.is_file() or (git_dir / "objects").is_dir()
    return is_repository and _read_object(git_dir, commit) is not None


@lru_cache(maxsize=4096)
def _folder(git_dir: Path, tree: str, name: str) -> dict[str, _Entry]:
    """A tree object is a list of mode, name and binary hash."""
    if (data := _read_object(git_dir, f"{tree}^{{tree}}")) is None:
        raise OSError(errno.EIO, "git cannot read the folder", name)
    entries = re.findall(rb"(\d+) ([^\0]*)\0(.{%d})" % (len(tree) // 2), data, re.DOTALL)
    return {
        os.fsdecode(child): _Entry(mode, digest.hex(), git_dir, posixpath.join(name, os.fsdecode(child)))
        for mode, child, digest in entries
    }


def _read_object(git_dir: Path, name: str) -> bytes | None:
    reader = _object_reader(git_dir)
    assert reader.stdin and reader.stdout
    with contextlib.suppress(BrokenPipeError):
        reader.stdin.write(f"{name}\n".encode())
        reader.stdin.flush()
    header = reader.stdout.readline().split()
    if not header:
        _object_reader.cache_clear()
    return reader.stdout.read(int(header[-1]) + 1)[:-1] if header and header[-1].isdigit() else None


@cache
def _object_reader(git_dir: Path) -> subprocess.Popen[bytes]:
    """One process for all reads, since starting git costs more than reading a model."""
    # A submodule's repository names a work tree that may be gone, so it is given one that is not.
    command = ["git", "--git-dir", str(git_dir), "--work-tree", str(git_dir.parent), "cat-file", "--batch"]
    reader = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=_environment()
    )
    atexit.register(reader.communicate)
    return reader


def _environment() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not _OF_ONE_REPOSITORY.fullmatch(name)}


def _git(
    *arguments: str | Path,
    fix: str = "check the repository",
    problem: str = "git failed",
    inherit: bool = False,
) -> str:
    environment = None if inherit else _environment()
    try:
        done = subprocess.run(["git", *arguments], capture_output=True, check=False, env=environment)
    except OSError as reason:
        raise rules.GIT.error(Location(), f"cannot run git: {reason.strerror}", "install git") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().partition("\n")[0].removeprefix("fatal: ")
        raise rules.GIT.error(Location(), said or problem, fix)
    return os.fsdecode(done.stdout)
