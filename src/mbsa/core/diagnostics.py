"""Findings about the user's input, and the two ways an analysis stops without a number."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

Severity = Literal["error", "warning"]


@dataclass(frozen=True, slots=True)
class Location:
    """A place in the user's files. `element` is a qualified name."""

    file: str = ""
    line: int | None = None
    element: str = ""
    xmi_id: str = ""

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (place, self.element) if part)


@dataclass(frozen=True)
class Rule:
    """One thing that can be wrong. The code never changes; docs/rules.md is generated from these."""

    code: str
    severity: Severity
    summary: str

    def at(self, where: Location, message: str, fix: str) -> Diagnostic:
        return Diagnostic(self.severity, self.code, message, fix, where)

    def error(self, where: Location, message: str, fix: str) -> InputError:
        """For a problem after which nothing else can be looked at."""
        return InputError([self.at(where, message, fix)])


@dataclass(frozen=True)
class Diagnostic:
    severity: Severity
    code: str
    message: str
    fix: str
    location: Location

    def __str__(self) -> str:
        place = f"{self.location}: " if str(self.location) else ""
        return f"{place}{self.severity} [{self.code}]: {self.message}\n    fix: {self.fix}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "severity": self.severity,
            "code": self.code,
            "message": self.message,
            "file": self.location.file,
            "line": self.location.line,
            "element": self.location.element,
            "fix": self.fix,
        }


class Diagnostics:
    """Gathers findings, each once, so that the user sees all of them in one run."""

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}

    def add(self, rule: Rule, where: Location, message: str, fix: str) -> None:
        self._found[rule.at(where, message, fix)] = None

    def extend(self, found: Iterable[Diagnostic]) -> None:
        self._found.update(dict.fromkeys(found))

    def __iter__(self) -> Iterator[Diagnostic]:
        def order(found: Diagnostic) -> tuple[bool, str, int]:
            return found.severity != "error", found.location.file, found.location.line or 0

        return iter(sorted(self._found, key=order))

    @property
    def error_count(self) -> int:
        return sum(found.severity == "error" for found in self._found)

    def raise_errors(self) -> None:
        if self.error_count:
            raise InputError(self)


def listed(names: Sequence[str], most: int = 8, separator: str = ", ") -> str:
    """For a message: the first few, and how many more."""
    return separator.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def natural_order(name: str) -> list[str]:
    """A sort key that puts R2 before R10."""
    return [piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", name)]


class InputError(Exception):
    """The input cannot be analysed; `diagnostics` lists every problem found."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class Undecided(Exception):
    """The input is valid but no number can be given, for the reason in the message."""
