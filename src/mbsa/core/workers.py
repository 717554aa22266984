"""Run jobs on local processes or a Dask cluster. A job that crashes or hangs costs only its own result.

    with Pool(jobs=4) as pool:
        for index, outcome in pool.run(function, items, time_limit=60):
            ...  # `outcome` is function(items[index]), or `Lost`

`function` must be importable by name, and items and results picklable. Processes live as long as the pool,
so what a function memoises at module level serves its later jobs.
"""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, Self, TypeVar

from mbsa.core import rules
from mbsa.core.diagnostics import Location
from mbsa.core.resources import tool_digest
from mbsa.core.version import __version__

Item = TypeVar("Item")
Result = TypeVar("Result")

# Not multiprocessing's start methods: fork is unsafe beside threads, and spawn reruns the caller's script.
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; from mbsa.core.workers import _serve; _serve(int(sys.argv[1]))"
)
_PATIENCE = 30.0
"""Seconds to wait for a cluster that has no worker."""


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a job that raised, crashed or ran out of time."""

    reason: str


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Up to `jobs` local processes, started as needed, or the workers of the Dask scheduler at an address."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        self.jobs = jobs or usable_cores()
        self.scheduler = scheduler
        self._idle: list[_Process] = []
        self._busy: dict[Any, _Process] = {}
        self._client: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for process in [*self._idle, *self._busy.values()]:
            process.stop()
        self._idle, self._busy = [], {}
        if self._client:
            self._client.close()
            self._client = None

    def run(
        self, function: Callable[[Item], Result], items: Iterable[Item], time_limit: float | None = None
    ) -> Iterator[tuple[int, Result | Lost]]:
        """Each item's index and outcome, as they finish. Items are drawn only as workers come free."""
        run = self._on_cluster if self.scheduler else self._on_processes
        return run(function, enumerate(items), time_limit or math.inf)

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], time_limit: float | None = None
    ) -> list[Result | Lost]:
        """The outcomes in the order of the items."""
        outcomes = dict(self.run(function, items, time_limit))
        return [outcomes[index] for index in range(len(outcomes))]

    def _on_processes(
        self, function: Any, waiting: Iterator[tuple[int, Any]], time_limit: float
    ) -> Iterator[tuple[int, Any]]:
        for abandoned in self._busy.values():
            abandoned.stop()
        busy = self._busy = {}
        while True:
            while len(busy) < self.jobs and (job := next(waiting, None)):
                process = self._free_process()
                busy[process.connection] = process
                process.begin(job[0], function, job[1], time_limit)
            if not busy:
                return
            soonest = min(process.due for process in busy.values()) - time.monotonic()
            ready = wait(list(busy), min(max(soonest, 0), 3600))
            now = time.monotonic()
            for process in [each for each in busy.values() if each.connection in ready or each.due <= now]:
                if process.connection in ready:
                    outcome = process.outcome()
                else:
                    outcome = Lost(f"the time limit of {time_limit:g} s ran out")
                    process.stop()
                self._idle.append(busy.pop(process.connection))
                yield process.index, outcome

    def _free_process(self) -> _Process:
        while self._idle:
            if (process := self._idle.pop()).alive:
                return process
            process.stop()
        return _Process()

    def _on_cluster(
        self, function: Any, waiting: Iterator[tuple[int, Any]], time_limit: float
    ) -> Iterator[tuple[int, Any]]:
        client = self._client = self._client or _connect(self.scheduler or "")
        from distributed import wait as wait_for

        running: dict[Any, int] = {}
        staffed = time.monotonic()
        try:
            while True:
                if threads := _threads(client):
                    staffed = time.monotonic()
                elif client.status != "running" or time.monotonic() - staffed > _PATIENCE:
                    lost = Lost(f"the scheduler at {self.scheduler} is gone or has no workers")
                    yield from ((index, lost) for index in running.values())
                    yield from ((index, lost) for index, _ in waiting)
                    return
                while len(running) < 2 * max(threads, 1) and (job := next(waiting, None)):
                    # As bytes, so that Dask neither looks into the job nor imports what it needs.
                    work = pickle.dumps((function, job[1]))
                    running[client.submit(_shielded, work, time_limit, _edition(), pure=False)] = job[0]
                if not running:
                    return
                # Whatever ends the wait shows in the state of the futures.
                with contextlib.suppress(Exception):
                    wait_for(list(running), timeout=1, return_when="FIRST_COMPLETED")
                for future in [each for each in running if each.done()]:
                    try:
                        outcome = future.result(timeout=_PATIENCE)
                    except Exception as problem:
                        outcome = Lost(f"the cluster lost the job: {type(problem).__name__}: {problem}")
                    yield running.pop(future), outcome
        finally:
            with contextlib.suppress(Exception):
                client.cancel(list(running))


def _connect(address: str) -> Any:
    where = Location(element=f"--scheduler {address}")
    try:
        from distributed import Client
    except ImportError:
        raise rules.USAGE.error(where, "Dask is not installed", "pip install 'dask[distributed]'") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as problem:
        fix = "start one with `dask scheduler`, and give its address as tcp://HOST:PORT"
        raise rules.USAGE.error(where, f"no scheduler answers: {problem}", fix) from None


def _threads(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except Exception:
        return 0


_thread = threading.local()


def _edition() -> str:
    return f"{__version__} (code {tool_digest()[:12]})"


def _shielded(work: bytes, time_limit: float, edition: str) -> Any:
    """On a Dask worker: run the job in a child, which can be stopped and whose crash spares the worker."""
    if not hasattr(_thread, "pool"):
        _thread.pool = Pool(jobs=1)
    return _thread.pool.map(_run_if_same_code, [(work, edition)], time_limit)[0]


def _run_if_same_code(job: tuple[bytes, str]) -> Any:
    """A result from other code than the caller's must not enter the caller's report or cache."""
    work, edition = job
    if edition != _edition():
        return Lost(f"the worker has mbsa {_edition()}, not {edition}")
    function, item = pickle.loads(work)
    return function(item)


class _Process:
    def __init__(self) -> None:
        self.index, self.due = 0, math.inf
        self.connection, theirs = Pipe()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed by stop)
        with theirs:
            # In a session of its own, Ctrl-C reaches only the parent, which then stops the pool.
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno()), *sys.path],
                stdin=subprocess.PIPE,
                stdout=self._log,
                stderr=self._log,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            )

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def begin(self, index: int, function: Any, item: Any, time_limit: float) -> None:
        self._log.seek(0)
        self._log.truncate()
        # A child that is dead by now is reported by `outcome`.
        with contextlib.suppress(OSError):
            self.connection.send((function, item))
        self.index, self.due = index, time.monotonic() + time_limit

    def outcome(self) -> Any:
        try:
            return self.connection.recv()
        except (EOFError, OSError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._child.wait(1)
        self._log.seek(0)
        last_words = self._log.read().decode(errors="replace").strip().rpartition("\n")[2][:300]
        self.stop()
        status = self._child.returncode
        how = signal.strsignal(-status) if status < 0 else f"status {status}"
        return Lost(f"the worker crashed ({how})" + (f": {last_words}" if last_words else ""))

    def stop(self) -> None:
        self._child.kill()
        self._child.wait()
        for stream in (self._child.stdin, self.connection, self._log):
            if stream:
                stream.close()


def _serve(descriptor: int) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    connection = Connection(descriptor)
    while True:
        try:
            job = connection.recv_bytes()
        except EOFError:
            os._exit(0)
        try:
            function, item = pickle.loads(job)
            answer = pickle.dumps(function(item))
        except Exception as problem:
            answer = pickle.dumps(Lost(f"{type(problem).__name__}: {problem}"))
        connection.send_bytes(answer)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)
