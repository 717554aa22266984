"""Health reports as text: a JSON line, or `NAME=DEGREE`."""

from __future__ import annotations

import json
from typing import Any

from mbsa.core.diagnostics import Location
from mbsa.readers.reliability import rules

_SHAPES: dict[str, Any] = {
    "elapsed": int | float,
    "route": str,
    "failed": list,
    "repaired": list,
    "degraded": dict,
}
_EXAMPLE = 'write one object a line, as in {"elapsed": 15, "failed": ["brake"], "degraded": {"motor": 0.2}}'


def read_event(line: bytes, number: int) -> dict[str, Any]:
    """The arguments of `MissionMonitor.update`. An unknown key is refused, since it may report a failure."""
    where = Location("<stdin>", number)
    try:
        event = json.loads(line, object_pairs_hook=_once_each)
    except (ValueError, RecursionError) as problem:
        raise rules.HEALTH.error(where, f"not JSON: {problem}", _EXAMPLE) from problem
    if not isinstance(event, dict):
        raise rules.HEALTH.error(where, "not a JSON object", _EXAMPLE)
    for key, value in event.items():
        if _SHAPES.get(key) is list and isinstance(value, str):
            event[key] = [value]
        elif key not in _SHAPES or not isinstance(value, _SHAPES[key]):
            raise rules.HEALTH.error(
                where, f"{key!r} is unknown, or its value is of the wrong kind", _EXAMPLE
            )
    return event


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return found


def read_degradations(words: list[str]) -> dict[str, float]:
    found: dict[str, float] = {}
    for word in words:
        name, _, degree = word.rpartition("=")
        if name in found:
            raise rules.HEALTH.error(Location(element=word), f"{name} is given twice", "keep one")
        try:
            found[name] = float(degree)
        except ValueError:
            raise rules.HEALTH.error(
                Location(element=word), "not PART=DEGREE", "write it as in motor=0.2"
            ) from None
    return found
