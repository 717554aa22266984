"""Risk triplets as text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mbsa.reports.plain import number
from mbsa.reports.table import Cell, Table

_MEASURES = {
    "probability": "probability",
    "birnbaum": "Birnbaum",
    "criticality": "criticality",
    "fussell_vesely": "diagnosis",
    "raw": "RAW",
    "rrw": "RRW",
}


def consequence_blocks(found: dict[str, Any], count: int) -> Iterator[Table | str]:
    value = number(found["value"])
    if found["reason"] and found["value"] is not None:
        value = f"{number(found['lower'])} to {number(found['upper'])}"
    subject = " ".join(filter(None, [found["part"], found["phase"]]))
    lines = [
        f"{found['requirement']} {found['name']} ({subject}): {found['verdict']}",
        f"likelihood {value}, at most {number(found['limit'])} ({found['reason'] or found['method']})",
        *(
            f"  {key}: {'; '.join(found[key])}"
            for key in ("functions", "performers", "constraints", "violations")
        ),
    ]
    if found["point_value"] is not None:
        lines.append(f"The lists are for the typed rates, which give {number(found['point_value'])}.")
    yield "\n".join(lines)
    if scenarios := found["scenarios"]:
        total = found["scenario_count"]
        title = f"{total:,} risk scenario{'s' * (total != 1)}"
        title += f"; the {len(scenarios)} likeliest" if len(scenarios) < total else ""
        yield "\n".join(
            [title, *(_scenario(at, each, found["violations"]) for at, each in enumerate(scenarios, 1))]
        )
    if importance := found["importance"]:
        rows: list[list[Cell]] = [
            [row["event"], *(row[key] for key in _MEASURES)] for row in importance[:count]
        ]
        more = f"; the {count} most critical of {len(importance):,}" if len(importance) > count else ""
        yield Table(["event", *_MEASURES.values()], rows, f"Importance{more}")
    if found["incomplete"]:
        yield f"The lists are incomplete: {found['incomplete']}"


def _scenario(rank: int, scenario: dict[str, Any], violations: list[str]) -> str:
    where = f" in {', '.join(scenario['phases'])}" if scenario["phases"] else ""
    texts = [each for each in scenario["explanations"] if each not in violations] or scenario["explanations"]
    failed = "".join(f"; {key} fails: {why}" for key, why in scenario["failed_conditions"].items())
    indent = "\n" + " " * 16
    head = f"{rank:>4}  {number(scenario['likelihood']):<10}{scenario['scenario']}{where}"
    return indent.join(filter(None, [head, " → ".join(texts), scenario["method"] + failed]))
