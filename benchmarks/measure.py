"""Timing of whole processes. A benchmark module has `figures(scratch: Path) -> Iterator[Figure]`."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

SAMPLES = Path(__file__).resolve().parent.parent / "sample_models"
DELIVERY = SAMPLES / "uav_delivery" / "delivery.uml"


@dataclass(frozen=True)
class Figure:
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    megabytes: float
    status: int
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def process(*command: object, repeat: int = 1) -> Run:
    """The fastest of `repeat` runs."""
    return min((_once([str(word) for word in command]) for _ in range(repeat)), key=lambda run: run.seconds)


def mbsa(*arguments: object, repeat: int = 3) -> Run:
    return process(sys.executable, "-m", "mbsa", *arguments, repeat=repeat)


def _once(command: list[str]) -> Run:
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(
            seconds, usage.ru_utime + usage.ru_stime, megabytes, child.returncode, output.read().decode()
        )
