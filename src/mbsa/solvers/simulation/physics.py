"""User physics: Python functions that say where a variable is after some hours without an event.

    def temperature(value, hours, now):
        goal = np.where(now.is_in("heater", "On"), now["hot"], 20.0)
        return goal + (value - goal) * np.exp(-hours / 4)

Every argument holds one entry for each history. The file is run only when the caller names it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.program import Program
from mbsa.core.diagnostics import Location, Undecided
from mbsa.solvers.simulation import rules

Array = NDArray[Any]


@dataclass(frozen=True)
class Now:
    """The histories at their last event. Paths start at the variable's own part, or else at the system."""

    time: Array
    _program: Program
    _part: str
    _states: Callable[[int], Array]
    _values: Callable[[int], Array]

    def is_in(self, part: str, state: str) -> Array:
        for path in (self._part if part == "self" else f"{self._part}.{part}", part):
            for index, machine in enumerate(self._program.machines):
                if machine.part == path and state in machine.states:
                    return self._states(index) == machine.states.index(state)
        raise LookupError(f"no part {part} has a state {state}")

    def __getitem__(self, variable: str) -> Array:
        part, _, name = variable.rpartition(".")
        for path in (f"{self._part}.{part}", part) if part else (self._part,):
            for index, each in enumerate(self._program.variables):
                if (each.part, each.name) == (path, name):
                    return self._values(index).copy()
        raise LookupError(f"there is no variable {variable}")


@dataclass(frozen=True)
class Physics:
    """The text travels with the jobs, so all workers run the same code."""

    path: str
    source: bytes

    def advance(self, name: str, value: Array, hours: Array, now: Now) -> Array:
        try:
            result = np.asarray(_namespace(self)[name](value.copy(), hours.copy(), now), dtype=float)
            result = np.broadcast_to(result, value.shape)
        except (Exception, SystemExit) as problem:
            raise self._error(f"{name} failed: {type(problem).__name__}: {problem}") from problem
        if not np.isfinite(result).all():
            raise self._error(f"{name} gave a value that is not finite")
        return np.where(hours > 0, result, value)

    def _error(self, message: str) -> Exception:
        return rules.PHYSICS.error(Location(self.path), message, "see docs/simulation.md for the interface")


@lru_cache(maxsize=4)
def _namespace(physics: Physics) -> dict[str, Any]:
    namespace: dict[str, Any] = {"__name__": "physics", "__file__": physics.path}
    exec(compile(physics.source, physics.path, "exec"), namespace)
    return namespace


def load_physics(program: Program, path: str | None) -> Physics | None:
    needed = sorted({each.physics for each in program.variables if each.physics})
    if not needed:
        return None
    if path is None:
        raise Undecided(f"the model needs the physics of {', '.join(needed)}; name a file with --physics")
    try:
        physics = Physics(path, Path(path).read_bytes())
        missing = [name for name in needed if not callable(_namespace(physics).get(name))]
    except (Exception, SystemExit) as problem:
        message = f"cannot be run: {type(problem).__name__}: {problem}"
        raise rules.PHYSICS.error(Location(path), message, "correct the file") from problem
    if missing:
        fix = f"add `def {missing[0]}(value, hours, now)`"
        raise rules.PHYSICS.error(Location(path), f"it has no function {', '.join(missing)}", fix)
    return physics
