from __future__ import annotations

from enum import StrEnum
from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.cli.settings import Given, configured
from mbsa.core.results import EXIT_STATUS, worst_verdict


class SweepFormat(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"


@configured()
def sweep(
    given: Given,
    model: options.Model,
    values: Annotated[
        str, typer.Argument(metavar="NAME=RANGE", help="A tag, with START:END, START:STEP:END or A,B,C.")
    ],
    points: Annotated[int, typer.Option("--points", min=2, max=10_000, help="Values in START:END.")] = 11,
    logarithmic: Annotated[
        bool, typer.Option("--logarithmic", help="Space START:END by equal factors.")
    ] = False,
    requirements: options.Requirements = None,
    form: Annotated[
        SweepFormat, typer.Option("--format", "-f", help="How to write the result.")
    ] = SweepFormat.text,
    output: options.Output = None,
    overrides: options.Set = None,
) -> None:
    """Check a model over a range of one tag's values. Nothing is written to the model."""
    with console.guarded(form == "json", output, model=str(model)):
        from mbsa.checking import sweep as sweeping
        from mbsa.reports.explanation import sweep_grid, sweep_table
        from mbsa.reports.table import to_csv

        name, steps = sweeping.parse_range(values, points, logarithmic)
        config = given.config(model)
        swept = sweeping.sweep(
            model, name, steps, overrides or (), requirements or (), config.settings, given.tables(model)
        )
        found = list(dict.fromkeys(each for _, result in swept.points for each in result.diagnostics))
        verdict = worst_verdict([result.verdict for _, result in swept.points])
        if form == "json":
            rows = [
                {
                    "setting": value,
                    "verdict": result.verdict,
                    "requirements": result.to_dict()["requirements"],
                }
                for value, result in swept.points
            ]
            content = {"model": str(model), "verdict": verdict, "name": name, "points": rows}
            console.emit_json({**content, "diagnostics": [each.to_dict() for each in found]}, output)
        elif form == "csv":
            console.emit(to_csv(sweep_table(swept)), output)
        else:
            console.emit_text([sweep_grid(swept)], output)
        console.finish(found, EXIT_STATUS[verdict], strict=config.strict)


def register(app: typer.Typer) -> None:
    example = "Example: mbsa sweep delivery.uml Gps.failureRate=1e-3:1e-1 --logarithmic --points 5"
    app.command(rich_help_panel=options.VERDICTS, epilog=example)(sweep)
