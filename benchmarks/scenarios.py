"""Listing many scenarios in flat memory, and counting far more."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import SAMPLES, Figure, mbsa

_COMMAND = ("scenarios", SAMPLES / "eos_satellite" / "model.uml", "--level", "component", "--format", "json")


def figures(scratch: Path) -> Iterator[Figure]:
    plan, runs = scratch / "plan.json", {}
    for limit in (1_000, 100_000):
        runs[limit] = run = mbsa(*_COMMAND, "--revisits", 3, "--top", limit, "--output", plan, repeat=2)
        with plan.open() as lines:
            listed = sum('"end_state":' in line for line in lines)
        plan.unlink()
        met = run.status == 0 and listed == limit and run.seconds < 10
        yield Figure(f"write {limit:,} ranked component scenarios as JSON", str(run), "under 10 s", met)
    growth = runs[100_000].megabytes - runs[1_000].megabytes
    yield Figure(
        "more memory for 100 times the scenarios", f"{growth:.1f} MB", "flat: under 5 MB", growth < 5
    )
    run = mbsa(*_COMMAND, "--revisits", 20, "--top", 0, repeat=1)
    yield Figure(f"count {json.loads(run.output)['count']:.1e} scenarios (20 revisits)", str(run))
