"""`mbsa depm`: solve an OpenErrorPro or OpenEPL file."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.core.diagnostics import Diagnostics
from mbsa.core.results import EXIT_STATUS
from mbsa.core.settings import Settings


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.EXCHANGE, epilog="Example: mbsa depm battery.xml --steps 100")(depm)


def depm(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The XML file.", show_default=False)],
    steps: Annotated[
        int | None, typer.Option("--steps", min=0, help="Count only this many steps of the top model.")
    ] = None,
    output_format: options.Format = options.TextOrJson.text,
    output: options.Output = None,
    strict: options.Strict = False,
    time_limit: options.TimeLimit = options.DEFAULTS.time_limit,
    max_states: options.MaxStates = options.DEFAULTS.max_states,
) -> None:
    """Solve a dual-graph error propagation model (DEPM) from OpenErrorPro or OpenEPL."""
    as_json = output_format is options.TextOrJson.json
    with console.guarded(as_json, output, model=file.name, failures=[]):
        from mbsa.formats.openerrorpro.reader import read_openerrorpro
        from mbsa.reports.depm import failure_blocks
        from mbsa.solvers.depm.file_solver import solve_depm

        diagnostics = Diagnostics()
        settings = Settings(time_limit=time_limit, max_states=max_states)
        results = solve_depm(read_openerrorpro(file, diagnostics), diagnostics, settings, steps)
        if as_json:
            document = {
                "model": file.name,
                "steps": steps,
                "failures": [vars(result) for result in results],
                "diagnostics": [found.to_dict() for found in diagnostics],
            }
            console.emit_json(document, output)
        else:
            console.emit_text(failure_blocks(results, steps), output)
        status = EXIT_STATUS["undecided"] if any(result.reason for result in results) else 0
        console.finish(list(diagnostics), status, strict=strict)
