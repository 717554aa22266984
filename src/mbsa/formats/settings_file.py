"""Find and parse a model's settings file: `mbsa.toml`, or `[tool.mbsa]` in `pyproject.toml`."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mbsa.core import rules
from mbsa.core.diagnostics import Location
from mbsa.formats.xmi.parser import read_file

Read = Callable[[Path], bytes]


@dataclass(frozen=True)
class SettingsFile:
    path: Path
    text: str
    values: dict[str, Any]

    def lines(self, pattern: str) -> list[int]:
        return [number for number, line in enumerate(self.text.split("\n"), 1) if re.match(pattern, line)]

    def tables_of(self, model: Path, read: Read = read_file) -> list[Path]:
        """The files under `data`: one list for all models, or a list for each."""
        data, folder = self.values.get("data", []), self.path.parent
        where = Location(str(self.path), next(iter(self.lines(r"[\s\[]*(tool\.mbsa\.)?data\b")), None))
        listed = data if isinstance(data, dict) else {"": data}
        found: dict[str, list[str]] = {}
        for name, value in listed.items():
            files = [value] if isinstance(value, str) else value
            if not isinstance(files, list) or not all(isinstance(each, str) and each for each in files):
                fix = 'write data = ["rates.xlsx"] or, under [data], "model.uml" = ["rates.xlsx"]'
                raise rules.SETTINGS.error(where, f"`data` has {value!r}", fix)
            if not name or os.path.realpath(folder / name) == os.path.realpath(model):
                found[name] = files
        # A renamed model must not lose its tables in silence.
        for name in () if found else listed:
            try:
                read(folder / name)
            except OSError:
                message = f"`data` has tables for {name}, which is not found"
                raise rules.SETTINGS.error(where, message, "give the model's path from this file") from None
        return [Path(os.path.normpath(folder / each)) for files in found.values() for each in files]


def find_settings(model: Path, explicit: Path | None = None, read: Read = read_file) -> SettingsFile | None:
    """The nearest one from the model's folder up to the root of its repository."""
    for path in [explicit] if explicit else _candidates(model):
        try:
            data = path.read_bytes() if explicit else read(path)
        except OSError as problem:
            if not explicit and isinstance(problem, FileNotFoundError | NotADirectoryError):
                continue
            message = f"cannot read it: {problem.strerror}"
            raise rules.SETTINGS.error(Location(str(path)), message, "name a readable TOML file") from None
        if (explicit or path.name != "pyproject.toml" or b"mbsa" in data) and (found := _parsed(path, data)):
            return found
    if explicit:
        raise rules.SETTINGS.error(Location(str(explicit)), "it has no [tool.mbsa]", "add that table")
    return None


def _candidates(model: Path) -> Iterator[Path]:
    place = Path(os.path.abspath(model))
    for folder in (place, *place.parents) if os.path.isdir(place) else place.parents:
        shown = folder if model.is_absolute() else Path(os.path.relpath(folder))
        yield from (shown / "mbsa.toml", shown / "pyproject.toml")
        if os.path.exists(folder / ".git"):
            return


def _parsed(path: Path, data: bytes) -> SettingsFile | None:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
        whole = SettingsFile(path, text, tomllib.loads(text))
    except UnicodeDecodeError:
        raise rules.SETTINGS.error(Location(str(path)), "it is not UTF-8", "save it as UTF-8") from None
    except (ValueError, RecursionError) as problem:
        line = re.search(r"line (\d+)", str(problem))
        where = Location(str(path), int(line[1]) if line else None)
        raise rules.SETTINGS.error(where, f"not TOML: {problem}", "correct the syntax") from None
    if path.name != "pyproject.toml":
        return whole
    tools = whole.values.get("tool")
    ours = tools.get("mbsa") if isinstance(tools, dict) else None
    if ours is None and "mbsa" not in whole.values:
        return None
    if not isinstance(ours, dict):
        where = Location(str(path), next(iter(whole.lines(r"\s*\[+(tool\.)?mbsa")), None))
        raise rules.SETTINGS.error(where, "the settings of mbsa would be ignored", "head them [tool.mbsa]")
    return SettingsFile(path, text, ours)
