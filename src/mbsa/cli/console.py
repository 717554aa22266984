"""Results to standard output or a file, findings to standard error, and the exit status."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import typer

from mbsa.core import rules
from mbsa.core.diagnostics import Diagnostic, InputError, Location, Undecided
from mbsa.core.results import BAD_INPUT, EXIT_STATUS, SCHEMA
from mbsa.reports.plain import one_line, to_json
from mbsa.reports.table import Table, to_text

_MODEL_SUFFIXES = {".uml", ".sysml", ".mdzip", ".notation", ".di"}


def emit(content: str | bytes, output: Path | None) -> None:
    data = content.encode() if isinstance(content, str) else content
    if output is None:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
        return
    where = Location(str(output))
    if output.exists() and _is_an_input(output):
        raise rules.OUTPUT.error(where, "the output would overwrite a model or an input", "name another file")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_bytes(data)
    except OSError as problem:
        raise rules.OUTPUT.error(
            where, f"cannot write: {problem.strerror}", "name a writable file"
        ) from problem


def _is_an_input(output: Path) -> bool:
    values = (word.partition("=")[2] if word.startswith("--") else word for word in sys.argv[1:])
    mentions = sum(os.path.exists(value) and output.samefile(value) for value in values)
    return mentions > 1 or output.resolve().suffix.lower() in _MODEL_SUFFIXES


def emit_text(blocks: Iterable[Table | str], output: Path | None) -> None:
    on_terminal = output is None and sys.stdout.isatty()
    emit(to_text(blocks, shutil.get_terminal_size().columns if on_terminal else None), output)


def emit_json(content: dict[str, Any], output: Path | None) -> None:
    emit(to_json({"schema": SCHEMA, **content}), output)


def note(text: str) -> None:
    typer.echo("\n".join(map(one_line, text.split("\n"))), err=True)


@contextmanager
def muted() -> Iterator[None]:
    """Drop what native libraries write to standard error."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


def diagnostic_text(diagnostic: Diagnostic) -> str:
    head, separator, fix = str(diagnostic).rpartition("\n    fix: ")
    return one_line(head) + separator + one_line(fix)


def show_diagnostics(found: Iterable[Diagnostic]) -> None:
    for diagnostic in found:
        note(diagnostic_text(diagnostic))


def finish(found: Sequence[Diagnostic], status: int = 0, *, strict: bool = False) -> None:
    """Show the warnings and exit."""
    show_diagnostics(found)
    raise typer.Exit(BAD_INPUT if strict and found else status)


@contextmanager
def guarded(as_json: bool = False, output: Path | None = None, **context: Any) -> Iterator[None]:
    """Turn whatever stops a command into a message and a status; JSON readers still get a document."""
    # A run that is killed must not leave an older report behind, which may say that all is well.
    with suppress(OSError):
        if output and output.is_file() and not _is_an_input(output):
            output.write_bytes(b"")
    try:
        yield
    except (typer.Exit, typer.Abort, typer.BadParameter):
        raise
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(EXIT_STATUS["undecided"]) from None
    except Exception as problem:
        if os.environ.get("MBSA_TRACEBACK"):
            raise
        found = _diagnose(problem)
        show_diagnostics(found)
        if as_json and all(each.code != rules.OUTPUT.code for each in found):
            with guarded():
                document = {"verdict": "undecided", "diagnostics": [each.to_dict() for each in found]}
                emit_json({**context, **document}, output)
        raise typer.Exit(BAD_INPUT if isinstance(problem, InputError) else EXIT_STATUS["undecided"]) from None


def _diagnose(problem: Exception) -> Sequence[Diagnostic]:
    if isinstance(problem, InputError):
        return problem.diagnostics
    if isinstance(problem, Undecided):
        fix = "change the model as the reason says; if it names a limit, raise that"
        return [rules.UNDECIDED.at(Location(), f"undecided: {problem}", fix)]
    message = f"{type(problem).__name__}: {problem}"
    return [rules.INTERNAL.at(Location(), message, "report this; MBSA_TRACEBACK=1 shows where it arose")]
