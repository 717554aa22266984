"""How hard an analysis may try."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from mbsa.core.diagnostics import Undecided

SOLVERS = ("auto", "storm", "diagram", "chain", "simulation")
FilePath = str | PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything besides the model that can change a result."""

    reduce: bool = True
    """False solves missions on the flat encoding, over every part and tick."""
    time_limit: float = 60.0
    """Seconds for each requirement."""
    max_states: int = 10_000_000
    """The largest Markov chain to build."""
    memory_limit: int = 2048
    """Megabytes for decision diagrams."""
    seed: int = 0
    samples: int | None = None
    """Draws of uncertain inputs; None lets the method choose."""
    relative_error: float = 0.01
    """Where a simulation stops."""
    physics: str | None = None
    """A Python file with user physics. Only the caller sets this, never a model or a settings file."""
    solver: str = "auto"
    """One of `SOLVERS`. Any but "auto" forces that solver, and leaves undecided what it cannot take."""
    cross_check: bool = False
    """Whether each requirement is solved a second way, which must agree with the first."""


@dataclass(frozen=True)
class Tables:
    """The tables that are merged into a model when it is opened."""

    files: tuple[Path, ...] = ()
    system: str | None = None
    """The name of the top block, as the table `system` would give it."""
    from_settings: bool = True
    """Whether those that the nearest settings file lists count too."""

    @classmethod
    def of(cls, data: Tables | Iterable[FilePath] | FilePath | None, system: str | None = None) -> Tables:
        """From the arguments of a command or of a public function."""
        if isinstance(data, Tables):
            return data
        return cls(tuple(map(Path, [data] if isinstance(data, str | PathLike) else data or ())), system)


class Deadline:
    """The time left for one requirement. With `share`, it ends after that many of the `seconds` that it names."""

    def __init__(self, seconds: float, share: float | None = None) -> None:
        self.seconds = seconds
        self._end = time.monotonic() + (seconds if share is None else share)

    @property
    def remaining(self) -> float:
        return self._end - time.monotonic()

    def check(self) -> None:
        if self.remaining <= 0:
            raise Undecided(f"the time limit of {self.seconds:g} s ran out; raise --time-limit")
