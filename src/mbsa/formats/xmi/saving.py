"""Replace files atomically, and only if they are still what was read."""

from __future__ import annotations

import os
import signal
import stat
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from mbsa.core.diagnostics import Location
from mbsa.formats.xmi import rules


@contextmanager
def _termination_deferred() -> Iterator[None]:
    """SIGTERM would leave temporary files, or only some files of a model replaced, so it takes effect afterwards."""
    received: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if received:
            signal.raise_signal(signal.SIGTERM)


@_termination_deferred()
def save_files(contents: Mapping[Path, bytes], originals: Mapping[Path, bytes]) -> None:
    """All are written aside first, so that a full disk or a changed file leaves every one as it was."""
    aside: dict[Path, Path] = {}
    path = Path()
    try:
        for path, data in contents.items():
            if data != originals.get(path):
                target = Path(os.path.realpath(path))  # a symbolic link stays one
                aside[target] = target.with_name(f".mbsa-{uuid.uuid4().hex}.tmp")
                _write_like(target, aside[target], data)
        for path, data in originals.items() if aside else ():
            if not path.is_file() or path.read_bytes() != data:
                message = "the file changed while mbsa was working on it; nothing was written"
                raise rules.CHANGED.error(Location(str(path)), message, "run the command again")
        for path, temporary in aside.items():
            temporary.replace(path)
    except OSError as problem:
        message = f"cannot write the file: {problem.strerror}"
        raise rules.WRITE_FAILED.error(
            Location(str(path)), message, "make it and its folder writable"
        ) from problem
    finally:
        for temporary in aside.values():
            with suppress(OSError):
                temporary.unlink(missing_ok=True)


def _write_like(target: Path, temporary: Path, data: bytes) -> None:
    old = target.stat() if target.exists() else None
    if old and not (old.st_mode & 0o222 and os.access(target, os.W_OK)):
        raise OSError(0, "it is read-only")
    with temporary.open("xb") as out:
        if old:
            with suppress(OSError, AttributeError):  # only root may give a file away, and Windows has no call
                os.fchown(out.fileno(), old.st_uid, old.st_gid)
            temporary.chmod(stat.S_IMODE(old.st_mode))
        out.write(data)
        out.flush()
        os.fsync(out.fileno())
