"""The abort trigger sample against the delivery sample, and that sample's DEPM export read back."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import DELIVERY, SAMPLES, Figure, mbsa

LAUNCHER = SAMPLES / "abort_trigger" / "launcher.uml"
_COLUMNS = {"number_of_failures": "failure_steps"}


def figures(scratch: Path) -> Iterator[Figure]:
    delivery = mbsa("check", DELIVERY, "--no-write", "--format", "json")
    for command in (("check", "--no-write"), ("trigger",)):
        run = mbsa(*command, LAUNCHER)
        ratio = run.seconds / delivery.seconds
        yield Figure(
            f"`{command[0]}` on the abort trigger sample",
            f"{run}, {ratio:.1f}× the delivery sample",
            "about 1×",
            run.status == 0 and ratio <= 1.5,
        )

    exported = scratch / "delivery.xml"
    mbsa("export", DELIVERY, "--to", "depm", "--output", exported, repeat=1)
    run = mbsa("depm", exported, "--format", "json", repeat=1)
    checked = {each["id"]: each for each in json.loads(delivery.output)["requirements"]}
    pairs = [(each, checked[each["name"].partition("_")[0]]) for each in json.loads(run.output)["failures"]]
    agree = len(pairs) >= len(checked) and all(
        math.isclose(failure[_COLUMNS.get(result["metric"], result["metric"])] or 0, result["value"])
        for failure, result in pairs
    )
    yield Figure("`depm` on the exported delivery sample", str(run), "the values of `check`", agree)
