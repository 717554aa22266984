"""Vehicles of real size, whole process, beside the delivery sample."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks import designs
from benchmarks.family import Aircraft
from benchmarks.measure import DELIVERY, SAMPLES, Figure, Run, mbsa

HERON = SAMPLES.parent.parent / "shared" / "cases" / "heron" / "heron.uml"
# The reference value, its tolerance, and the widest gap allowed.
HERON_VALUES = {
    "CAT1": (2.5433526e-10, 1e-6, 1e-6),
    "HAZ1": (9.9792590e-7, 1e-6, 1e-6),
    "HAZ2": (2.7331053e-7, 1e-6, 1e-6),
    "SORA1": (1.2423e-9, 1e-3, 1e-2),
    "MAJ1": (3.49534e-3, 1e-4, 1e-3),
    "MAJ2": (1.74246e-3, 1e-4, 1e-3),
}
SEEDS = (1, 2, 3)


def _check(model: Path, repeat: int = 3) -> tuple[Run, dict[str, dict]]:
    run = mbsa("check", model, "--no-write", "--format", "json", repeat=repeat)
    return run, {each["id"]: each for each in json.loads(run.output)["requirements"]}


def _gap(result: dict) -> float:
    return result["upper"] / result["lower"] - 1 if result["lower"] and result["upper"] else float("inf")


def figures(scratch: Path) -> Iterator[Figure]:
    sample = _check(DELIVERY, repeat=5)[0]
    yield Figure("the delivery sample", str(sample))

    def timed(
        what: str, run: Run, most: float, megabytes: float = 1024, is_right: bool = True, more: str = ""
    ) -> Figure:
        ratio = run.seconds / sample.seconds
        met = is_right and ratio <= most and run.megabytes <= megabytes
        return Figure(what, f"{run}; {ratio:.1f}× the sample{more}", f"{most:g}×, {megabytes:g} MB", met)

    if HERON.exists():
        run, results = _check(HERON)
        is_right = all(
            abs(results[name]["value"] / value - 1) <= tolerance and _gap(results[name]) <= gap
            for name, (value, tolerance, gap) in HERON_VALUES.items()
        )
        more = f"; widest gap {max(map(_gap, results.values())):.0e}"
        yield timed("Heron with UDP limits, six reference values", run, 4, 300, is_right, more)
    yield timed("the Heron sample, 20,000 flights", _check(SAMPLES / "heron" / "model.uml")[0], 10)
    yield timed("the eVTOL sample, 20,000 flights", _check(SAMPLES / "evtol" / "model.uml")[0], 4)

    for rotors in (8, 18, 36):
        runs, gaps, errors = [], [], []
        for seed in SEEDS:
            aircraft = Aircraft(rotors, seed)
            run, results = _check(aircraft.save(scratch / "family.uml"), repeat=1)
            runs.append(run)
            gaps += map(_gap, results.values())
            sampled = aircraft.sampled(400_000).items()
            errors += [abs(results[name]["value"] - mean) / error for name, (mean, error) in sampled]
        slowest, fastest = max(runs, key=lambda run: run.seconds), min(run.seconds for run in runs)
        more = f"; fastest {fastest:.1f} s; gap {max(gaps):.0e}; within {max(errors):.1f} standard errors of sampling"
        is_right = max(gaps) <= 0.01 and max(errors) <= 4
        yield timed(
            f"{rotors} rotors, the slowest of {len(SEEDS)} wirings", slowest, 30, 1024, is_right, more
        )

    run, results = _check(designs.voted_stages(scratch / "stages.uml", 2500, limit=0.99), repeat=1)
    yield timed("10,000 parts in voted stages", run, 15, is_right=_gap(results["R1"]) <= 1e-3)
