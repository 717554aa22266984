"""`mbsa fta`."""

from __future__ import annotations

import math
from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.core import rules
from mbsa.core.diagnostics import Location
from mbsa.core.results import EXIT_STATUS
from mbsa.core.settings import Settings


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.EXCHANGE, epilog="Example: mbsa fta plant.xml data.xml --top 5")(fta)


def _hours(value: float) -> float:
    if not 0 <= value < math.inf:
        raise typer.BadParameter("must be a finite number of hours, 0 or more")
    return value


def fta(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Open-PSA files, read together, or one Galileo file."),
    ],
    mission_time: Annotated[
        float,
        typer.Option(
            "--mission-time", help="In hours; for a Galileo file, in the unit of its rates.", callback=_hours
        ),
    ] = 8760.0,
    gate: Annotated[
        list[str] | None,
        typer.Option(
            "--gate", metavar="NAME", help="Solve only this gate, sequence, consequence or event tree."
        ),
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
    mttf: Annotated[
        bool, typer.Option("--mttf", help="Also the mean time to failure, of a Galileo file.")
    ] = False,
    no_sampling: Annotated[
        bool, typer.Option("--no-sampling", help="Take random deviates only at their means.")
    ] = False,
    no_cut_sets: Annotated[
        bool, typer.Option("--no-cut-sets", help="Give probabilities alone, without cut sets or importance.")
    ] = False,
    samples: options.Samples = None,
    seed: options.Seed = options.DEFAULTS.seed,
) -> None:
    """Fault tree analysis (FTA) of Open-PSA fault and event trees, or of a Galileo dynamic fault tree."""
    as_json, names = output_format == "json", [str(file) for file in files]
    with console.guarded(as_json, output, files=names):
        from mbsa.formats.tree_files import galileo_text
        from mbsa.reports.fault_tree import report_blocks
        from mbsa.studies.tree_files.answers import TreeSolver

        settings = Settings(time_limit=time_limit, memory_limit=memory_limit, samples=samples, seed=seed)
        interrupted = Event()
        solver = TreeSolver(settings, None if no_cut_sets else top, interrupted)
        if texts := [text for file in files if (text := galileo_text(file)) is not None]:
            from mbsa.formats.galileo.reader import read_galileo
            from mbsa.studies.tree_files.galileo import solve_galileo

            if len(files) > 1:
                raise rules.USAGE.error(Location(), "a Galileo file is a whole model", "give it alone")
            tree = read_galileo(names[0], texts[0], overrides or (), gate or ())
            report = solve_galileo(tree, mission_time, solver, mttf=mttf)
        else:
            from mbsa.formats.openpsa.reader import read_openpsa
            from mbsa.studies.tree_files.openpsa import solve_openpsa

            model = read_openpsa(files, mission_time, overrides or ())
            if mttf:
                raise rules.USAGE.error(Location(), "--mttf is only for Galileo files", "leave it out")
            report = solve_openpsa(model, gate or (), solver, sample=not no_sampling)
        if as_json:
            content = {
                "files": names,
                "mission_time": mission_time,
                "tops": [answer.to_dict() for answer in report.answers],
                "notes": report.notes,
                "diagnostics": [found.to_dict() for found in report.warnings],
            }
            console.emit_json(content, output)
        else:
            console.emit_text(report_blocks(report, mission_time, top), output)
        if interrupted.is_set():
            raise KeyboardInterrupt
        undecided = any(answer.result.reason for answer in report.answers)
        console.finish(report.warnings, EXIT_STATUS["undecided"] if undecided else 0, strict=strict)
