"""Sampling and live updates on the amphibious car."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import SAMPLES, Figure, mbsa

CAR = SAMPLES / "rc_car" / "model.uml"


def _answer_times(route: str) -> list[float]:
    command = [sys.executable, "-m", "mbsa", "mission", str(CAR), "--follow", "--point", "--limit", "0.9"]
    times = []
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1
    ) as child:
        assert child.stdin and child.stdout
        for number in range(301):
            event = {"elapsed": number / 10, "route": route, "failed": ["emergencyBrake"] * (number == 150)}
            start = time.perf_counter()
            child.stdin.write(json.dumps(event) + "\n")
            assert json.loads(child.stdout.readline())["advice"]
            times.append(time.perf_counter() - start)
        child.stdin.close()
    return times[1:]  # the first waits for the process to start


def figures(scratch: Path) -> Iterator[Figure]:
    few, many = (mbsa("check", CAR, "--no-write", "--samples", count) for count in (100, 100_000))
    assert many.status == 0
    measured = f"{many}; {many.cpu_seconds - few.cpu_seconds:.2f} s of CPU more than 100 samples"
    yield Figure("100,000 samples of both routes, whole process", measured, "about 1 s", many.seconds < 1.5)
    times = _answer_times("swim") + _answer_times("turn + drive")
    median, slow = statistics.median(times), statistics.quantiles(times, n=100)[-1]
    measured = f"median {median * 1e3:.1f} ms, 99th percentile {slow * 1e3:.1f} ms"
    yield Figure("a point update in `--follow`, through the pipe", measured, "10 ms", slow < 0.01)
