"""Phased missions, whole process."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks import designs
from benchmarks.measure import DELIVERY, SAMPLES, Figure, Run, mbsa


def _check(model: Path, *flags: str, repeat: int = 3) -> Run:
    run = mbsa("check", model, "--no-write", "--format", "json", *flags, repeat=repeat)
    assert run.status == 0, f"{model.name} did not pass:\n{run.output[:2000]}"
    return run


def _gap(run: Run) -> float:
    return max(each["upper"] / each["lower"] - 1 for each in json.loads(run.output)["requirements"])


def figures(scratch: Path) -> Iterator[Figure]:
    sample = _check(DELIVERY, repeat=5)
    yield Figure("the delivery sample, 7 requirements", str(sample), "about 1 s", sample.seconds < 1.5)

    run = _check(designs.series(scratch / "series.uml", 1000, 20))
    ratio = run.seconds / sample.seconds
    met = ratio <= 5 and run.megabytes <= 500
    yield Figure(
        "1,000 parts in series, 20 requirements", f"{run}; {ratio:.1f}× the sample", "5×, 500 MB", met
    )

    minute, decade = (_check(designs.fast_sensors(scratch / f"{s}.uml", s)) for s in (60, 3600 * 87_660))
    ratio = decade.seconds / minute.seconds
    yield Figure("ten years at 400 Hz", f"{decade}; {ratio:.2f}× one minute", "2×", ratio <= 2)

    for metric, limit in (("probability", 0.5), ("mttf", 10)):
        small, large = (
            _check(designs.voted_stages(scratch / f"{n}.uml", n, metric, limit)) for n in (50, 500)
        )
        ratio = small.seconds / sample.seconds
        met = ratio <= 10 and small.megabytes <= 1024 and _gap(small) <= 1e-3
        measured = f"{small}; {ratio:.1f}× the sample; gap {_gap(small):.0e}"
        yield Figure(f"50 voted stages (201 parts), {metric}", measured, "10×, 1 GB, gap 1e-3", met)
        ratio = large.seconds / small.seconds
        measured = f"{large}; {ratio:.1f}× 50 stages; gap {_gap(large):.0e}"
        yield Figure(f"500 voted stages, {metric}", measured, "15×", ratio <= 15 and _gap(large) <= 1e-3)

    run = _check(designs.voted_stages(scratch / "recovering.uml", 50, recovering=True))
    yield Figure("50 voted stages whose channels all recover", f"{run}; gap {_gap(run):.0e}")

    run = _check(SAMPLES / "hexacopter" / "model.uml")
    yield Figure(
        "the hexacopter, 12 requirements", f"{run}; gap {_gap(run):.0e}", "a few seconds", run.seconds < 6
    )

    flat = _check(DELIVERY, "--no-reduce", "--time-limit", "3600", repeat=1)
    pairs = zip(
        json.loads(flat.output)["requirements"], json.loads(sample.output)["requirements"], strict=True
    )
    apart = max(abs(slow["value"] / quick["value"] - 1) for slow, quick in pairs)
    ratio = flat.seconds / sample.seconds
    measured = f"{flat}; {ratio:.0f}× the default; values {apart:.0e} apart"
    yield Figure(
        "the sample (12 parts) with `--no-reduce`", measured, "at least 50×", ratio >= 50 and apart < 1e-6
    )
