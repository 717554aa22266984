"""Runs work on decision diagrams within the time and memory limits."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from oxidd.util import DDMemoryError

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings

Result = TypeVar("Result")
# A node, its entry in the unique table and its share of the operation cache, with room for our copy.
_BYTES_PER_NODE = 64
_FIRST_CAPACITY = 2**12
_GROWTH = 16


class Budget:
    def __init__(self, settings: Settings) -> None:
        self.deadline = Deadline(settings.time_limit)
        self.megabytes = settings.memory_limit

    def exceeded(self) -> Undecided:
        return Undecided(f"the decision diagram needs more than {self.megabytes} MB; raise --memory-limit")

    def reserve(self, size: int) -> None:
        """Refuse to take `size` bytes if that is more than allowed."""
        if size > self.megabytes * 2**20:
            raise self.exceeded()

    def run(self, work: Callable[[int], Result], expected_nodes: int) -> Result:
        """`work(capacity)` with ever more nodes: a manager cannot grow, and a large one is slow to set up."""
        most = self.megabytes * 2**20 // _BYTES_PER_NODE
        capacity = max(_FIRST_CAPACITY, expected_nodes)
        while True:
            self.deadline.check()
            try:
                return work(min(capacity, most))
            except (DDMemoryError, MemoryError):
                if capacity >= most:
                    raise self.exceeded() from None
            capacity *= _GROWTH
