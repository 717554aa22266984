"""`mbsa fmea`: failure modes, their effects, and single points of failure."""

from __future__ import annotations

from dataclasses import asdict
from enum import StrEnum
from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.cli.settings import Given, configured
from mbsa.core.diagnostics import InputError
from mbsa.core.results import EXIT_STATUS


class FmeaFormat(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"
    xlsx = "xlsx"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.VERDICTS, epilog="Example: mbsa fmea spacecraft.uml -o fmea.xlsx")(
        fmea
    )


@configured("time_limit", "max_states", "memory_limit")
def fmea(
    given: Given,
    model: options.Model,
    form: Annotated[
        FmeaFormat | None,
        typer.Option("--format", "-f", help="By default, as the output file ends; else text."),
    ] = None,
    output: options.Output = None,
    overrides: options.Set = None,
) -> None:
    """Failure modes and effects analysis (FMEA): each mode, its effects, and the single points of failure."""
    form = form or FmeaFormat.__members__.get(output.suffix[1:].lower() if output else "", FmeaFormat.text)
    if form is FmeaFormat.xlsx and output is None:
        raise typer.BadParameter("a workbook needs a file", param_hint="--output")
    with console.guarded(form is FmeaFormat.json, output, model=str(model), failure_modes=[]):
        from mbsa.checking.methods import solver_of
        from mbsa.checking.prepare import find_tasks
        from mbsa.checking.rules import NOTHING_TO_CHECK
        from mbsa.design.project import Project
        from mbsa.readers.shared import shared_model
        from mbsa.reports import fmea as report
        from mbsa.reports.table import to_csv
        from mbsa.reports.workbook import to_xlsx
        from mbsa.studies.fmea import fmea as analyse

        config = given.config(model)
        project = Project.open(model, overrides=overrides or (), tables=given.tables(model))
        tasks = find_tasks(project)
        if any(
            each.severity == "error" and each.code != NOTHING_TO_CHECK.code for each in project.diagnostics
        ):
            raise InputError(project.diagnostics)
        if not tasks:  # failure modes need no requirement
            project = Project.open(model, overrides=overrides or (), tables=given.tables(model))
        shared = shared_model(project)
        project.diagnostics.extend(shared.findings)
        project.diagnostics.raise_errors()
        result = analyse(shared, solver_of(project), tasks, config.settings)
        found = list(project.diagnostics)
        if form is FmeaFormat.json:
            content = {
                "model": str(model),
                "failure_modes": [asdict(each) for each in result.modes],
                "single_points_unknown": result.unknown,
                "diagnostics": [each.to_dict() for each in found],
            }
            console.emit_json(content, output)
        elif form is FmeaFormat.text:
            console.emit_text(report.fmea_blocks(result), output)
        else:
            table = report.fmea_table(result)
            console.emit(to_csv(table) if form is FmeaFormat.csv else to_xlsx(table), output)
            for line in report.caveats(result):
                console.note(line)
        console.finish(found, EXIT_STATUS["undecided"] if result.undecided else 0, strict=config.strict)
