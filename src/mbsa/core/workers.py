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
import re
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from mbsa.core import rules
from mbsa.core.diagnostics import Location
from mbsa.core.resources import tool_digest
from mbsa.core.version import __version__

Item = TypeVar("Item")
Result = TypeVar("Result")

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
        self._busy: dict[Future[bytes], _Process] = {}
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
                process = self._idle.pop() if self._idle else _Process()
                busy[process.begin(job[0], function, job[1], time_limit)] = process
            if not busy:
                return
            soonest = min(process.due for process in busy.values()) - time.monotonic()
            done, _ = wait(busy, min(max(soonest, 0), 3600), FIRST_COMPLETED)
            now = time.monotonic()
            for future in [each for each in busy if each in done or busy[each].due <= now]:
                self._idle.append(process := busy.pop(future))
                if future in done:
                    yield process.index, process.outcome(future)
                else:
                    process.stop()
                    yield process.index, Lost(f"the time limit of {time_limit:g} s ran out")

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
        from multiprocessing import current_process

        current_process().daemon = False  # Dask's workers are daemons, which may have no children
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
    """A loky executor with one worker, since a crash or a kill breaks all the workers of an executor.

    Unlike multiprocessing, loky neither forks beside threads nor reruns the caller's script.
    """

    def __init__(self) -> None:
        self.index, self.due = 0, math.inf
        self._executor: Any = None
        self._log = ""

    def begin(self, index: int, function: Any, item: Any, time_limit: float) -> Future[bytes]:
        # As bytes, since a job that cannot be unpickled would break the executor.
        work, future = pickle.dumps((function, item)), None
        if self._executor:
            with contextlib.suppress(BrokenExecutor):
                future = self._executor.submit(_attempt, work)
        future = future or self._start(work)
        self.index, self.due = index, time.monotonic() + time_limit
        return future

    def _start(self, work: bytes) -> Future[bytes]:
        from loky import ProcessPoolExecutor

        self.stop()
        descriptor, self._log = tempfile.mkstemp(prefix="mbsa-")
        os.close(descriptor)
        # No process that loky starts may import modules from the working folder, which is the user's.
        was_set = "PYTHONSAFEPATH" in os.environ
        os.environ.setdefault("PYTHONSAFEPATH", "1")
        try:
            settings = {"OPENBLAS_NUM_THREADS": "1", "PYTHONFAULTHANDLER": "", **os.environ}
            self._executor = ProcessPoolExecutor(
                1, initializer=_prepare, initargs=(self._log, os.getpid()), env=settings
            )
            return self._executor.submit(_attempt, work)
        finally:
            if not was_set:
                del os.environ["PYTHONSAFEPATH"]

    def outcome(self, future: Future[bytes]) -> Any:
        try:
            return pickle.loads(future.result())
        except BrokenExecutor as problem:
            status = re.search(r"\((-?\d+)\)}", str(problem))  # loky tells none on Windows
        with open(self._log, encoding="utf-8", errors="replace") as log:
            last_words = log.read().strip().rpartition("\n")[2][:300]
        self.stop()
        number = int(status[1]) if status else 0
        how = f" ({signal.strsignal(-number) if number < 0 else f'status {number}'})" if status else ""
        return Lost(f"the worker crashed{how}" + (f": {last_words}" if last_words else ""))

    def stop(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
            self._executor = None
            with contextlib.suppress(OSError):
                os.unlink(self._log)


def _prepare(log: str, parent: int) -> None:
    """In a new worker: keep its output from the results, leave Ctrl-C to the parent, and end with the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with open(log, "ab") as stream:
        os.dup2(stream.fileno(), 1)
        os.dup2(stream.fileno(), 2)
    threading.Thread(target=_end_with, args=(parent, log), daemon=True).start()


def _end_with(parent: int, log: str) -> None:
    import psutil

    with contextlib.suppress(psutil.Error, OSError):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    with contextlib.suppress(OSError):
        os.unlink(log)
    os._exit(0)


def _attempt(work: bytes) -> bytes:
    with contextlib.suppress(OSError):
        os.ftruncate(2, 0)  # so that the log holds only this job's last words
    try:
        function, item = pickle.loads(work)
        return pickle.dumps(function(item))
    except (Exception, SystemExit) as problem:
        return pickle.dumps(Lost(f"{type(problem).__name__}: {problem}"))
