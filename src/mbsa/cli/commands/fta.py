"""`mbsa fta`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.core.results import EXIT_STATUS
from mbsa.core.settings import Settings


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.EXCHANGE, epilog="Example: mbsa fta plant.xml data.xml --top 5")(fta)


def _hours(value: float) -> float:
    if not 0 <= value < math.inf:
        raise typer.BadParameter("must be a finite number of hours, 0 or more")
    return value


def fta(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Open-PSA files, read together.")],
    mission_time: Annotated[
        float, typer.Option("--mission-time", help="In hours.", callback=_hours)
    ] = 8760.0,
    gate: Annotated[
        list[str] | None, typer.Option("--gate", metavar="NAME", help="Solve only this gate or sequence.")
    ] = None,
    top: Annotated[int, typer.Option("--top", min=0, help="How many cut sets and events to list.")] = 10,
    output_format: options.Format = options.TextOrJson.text,
    output: options.Output = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="What if: change a basic event, house event or parameter."
        ),
    ] = None,
    strict: options.Strict = False,
    time_limit: options.TimeLimit = options.DEFAULTS.time_limit,
    memory_limit: options.MemoryLimit = options.DEFAULTS.memory_limit,
) -> None:
    """Solve Open-PSA fault trees and event trees: exact probability, cut sets and importance."""
    as_json, names = output_format == "json", [str(file) for file in files]
    with console.guarded(as_json, output, files=names):
        from mbsa.formats.openpsa.reader import read_openpsa
        from mbsa.reports.fault_tree import top_blocks
        from mbsa.solvers.faulttree.quantify import quantify

        model = read_openpsa(files, mission_time, overrides or ())
        settings = Settings(time_limit=time_limit, memory_limit=memory_limit)
        results = quantify(model.tree, model.select(gate or ()), settings, top)
        if as_json:
            content = {
                "files": names,
                "mission_time": mission_time,
                "tops": [result.to_dict() for result in results],
                "diagnostics": [found.to_dict() for found in model.warnings],
            }
            console.emit_json(content, output)
        else:
            console.emit_text(
                top_blocks(results, mission_time if model.uses_mission_time else None, top), output
            )
        undecided = any(result.reason for result in results)
        console.finish(model.warnings, EXIT_STATUS["undecided"] if undecided else 0, strict=strict)
