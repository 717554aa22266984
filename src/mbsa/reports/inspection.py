"""`inspect` as text."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from mbsa.core.diagnostics import listed
from mbsa.reports.plain import number, one_line
from mbsa.reports.table import Table


def _tree(part: dict[str, Any], above: str = "", depth: int = 0) -> Iterator[str]:
    facts = [f"fails {number(part['failure_rate'])}/h"] if part["failure_rate"] else []
    facts += ["transient"] if part["transient"] else []
    facts += [f"recovers {number(part['recovery_rate'])}/h"] if part["recovery_rate"] else []
    facts += [f"{port['name']} requires {port['required']}" for port in part["ports"] if port["required"]]
    name = part["path"].removeprefix(f"{above}.") + (f" : {part['block']}" if depth else "")
    yield one_line("  " * depth + name + (f"  ({', '.join(facts)})" if facts else ""))
    for child in part["parts"]:
        yield from _tree(child, part["path"] if depth else "", depth + 1)


def _counted(count: int, plural: str) -> str:
    return f"{count} {re.sub('ies$', 'y', plural).removesuffix('s') if count == 1 else plural}"


def _unused(entries: list[dict[str, Any]]) -> str:
    """Those of one kind and reason share a line."""
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for each in entries:
        name = "::".join(each["element"].split("::")[-2:]) or each["file"]
        groups[each["kind"], each["reason"]].append(f"{name} (line {each['line']})" if "<" in name else name)
    lines = [f"{kind} {listed(names)}: {reason}" for (kind, reason), names in groups.items()]
    return "\n  - ".join(["Not used:", *map(one_line, lines)])


def inspection_blocks(found: dict[str, Any]) -> Iterator[Table | str]:
    counts = ", ".join(
        _counted(number, what.replace("_", " ")) for what, number in found["counts"].items() if number
    )
    files = f" ({len(found['files'])} files)" if len(found["files"]) > 1 else ""
    yield f"{one_line(found['model'])}{files}: {counts or 'no SysML content'}"
    for system in found["systems"]:
        yield "\n".join(_tree(system))
        if flows := [
            f"  {f['source']} {'↔' if f['both_ways'] else '→'} {f['target']}" for f in system["flows"]
        ]:
            yield "\n".join(map(one_line, [f"Flows in {system['path']}", *flows]))
    for mission in found["missions"]:
        rows = [
            [each["name"], each["time"], each["load"], each["configuration"]] for each in mission["phases"]
        ]
        yield Table(
            ["phase", f"time ({mission['time_unit']})", "load", "configuration"],
            rows,
            f"Mission {mission['name']}",
        )
        if any(each["probability"] is not None for each in mission["flows"]):
            keys = ["from", "to", "condition", "probability"]
            rows = [[each[key] for key in keys] for each in mission["flows"]]
            yield Table(keys, rows, "Its flows").without_empty_columns()
    if found["requirements"]:
        rows = [
            [
                each["id"],
                each["name"],
                each["metric"],
                each["limit"],
                ", ".join(each["satisfied_by"]),
                ", ".join(each["refined_by"]),
            ]
            for each in found["requirements"]
        ]
        yield Table(["requirement", "name", "metric", "limit", "satisfied by", "refined by"], rows)
    if found["unused"]:
        yield _unused(found["unused"])
    said = ("nothing-to-check", "system-unclear") if found["missing"] else ()
    errors = sum(each["severity"] == "error" and each["code"] not in said for each in found["diagnostics"])
    missing = [*found["missing"], *[f"{errors} error(s) to mend: `mbsa lint` shows them"] * bool(errors)]
    yield (
        "\n  - ".join(["Still missing for analysis:", *map(one_line, missing)])
        if missing
        else "Ready for `mbsa check`."
    )
