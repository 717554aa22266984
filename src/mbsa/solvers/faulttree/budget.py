"""Runs work on decision diagrams within the time and memory limits."""

from __future__ import annotations

import os
import threading
import traceback
from collections.abc import Callable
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
_SECONDS_TO_STOP = 2
_STACK_SIZE = threading.Lock()
# oxidd reserves 1 GiB of stack for each manager's worker. That one is idle, since our own thread does the work.
os.environ.setdefault("OXIDD_STACK_SIZE", str(2 * 2**20))


class Budget:
    def __init__(
        self, settings: Settings, deadline: Deadline | None = None, max_nodes: int | None = None
    ) -> None:
        self.deadline = deadline or Deadline(settings.time_limit)
        self.megabytes, self._max_nodes = usable_megabytes(settings.memory_limit), max_nodes
        self._remedy = "--memory-limit" if self.megabytes == settings.memory_limit else "`ulimit -v`"
        self.most_nodes = min(self.megabytes * 2**20 // _BYTES_PER_NODE, max_nodes or _ADDRESSABLE)
        self._abandoned = False

    @property
    def is_over(self) -> bool:
        return self._abandoned or self.deadline.remaining <= 0

    def check(self) -> None:
        self.deadline.check()
        if self._abandoned:
            raise Undecided("the analysis was interrupted")

    def exceeded(self) -> Undecided:
        if self.most_nodes == self._max_nodes:
            return Undecided(
                f"the decision diagram needs more than {self.most_nodes:,} nodes; raise --memory-limit"
            )
        return Undecided(f"the decision diagram needs more than {self.megabytes} MB; raise {self._remedy}")

    def reserve(self, size: int) -> None:
        """Refuse to take `size` bytes if that is more than allowed."""
        if size > self.megabytes * 2**20:
            raise self.exceeded()

    def run(self, work: Callable[[int], Result], expected_nodes: int, levels: int) -> Result:
        """`work(capacity)` with ever more nodes: oxidd's managers cannot grow, and large ones are slow to set up."""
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
        """The libraries recurse once for each level, and the main thread has to stay free for Ctrl-C.

        CUDD stops soon after the deadline. With oxidd, a thread that is left behind ends with its operation.
        """
        self.check()
        self.reserve(_STACK_PER_LEVEL * levels)
        results: list[Result] = []
        problems: list[BaseException] = []

        def run() -> None:
            try:
                results.append(work())
            except BaseException as problem:
                # The traceback would keep the full manager alive during the next attempt.
                traceback.clear_frames(problem.__traceback__)
                problems.append(problem)

        thread = threading.Thread(target=run, daemon=True)
        with _STACK_SIZE:
            usual = threading.stack_size((8 + _STACK_PER_LEVEL * levels // 2**20) * 2**20)
            try:
                thread.start()
            except RuntimeError:
                raise Undecided("the system has no room for another thread; raise `ulimit -v`") from None
            finally:
                threading.stack_size(usual)
        try:
            while thread.is_alive():
                thread.join(0.2)
                if thread.is_alive() and self.deadline.remaining < -_SECONDS_TO_STOP:
                    self.deadline.check()
        except KeyboardInterrupt:
            self._abandoned = True
            raise
        if problems:
            raise problems.pop()
        return results.pop()
