"""Fault trees that the engine's orders must not be tuned to: a plant model, and shuffled trees.

Times are CPU seconds of whole processes.
"""

import csv
import json
import math
import random
import shutil
import statistics
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from benchmarks.fault_trees import FOLDER
from benchmarks.measure import DELIVERY, Figure, Run, mbsa, process

HARD = ("edf9203", "edf9206", "das9209", "edfpa14b", "edfpa14o", "edfpa14p", "edfpa14r")
# SCRAM's package comes with this tree, which has `not`. The count is that of the Aralia set.
CEA9601, CEA9601_CUT_SETS = Path("/usr/share/scram/input/CEA9601"), 130_281_976


def figures(scratch: Path) -> Iterator[Figure]:
    if not FOLDER.is_dir() or not shutil.which("scram"):
        yield Figure("plant trees", "skipped: needs the reference corpus and SCRAM")
        return
    yield from _plant(scratch)
    yield _many_tops(scratch)
    trees = {name: [FOLDER / "aralia" / f"{name}.xml"] for name in HARD}
    trees |= {name: [FOLDER / "plant" / f"{name}.xml"] for name in ("FT3", "FT104")}
    if CEA9601.is_dir():
        trees["cea9601"] = sorted(CEA9601.glob("*.xml"))
        run, (top,) = _fta(*trees["cea9601"])
        right = top["cut_set_count"] == CEA9601_CUT_SETS
        yield Figure("cea9601, with `not`", _cost(run), f"{CEA9601_CUT_SETS:,} cut sets", right)
    trees["36 rotors on a ring of 18 packs"] = [_write(scratch / "rotors.xml", _rotors(36, 18))]
    for name, paths in trees.items():
        yield _shuffles(name, paths, scratch)


def _plant(scratch: Path) -> Iterator[Figure]:
    rows = list(csv.DictReader((FOLDER / "plant" / "expected.tsv").read_text().splitlines(), delimiter="\t"))
    baseline = min(mbsa("check", DELIVERY, "--no-write", repeat=1).cpu_seconds for _ in range(3))
    for name in dict.fromkeys(row["file"] for row in rows):
        path = FOLDER / "plant" / name
        run, tops = _fta(path, "--no-cut-sets")
        values = {top["name"]: top["probability"] for top in tops}
        right = all(
            math.isclose(values[row["top"]], float(row["probability"]), rel_tol=1e-8)
            for row in rows
            if row["file"] == name
        )
        ratio, (whole, _) = run.cpu_seconds / baseline, _fta(path)
        yield Figure(
            f"{path.stem}, {len(tops)} tops",
            f"{_cost(run)}, {ratio:.1f}× the delivery sample; with cut sets {_cost(whole)}",
            "the reference values, 6×, 500 MB",
            right and ratio <= 6 and run.megabytes <= 500 and whole.status == 0,
        )
        if name == "FT3.xml":
            theirs = process(
                "scram", "--bdd", "--probability", "true", "-l", 1, "-o", scratch / "out.xml", path
            )
            ratio = run.cpu_seconds / theirs.cpu_seconds
            yield Figure(
                "FT3 beside SCRAM", f"{ratio:.2f} of its {theirs.cpu_seconds:.1f} s", "1/3", ratio <= 1 / 3
            )


def _many_tops(scratch: Path) -> Figure:
    """Each top is 300 random triples of 150 events, which no order keeps within the limit."""

    def megabytes(count: int) -> float:
        rng = random.Random(0)
        triple = lambda: _gate("and", map(_event, rng.sample(range(150), 3)))  # noqa: E731
        tops = [_gate("or", (triple() for _ in range(300))) for _ in range(count)]
        return _fta(_write(scratch / "tops.xml", *tops), "--memory-limit", 16)[0].megabytes

    few, many = megabytes(2), megabytes(8)
    return Figure(
        "8 tops past the budget, beside 2", f"{many:.0f} MB, {few:.0f} MB", "1.2×", many <= 1.2 * few
    )


def _shuffles(name: str, paths: list[Path], scratch: Path) -> Figure:
    seconds, results = [], []
    for seed in range(10):
        rng, copies = random.Random(seed), [scratch / f"shuffled-{path.name}" for path in paths]
        for path, copy in zip(paths, copies, strict=True):
            document = etree.parse(path)
            for each in list(document.iter("define-fault-tree", "model-data", "and", "or", "atleast")):
                heading = [child for child in each if child.tag in ("label", "attributes")]
                rest = [child for child in each if child not in heading]
                each[:] = heading + rng.sample(rest, len(rest))
            document.write(copy)
        run, (top,) = _fta(*copies)
        seconds.append(run.cpu_seconds)
        results.append(top)
    same = all(
        not top["reason"]
        and top["cut_set_count"] == results[0]["cut_set_count"]
        and math.isclose(top["probability"], results[0]["probability"], rel_tol=1e-11)
        for top in results
    )
    median, slowest = statistics.median(seconds), max(seconds)
    measured = f"median {median:.2f} s, slowest {slowest / median:.1f}× that"
    return Figure(f"{name}, ten shuffles", measured, "the same values, 5×", same and slowest <= 5 * median)


def _rotors(rotors: int, packs: int) -> str:
    """Each rotor has two packs. Too many are five in all, or three on one of the four arms."""
    lost = []
    for rotor in range(rotors):
        supplies = (_event((rotor * packs // rotors + step) % packs) for step in range(2))
        lost.append(_gate("or", [_event(packs + rotor), _gate("and", supplies)]))
    arms = (_gate('atleast min="3"', lost[arm * rotors // 4 : (arm + 1) * rotors // 4]) for arm in range(4))
    return _gate("or", [_gate('atleast min="5"', lost), *arms])


def _event(number: int) -> str:
    return f'<basic-event name="e{number}"/>'


def _gate(kind: str, inputs) -> str:
    return f"<{kind}>{''.join(inputs)}</{kind.split()[0]}>"


def _write(path: Path, *tops: str) -> Path:
    gates = "".join(f'<define-gate name="top{number}">{top}</define-gate>' for number, top in enumerate(tops))
    events = "".join(
        f'<define-basic-event name="e{number}"><float value="1e-4"/></define-basic-event>'
        for number in range(150)
        if _event(number) in gates
    )
    path.write_text(f'<opsa-mef><define-fault-tree name="T">{gates}{events}</define-fault-tree></opsa-mef>')
    return path


def _fta(*arguments: object) -> tuple[Run, list[dict]]:
    run = mbsa("fta", *arguments, "--format", "json", repeat=1)
    return run, json.loads(run.output)["tops"]


def _cost(run: Run) -> str:
    return f"{run.cpu_seconds:.2f} s, {run.megabytes:.0f} MB"
