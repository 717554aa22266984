"""The plan file: the JSON of `mbsa scenarios`, written piece by piece and read back for the simulator."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Location
from mbsa.studies.planner import rules
from mbsa.studies.planner.scenario import Plan, Scenario, Step

VERSION = 1
_FIX = "write it again with `mbsa scenarios MODEL --format json --output FILE`"
_TEXTS = {"kind": "kind", "part": "part", "id": "id", "name": "name", "from": "source", "to": "target"}


def scenario_lines(scenarios: Iterable[Scenario]) -> Iterator[str]:
    """Each scenario as one line of JSON."""
    encoded = lru_cache(maxsize=1 << 14)(lambda step: json.dumps(step.to_dict()))
    for each in scenarios:
        importance = min(each.importance, sys.float_info.max)
        yield (
            f'{{"end_state": {json.dumps(each.end_state)}, "importance": {importance!r}, '
            f'"coupling": {each.coupling}, "duration": {each.duration!r}, '
            f'"steps": [{", ".join(map(encoded, each.steps))}]}}'
        )


def read_plan(path: str | PathLike[str]) -> Plan:
    where = Location(str(path))
    try:
        return _plan(json.loads(Path(path).read_bytes()))
    except OSError as problem:
        raise rules.PLAN_FILE.error(where, f"cannot read: {problem.strerror}", _FIX) from None
    except json.JSONDecodeError as problem:
        where = Location(str(path), problem.lineno)
        raise rules.PLAN_FILE.error(where, f"not JSON: {problem.msg}", _FIX) from None
    except (ValueError, RecursionError) as problem:
        raise rules.PLAN_FILE.error(where, f"not a plan: {problem}", _FIX) from None


def _plan(content: Any) -> Plan:
    if (version := _member(content, "plan", int)) != VERSION:
        raise ValueError(f"its version is {version}, and only version {VERSION} is known")
    known: dict[Step, Step] = {}
    scenarios = []
    for number, each in enumerate(_member(content, "scenarios", list), 1):
        try:
            steps = map(_step, _member(each, "steps", list))
            shared = tuple(known.setdefault(step, step) for step in steps)
            scenarios.append(Scenario(_member(each, "end_state", str), shared))
        except ValueError as problem:
            raise ValueError(f"in scenario {number}, {problem}") from None
    return Plan(scenarios, _member(content, "cut_off", bool, False))


def _step(content: Any) -> Step:
    kind = _member(content, "kind", str)
    if kind not in ("transition", "condition"):
        raise ValueError(f"`{kind}` is not a kind of step")
    needed = {"part", "id"} if kind == "transition" else set()
    values = {
        field: _member(content, key, str, None if key in needed else "") for key, field in _TEXTS.items()
    }
    for key in ("works", "fails", "landmarks"):
        values[key] = tuple(_member(content, key, list, []))
        if not all(isinstance(text, str) for text in values[key]):
            raise ValueError(f"`{key}` must list names")
    importance = _member(content, "importance", float, 1.0)
    duration = _member(content, "duration", float, 0.0)
    if not (0 < importance <= sys.float_info.max and 0 <= duration <= sys.float_info.max):
        raise ValueError("`importance` must be above 0, `duration` at least 0, and both finite")
    return Step(
        **values,
        importance=float(importance),
        duration=float(duration),
        coupling=_member(content, "coupling", int, 0),
        level_control=_member(content, "level_control", str, ""),
        random=_member(content, "random", bool, False),
    )


def _member(content: Any, key: str, kind: type, default: Any = None) -> Any:
    value = content.get(key, default) if isinstance(content, dict) else None
    if type(value) not in ((int, float) if kind is float else (kind,)):
        raise ValueError(f"`{key}` is missing" if value is None else f"`{key}` has the wrong type")
    return value
