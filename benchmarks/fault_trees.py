"""Probability and cut-set count of the Aralia trees, beside SCRAM. Times are CPU seconds of whole processes.

This takes several minutes. SCRAM is stopped once it has logged its count, before it writes the cut sets.
"""

import csv
import json
import os
import resource
import shutil
import signal
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import SAMPLES, Figure, mbsa

FOLDER = SAMPLES.parent.parent / "shared" / "corpus" / "openpsa"
CAP, SLOW, MEGABYTES = 30, 3, 2048
BEYOND_SCRAM = ("das9701", "nus9601")


def figures(scratch: Path) -> Iterator[Figure]:
    if not FOLDER.is_dir() or not shutil.which("scram"):
        yield Figure("fault trees", "skipped: needs the reference corpus and SCRAM")
        return
    slow, quick = [], []
    for row in csv.DictReader((FOLDER / "expected.tsv").read_text().splitlines(), delimiter="\t"):
        path = FOLDER / row["file"]
        if path.parent.name != "aralia":
            continue
        run = mbsa("fta", path, "--format", "json", "--top", 0, repeat=1)
        (top,) = json.loads(run.output)["tops"]
        theirs = _scram_seconds(path, scratch)
        outcome = "undecided" if top["reason"] else f"{top['probability']:.6g}, {top['cut_set_count']:,} sets"
        peer = f"over {CAP}" if theirs is None else f"{theirs:.2f}"
        measured = f"{outcome}; {run.cpu_seconds:.2f} s, {run.megabytes:.0f} MB; SCRAM {peer} s"
        if path.stem in BEYOND_SCRAM:
            yield Figure(path.stem, measured)
            continue
        right = (
            str(top["cut_set_count"]) == row["minimal_cut_sets"]
            and abs(top["probability"] / float(row["probability_12_digits"]) - 1) < 1e-10
        )
        within = run.cpu_seconds <= CAP and run.megabytes <= MEGABYTES
        yield Figure(path.stem, measured, f"the reference values, {CAP} s, 2 GB", right and within)
        (slow if (theirs or CAP) > SLOW else quick).append((theirs or CAP) / run.cpu_seconds)
    if slow:
        speed = statistics.geometric_mean(slow)
        what = f"speed over SCRAM's, geometric mean of the {len(slow)} trees that take it over {SLOW} s"
        yield Figure(what, f"{speed:.1f}× (its unfinished runs count as {CAP} s)", "2×", speed >= 2)
    yield Figure(f"the same for the other {len(quick)} trees", f"{statistics.geometric_mean(quick):.2f}×")


def _scram_seconds(path: Path, scratch: Path) -> float | None:
    """None if it gives no count within the cap."""
    command = ["scram", "--bdd", "--probability", "true", "-l", "1000", "--verbosity", "4"]
    child = subprocess.Popen(
        [*command, "-o", scratch / "report.xml", path],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (CAP, CAP)),
    )
    with child.stderr:
        counted = any(b"# of products" in line for line in child.stderr)
        os.kill(child.pid, signal.SIGKILL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_utime + usage.ru_stime if counted else None
