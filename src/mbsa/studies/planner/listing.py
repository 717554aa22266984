"""One pass over a model's scenarios, which knows afterwards whether it saw them all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from mbsa.core.diagnostics import Undecided
from mbsa.studies.planner.scenario import Level, Scenario
from mbsa.studies.planner.sequence_tree import SequenceBranch, merge, symbols


@dataclass(kw_only=True)
class Listing:
    system: str
    """The part whose machine leads the scenarios, and `start` the state in which they begin."""
    start: str
    level: Level
    revisits: int
    source: Iterator[Scenario]
    totals: dict[str, int] | None
    """By end state; None if there were too many situations to count."""
    ranked: bool
    limit: int
    reason: str = ""
    """Why the search stopped before the limit."""
    _seen: Counter[str] = field(default_factory=Counter)

    def __iter__(self) -> Iterator[Scenario]:
        left = self.limit - self.listed
        try:
            for scenario in self.source:
                if left <= 0:
                    return
                left -= 1
                self._seen[scenario.end_state] += 1
                yield scenario
        except Undecided as problem:
            self.reason = str(problem)
        else:
            if self.totals is None:
                self.totals = dict(sorted(self._seen.items()))

    @property
    def listed(self) -> int:
        return self._seen.total()

    @property
    def count(self) -> int:
        """A lower bound while `totals` is None."""
        return self.listed if self.totals is None else sum(self.totals.values())

    @property
    def cut_off(self) -> bool:
        return self.totals is None or self.listed < self.count

    def diagram(self) -> list[SequenceBranch]:
        return merge(symbols(scenario, self.system, self.start) for scenario in self)

    def summary(self) -> dict[str, Any]:
        """Valid once the pass is over."""
        return {
            "count": self.count,
            "count_exact": self.totals is not None,
            "end_states": dict(sorted(self._seen.items())) if self.totals is None else self.totals,
            "listed": self.listed,
            "cut_off": self.cut_off,
            "ranked": self.ranked,
            "reason": self.reason,
        }
