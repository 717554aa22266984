"""The dynamic fault trees of the corpus, beside Storm with modules. Times are CPU seconds of whole processes.

Storm is asked only for the unreliability, so that is what both are timed on. A second run checks the MTTF.
"""

import csv
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import SAMPLES, Figure, mbsa, process

FOLDER = SAMPLES.parent.parent / "shared" / "corpus" / "dft"
CAP, LEAST_MATCHES = 20, 26
STORM = f"""
import resource, sys, stormpy, stormpy.dft as dft
resource.setrlimit(resource.RLIMIT_CPU, ({CAP}, {CAP}))
tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(sys.argv[1]))
environment = dft.DftEnvironment()
environment.analysis_environment.use_modularisation = True
asked = stormpy.parse_properties(f'Pmax=? [F<={{sys.argv[2]}} "failed"]')
print("value", dft.analyze_dft(tree, asked, environment=environment)[0])
"""


def figures(scratch: Path) -> Iterator[Figure]:
    if not FOLDER.is_dir():
        yield Figure("dynamic fault trees", "skipped: needs the reference corpus")
        return
    outcomes, times, storm_right = [], [], 0
    for row in csv.DictReader((FOLDER / "expected.tsv").read_text().splitlines(), delimiter="\t"):
        path, tolerance = FOLDER / row["file"], float(row["relative_tolerance"])
        command = "fta", path, "--mission-time", row["time"], "--format", "json"
        run, storm = mbsa(*command, repeat=1), process(sys.executable, "-c", STORM, path, row["time"])
        (top,), (longer,) = (
            json.loads(each.output)["tops"] for each in (run, mbsa(*command, "--mttf", repeat=1))
        )
        expected = float(row["unreliability"])
        bounds = top.get("lower", top["probability"]), top.get("upper", top["probability"])
        both = (
            _outcome(*bounds, expected, tolerance),
            _outcome(longer.get("mttf_lower"), longer.get("mttf_upper"), float(row["mttf"]), tolerance),
        )
        theirs = "no value"
        if storm.status == 0:
            value = float(storm.output.rpartition("value")[2])
            theirs = _outcome(value, value, expected, tolerance)
        storm_right += theirs == "matches"
        outcomes.append(both)
        times.append((run.cpu_seconds, storm.cpu_seconds, storm.status == 0))
        ours = f"probability {both[0]}, {run.cpu_seconds:.2f} s; MTTF {both[1]}"
        yield Figure(path.stem, f"{ours}; Storm {theirs}, {storm.cpu_seconds:.2f} s")
    matches, wrong = outcomes.count(("matches", "matches")), sum("wrong" in both for both in outcomes)
    measured = f"{matches} of {len(outcomes)}, {wrong} wrong; Storm's probability matches on {storm_right}"
    yield Figure(
        "both values match", measured, f"{LEAST_MATCHES}, none wrong", matches >= LEAST_MATCHES and not wrong
    )
    own, peer, _ = map(sum, zip(*times, strict=True))
    what = f"time over Storm's, which is stopped at {CAP} s a tree"
    yield Figure(what, f"{own / peer:.2f}× ({own:.1f} s, {peer:.1f} s)", "1×", own <= peer)
    own, peer, count = map(sum, zip(*(each for each in times if each[2]), strict=True))
    yield Figure(
        f"the same on the {count} trees that Storm solves", f"{own / peer:.2f}× ({own:.1f} s, {peer:.1f} s)"
    )


def _outcome(lower: float | str | None, upper: float | str | None, expected: float, tolerance: float) -> str:
    if lower is None or upper is None:
        return "undecided"
    if all(math.isclose(float(bound), expected, rel_tol=tolerance) for bound in (lower, upper)):
        return "matches"
    is_inside = float(lower) * (1 - tolerance) <= expected <= float(upper) * (1 + tolerance)
    return "bounded" if is_inside else "wrong"
