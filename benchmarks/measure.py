"""Timing of whole processes. A benchmark module has `figures(scratch: Path) -> Iterator[Figure]`."""

import subprocess
import sys
import tempfile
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
        launcher = [sys.executable, "-S", str(Path(__file__).with_name("launcher.py")), *command]
        *costs, status = subprocess.run(
            launcher, stdout=output, stderr=subprocess.PIPE, check=True
        ).stderr.split()
        seconds, cpu_seconds, megabytes = map(float, costs)
        output.seek(0)
        return Run(seconds, cpu_seconds, megabytes, int(status), output.read().decode())
