"""A history of 100 versions: separate runs, one batch, and the batch again from its cache."""

import json
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import DELIVERY, Figure, mbsa

VERSIONS = 100
SEPARATE_RUNS = 10


def _history(folder: Path) -> Path:
    """Every commit has a new GPS rate, which reaches five of the seven requirements."""
    shutil.copytree(DELIVERY.parent, folder)
    model, text = folder / DELIVERY.name, DELIVERY.read_text()
    git = ["git", "-C", str(folder), "-c", "user.name=benchmark", "-c", "user.email=benchmark@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    for number in range(VERSIONS):
        model.write_text(text.replace('failureRate="0.01"', f'failureRate="{0.01 + number * 1e-4:.4f}"'))
        subprocess.run([*git, "add", "."], check=True)
        subprocess.run([*git, "commit", "-qm", f"Version {number}"], check=True)
    return model


def figures(scratch: Path) -> Iterator[Figure]:
    model = _history(scratch / "history")
    runs = [mbsa("check", model, "--no-write", repeat=1) for _ in range(SEPARATE_RUNS)]
    assert all(run.status == 0 for run in runs)
    separate = sum(run.seconds for run in runs) * VERSIONS / SEPARATE_RUNS
    command = ("batch", model, "--git", "HEAD", "--cache", scratch / "cache", "--format", "json")
    cold, warm = mbsa(*command, repeat=1), mbsa(*command)
    values = {version["requirements"][0]["value"] for version in json.loads(cold.output)["versions"]}
    assert len(values) == VERSIONS
    assert warm.output == cold.output
    yield Figure(f"{VERSIONS} separate checks, from the mean of {SEPARATE_RUNS}", f"{separate:.1f} s")
    yield Figure(
        f"batch over {VERSIONS} versions in git",
        f"{cold.seconds:.2f} s, {separate / cold.seconds:.1f}× faster",
        "a fifth of separate checks",
        cold.seconds <= separate / 5,
    )
    yield Figure(
        "the same batch, cached",
        f"{warm.seconds:.2f} s",
        "a fifth of that, or under 2 s",
        warm.seconds <= cold.seconds / 5 or warm.seconds < 2,
    )
