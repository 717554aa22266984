"""Runs work on decision diagrams within the time and memory limits."""

from __future__ import annotations

import os
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import TypeVar

from mbsa.core.address_space import usable_megabytes
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline, Settings

Result = TypeVar("Result")
# A node, its entry in the unique table and its share of the operation cache, with room for our copy.
_BYTES_PER_NODE = 64
_FIRST_CAPACITY = 2**12
_GROWTH = 16
_ADDRESSABLE = 2**30
_STACK_PER_LEVEL = 1024
_STACK_SIZE = threading.Lock()
# oxidd reserves 1 GiB of stack for each manager's worker. That one is idle, since our own thread does the work.
os.environ.setdefault("OXIDD_STACK_SIZE", str(2 * 2**20))


class Budget:
    def __init__(
        self, settings: Settings, deadline: Deadline | None = None, max_nodes: int | None = None
    ) -> None:
        self.deadline = deadline or Deadline(settings.time_limit)
        self.megabytes, self._max_nodes = usable_megabytes(settings.memory_limit), max_nodes
        self._advice = "--memory-limit" if self.megabytes == settings.memory_limit else "`ulimit -v`"
        self.most_nodes = min(self.megabytes * 2**20 // _BYTES_PER_NODE, max_nodes or _ADDRESSABLE)

    def exceeded(self) -> Undecided:
        if self.most_nodes == self._max_nodes:
            return Undecided(f"the decision diagram needs more than {self.most_nodes:,} nodes")
        return Undecided(f"the decision diagram needs more than {self.megabytes} MB; raise {self._advice}")

    def reserve(self, size: int) -> None:
        """Refuse to take `size` bytes if that is more than allowed."""
        if size > self.megabytes * 2**20:
            raise self.exceeded()

    def run(self, work: Callable[[int], Result], expected_nodes: int, levels: int) -> Result:
        """`work(capacity)` with ever more nodes: a manager cannot grow, and a large one is slow to set up."""
        most = self.most_nodes
        capacity = max(_FIRST_CAPACITY, expected_nodes)
        while True:
            try:
                return self.on_own_stack(partial(work, min(capacity, most)), levels)
            except MemoryError:
                if capacity >= most:
                    raise self.exceeded() from None
            capacity *= _GROWTH

    def on_own_stack(self, work: Callable[[], Result], levels: int) -> Result:
        """oxidd recurses once for each level, and cannot be interrupted within an operation.

        A thread that is left behind at the deadline ends with its current operation.
        """
        self.deadline.check()
        self.reserve(_STACK_PER_LEVEL * levels)
        outcome: Future[Result] = Future()

        def run() -> None:
            try:
                outcome.set_result(work())
            except BaseException as problem:
                # The traceback would keep the full manager alive during the next attempt.
                traceback.clear_frames(problem.__traceback__)
                outcome.set_exception(problem)

        with _STACK_SIZE:
            usual = threading.stack_size((8 + _STACK_PER_LEVEL * levels // 2**20) * 2**20)
            try:
                threading.Thread(target=run, daemon=True).start()
            finally:
                threading.stack_size(usual)
        while not wait([outcome], timeout=0.2).done:
            self.deadline.check()
        return outcome.result()
