"""Steps and scenarios: what the planners produce and the simulator follows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

Level = Literal["system", "subsystem", "component"]


@dataclass(frozen=True, kw_only=True)
class Step:
    """One transition of one part instance, or a condition that holds before one."""

    kind: Literal["transition", "condition"] = "transition"
    part: str
    id: str = ""
    """The transition's xmi:id."""
    name: str
    """The event, or the text of the condition."""
    source: str = ""
    target: str = ""
    works: tuple[str, ...] = ()
    fails: tuple[str, ...] = ()
    coupling: int = 0
    importance: float = 1.0
    duration: float = 0.0
    landmarks: tuple[str, ...] = ()
    level_control: str = ""
    random: bool = False
    """A failure or another chance event of a simulated model."""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.kind, self.part, self.id, self.name, self.works, self.fails))

    @cached_property
    def merit(self) -> int:
        """Adds up along a scenario: fewest chance events, then importance, then coupling, then brevity."""
        importance = round(math.log2(self.importance) * 2**20)
        return (((-self.random << 64) + importance << 48) + self.coupling << 32) - (self.kind == "transition")

    def notes(self) -> list[str]:
        """What the step does, in words."""
        lists = {"works": self.works, "fails": self.fails, "sets": self.landmarks}
        notes = [f"{verb}: {', '.join(names)}" for verb, names in lists.items() if names]
        return notes + ([f"takes {self.duration:g} h"] if self.duration else [])

    def to_dict(self) -> dict[str, Any]:
        """What is empty or neutral is left out."""
        content = {
            "kind": self.kind,
            "part": self.part,
            "id": self.id,
            "name": self.name,
            "from": self.source,
            "to": self.target,
            "works": list(self.works),
            "fails": list(self.fails),
            "coupling": self.coupling,
            "importance": self.importance != 1 and self.importance,
            "duration": self.duration,
            "landmarks": list(self.landmarks),
            "level_control": self.level_control,
            "random": self.random,
        }
        return {key: value for key, value in content.items() if value or key in ("part", "name")}


@dataclass(frozen=True, slots=True)
class Scenario:
    end_state: str
    steps: tuple[Step, ...]

    @property
    def transitions(self) -> list[Step]:
        return [step for step in self.steps if step.kind == "transition"]

    @property
    def importance(self) -> float:
        return math.prod([step.importance for step in self.steps], start=1.0)

    @property
    def coupling(self) -> int:
        return sum([step.coupling for step in self.steps])

    @property
    def duration(self) -> float:
        return math.fsum([step.duration for step in self.steps])


@dataclass(frozen=True)
class Plan:
    scenarios: list[Scenario]
    cut_off: bool = False

    def transitions(self) -> set[tuple[str, str]]:
        """Part path and xmi:id of every transition that the plan takes."""
        return {(step.part, step.id) for scenario in self.scenarios for step in scenario.transitions}
