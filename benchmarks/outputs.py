"""Explaining a real vehicle: `explain`, `fmea`, `diff` and the report on Heron, in CPU time beside the delivery sample."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import DELIVERY, SAMPLES, Figure, mbsa

_MOST_BYTES = 3_000_000


def _rewired(model: Path) -> Path:
    """One motor's feed from the second battery pack comes from the first instead."""
    text = model.read_text(encoding="utf-8")
    first, second = (re.findall(rf'xmi:id="([^"]+)" name="pack{number}"', text)[0] for number in (1, 2))
    end = re.findall(rf'xmi:id="([^"]+)" partWithPort="{second}"', text)[-2]
    lines = (line.replace(second, first) if end in line else line for line in text.splitlines(keepends=True))
    (changed := model.with_name("rewired.uml")).write_text("".join(lines), encoding="utf-8")
    return changed


def figures(scratch: Path) -> Iterator[Figure]:
    model = shutil.copytree(SAMPLES / "heron", scratch / "heron") / "model.uml"
    page, book = scratch / "report.html", scratch / "report.xlsx"
    sample = mbsa("check", DELIVERY, "--no-write")
    yield Figure("check of the delivery sample", f"{sample.cpu_seconds:.2f} CPU s")
    for what, most, arguments in (
        ("explain CAT1", 8, ("explain", model, "CAT1")),
        ("fmea", 8, ("fmea", model)),
        ("diff after one rewiring", 8, ("diff", model, _rewired(model), "--no-cache")),
        ("the report", 15, ("check", model, "--no-write", "--format", "html", "--output", page)),
        ("the workbook", 15, ("check", model, "--no-write", "--format", "xlsx", "--output", book)),
    ):
        run = mbsa(*arguments, repeat=1)
        assert run.status in (0, 1)
        ratio = run.cpu_seconds / sample.cpu_seconds
        measured = f"{run.cpu_seconds:.2f} CPU s, {ratio:.1f}×, {run.megabytes:.0f} MB"
        yield Figure(f"Heron: {what}", measured, f"{most}× the sample", ratio <= most)
    size = page.stat().st_size
    yield Figure("Heron: size of the report", f"{size / 1e6:.2f} MB", "under 3 MB", size < _MOST_BYTES)
