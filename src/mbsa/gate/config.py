"""Settings files: `mbsa.toml`, or `[tool.mbsa]` in `pyproject.toml`."""

from __future__ import annotations

import contextlib
import difflib
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any

from mbsa.core import rules
from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.core.settings import SOLVERS, Settings
from mbsa.formats.settings_file import SettingsFile, find_settings
from mbsa.formats.xmi.parser import read_file
from mbsa.gate.waivers import COVERABLE, Waiver

DEFAULT_TOLERANCE = 0.01
_Expected = tuple[str, Callable[[Any], bool]]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= sys.float_info.max


def _whole(least: int) -> _Expected:
    return f"a whole number of at least {least}", lambda value: type(value) is int and value >= least


_POSITIVE: _Expected = "a number above 0", lambda value: _is_number(value) and value > 0
_NUMBER: _Expected = "a number of at least 0", _is_number
_TEXT: _Expected = "text in quotes, not empty", lambda value: isinstance(value, str) and bool(value.strip())
_KEYS: dict[str, _Expected] = {
    "time_limit": _POSITIVE,
    "max_states": _whole(1),
    "memory_limit": _whole(1),
    "seed": _whole(0),
    "samples": _whole(2),
    "relative_error": _POSITIVE,
    "solver": (f"one of {', '.join(SOLVERS)}", lambda value: value in SOLVERS),
    "cross_check": ("true or false", lambda value: isinstance(value, bool)),
    "tolerance": _NUMBER,
    "strict": ("true or false", lambda value: isinstance(value, bool)),
    "data": ("a list of tables", lambda value: isinstance(value, str | list | dict)),
    "waivers": (
        "a list of tables, each headed [[waivers]]",
        lambda value: isinstance(value, list) and all(isinstance(each, dict) for each in value),
    ),
}
_WAIVER_KEYS: dict[str, _Expected] = {
    "requirement": _TEXT,
    "reason": _TEXT,
    "expires": ("a date such as 2030-06-30", lambda value: _as_date(value) is not None),
    "covers": (
        f"a list out of {', '.join(COVERABLE)}",
        lambda value: isinstance(value, list) and bool(value) and all(each in COVERABLE for each in value),
    ),
    "up_to": _NUMBER,
    "model": _TEXT,
}
# A file that arrives with the change under review must not run code, send models away or pick the cache.
_FLAGS_ONLY = ("physics", "scheduler", "cache")


@dataclass(frozen=True)
class Config:
    file: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)
    waivers: tuple[Waiver, ...] = ()

    def overridden(self, flags: Mapping[str, Any]) -> Config:
        return Config(self.file, {**self.values, **flags}, self.waivers)

    @property
    def settings(self) -> Settings:
        names = {each.name for each in fields(Settings)}
        return Settings(**{name: value for name, value in self.values.items() if name in names})

    @property
    def strict(self) -> bool:
        return self.values.get("strict", False)

    @property
    def tolerance(self) -> float:
        return self.values.get("tolerance", DEFAULT_TOLERANCE)

    def waivers_for(self, model: Path) -> tuple[Waiver, ...]:
        return tuple(waiver for waiver in self.waivers if waiver.is_for(model))


def find_config(
    model: Path, explicit: Path | None = None, read: Callable[[Path], bytes] = read_file
) -> Config:
    found = find_settings(model, explicit, read)
    return _SettingsReader(found).config() if found else Config()


def _as_date(value: Any) -> date | None:
    with contextlib.suppress(ValueError):
        value = date.fromisoformat(value) if isinstance(value, str) else value
    return value if type(value) is date else None


class _SettingsReader:
    def __init__(self, file: SettingsFile) -> None:
        self._file = file
        self._path = file.path
        self._diagnostics = Diagnostics()

    def config(self) -> Config:
        values = self._checked(self._file.values, _KEYS, 1)
        headers = self._file.lines(r"\s*\[\[.*waivers\s*\]\]")
        waivers = [
            self._waiver(entry, headers[index] if index < len(headers) else 1)
            for index, entry in enumerate(values.pop("waivers", []))
        ]
        self._diagnostics.raise_errors()
        return Config(str(self._path), values, tuple(waiver for waiver in waivers if waiver))

    def _waiver(self, entry: dict[str, Any], line: int) -> Waiver | None:
        values, where = self._checked(entry, _WAIVER_KEYS, line), Location(str(self._path), line)
        needed = ("requirement", "reason", "expires")
        for key in needed:
            if key not in entry:
                fix = f"add `{key}`: {_WAIVER_KEYS[key][0]}"
                self._diagnostics.add(rules.SETTINGS, where, f"the waiver has no `{key}`", fix)
        if any(key not in values for key in needed):
            return None
        return Waiver(
            requirement=values["requirement"].strip(),
            reason=values["reason"].strip(),
            expires=date.fromisoformat(str(_as_date(values["expires"]))),
            covers=tuple(values.get("covers", ["fail"])),
            up_to=float(values["up_to"]) if "up_to" in values else None,
            model=self._path.parent / values["model"] if "model" in values else None,
            location=where,
        )

    def _checked(self, table: dict[str, Any], known: dict[str, _Expected], start: int) -> dict[str, Any]:
        values = {}
        for written, value in table.items():
            key = written.replace("-", "_")
            lines = self._file.lines(rf"[\s\[]*(tool\.mbsa\.)?{re.escape(written)}\s*[=\]]")
            where = Location(str(self._path), next((line for line in lines if line >= start), None))
            if key in _FLAGS_ONLY:
                message, fix = f"a settings file may not set `{written}`", f"pass --{key} on the command line"
            elif key not in known:
                nearest = difflib.get_close_matches(key, known, n=1)
                message = f"unknown key `{written}`"
                fix = f"did you mean `{nearest[0]}`?" if nearest else f"use one of {', '.join(known)}"
                if key in _KEYS:
                    fix = "move it above the first [[waivers]]"
            elif key in values:
                message, fix = f"`{key}` is set twice", "remove one"
            elif not known[key][1](value):
                message, fix = f"`{written}` is {value!r}", f"make it {known[key][0]}"
            else:
                values[key] = float(value) if known[key] in (_POSITIVE, _NUMBER) else value
                continue
            self._diagnostics.add(rules.SETTINGS, where, message, fix)
        return values
