"""Settings files: `mbsa.toml`, or `[tool.mbsa]` in `pyproject.toml`."""

from __future__ import annotations

import codecs
import contextlib
import difflib
import os
import re
import sys
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.core.settings import Settings
from mbsa.formats.xmi.parser import read_file
from mbsa.gate import rules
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
    "tolerance": _NUMBER,
    "strict": ("true or false", lambda value: isinstance(value, bool)),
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
    """The nearest settings file from the model's folder up to the root of its repository."""
    for path in [explicit] if explicit else _candidates(model):
        try:
            data = path.read_bytes() if explicit else read(path)
        except OSError as problem:
            if not explicit and isinstance(problem, FileNotFoundError | NotADirectoryError):
                continue
            message = f"cannot read it: {problem.strerror}"
            raise rules.SETTINGS.error(Location(str(path)), message, "name a readable TOML file") from None
        if explicit or path.name != "pyproject.toml" or b"mbsa" in data:
            config = _Reader(path, data).config()
            if config:
                return config
    if explicit:
        raise rules.SETTINGS.error(Location(str(explicit)), "it has no [tool.mbsa]", "add that table")
    return Config()


def _candidates(model: Path) -> Iterator[Path]:
    for folder in Path(os.path.abspath(model)).parents:
        shown = folder if model.is_absolute() else Path(os.path.relpath(folder))
        yield from (shown / "mbsa.toml", shown / "pyproject.toml")
        if os.path.exists(folder / ".git"):
            return


def _as_date(value: Any) -> date | None:
    with contextlib.suppress(ValueError):
        value = date.fromisoformat(value) if isinstance(value, str) else value
    return value if type(value) is date else None


class _Reader:
    def __init__(self, path: Path, data: bytes) -> None:
        self._path = path
        self._diagnostics = Diagnostics()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            self._text = data.decode("utf-16" if wide else "utf-8-sig")
            self._document = tomllib.loads(self._text)
        except UnicodeDecodeError:
            raise rules.SETTINGS.error(Location(str(path)), "it is not UTF-8", "save it as UTF-8") from None
        except (ValueError, RecursionError) as problem:
            line = re.search(r"line (\d+)", str(problem))
            where = Location(str(path), int(line[1]) if line else None)
            raise rules.SETTINGS.error(where, f"not TOML: {problem}", "correct the syntax") from None

    def config(self) -> Config | None:
        table = self._document
        if self._path.name == "pyproject.toml":
            tools = table.get("tool")
            ours = tools.get("mbsa") if isinstance(tools, dict) else None
            if ours is None and "mbsa" not in table:
                return None
            if not isinstance(ours, dict):
                where = Location(str(self._path), next(iter(self._lines(r"\s*\[+(tool\.)?mbsa")), None))
                raise rules.SETTINGS.error(
                    where, "the settings of mbsa would be ignored", "head them [tool.mbsa]"
                )
            table = ours
        values = self._checked(table, _KEYS, 1)
        headers = self._lines(r"\s*\[\[.*waivers\s*\]\]")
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
            lines = self._lines(rf"[\s\[]*(tool\.mbsa\.)?{re.escape(written)}\s*[=\]]")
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

    def _lines(self, pattern: str) -> list[int]:
        return [number for number, line in enumerate(self._text.split("\n"), 1) if re.match(pattern, line)]
