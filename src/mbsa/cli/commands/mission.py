from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from mbsa.cli import console, options
from mbsa.cli.settings import Given, configured
from mbsa.core.diagnostics import InputError
from mbsa.core.results import BAD_INPUT, EXIT_STATUS, SCHEMA
from mbsa.reports.plain import to_json

if TYPE_CHECKING:
    from mbsa.studies.monitor.assessment import FlightAssessment
    from mbsa.studies.monitor.monitor import MissionMonitor


@configured("time_limit", "max_states", "memory_limit", "seed", "samples")
def mission(
    given: Given,
    model: options.Model,
    elapsed: Annotated[
        float, typer.Option("--elapsed", help="Mission time so far, in the mission's unit.")
    ] = 0.0,
    route: Annotated[
        str | None, typer.Option("--route", help="The route being flown, or a phase of it.")
    ] = None,
    failed: Annotated[
        list[str] | None, typer.Option("--failed", metavar="PART", help="May be repeated.")
    ] = None,
    degraded: Annotated[
        list[str] | None,
        typer.Option("--degraded", metavar="PART=DEGREE", help="From 0 (sound) to 1 (failed)."),
    ] = None,
    limit: Annotated[
        float | None, typer.Option("--limit", help="In place of the requirements' limits.")
    ] = None,
    shorten: Annotated[
        list[str] | None, typer.Option("--shorten", metavar="PHASE", help="It may be cut short.")
    ] = None,
    point: Annotated[bool, typer.Option("--point", help="Use the typed values; sample nothing.")] = False,
    follow: Annotated[bool, typer.Option("--follow", help="Answer JSON lines from standard input.")] = False,
    form: options.Format = options.TextOrJson.text,
    output: options.Output = None,
    overrides: options.Set = None,
) -> None:
    """Advise on the rest of a mission: continue (status 0), or shorten or abort (status 1)."""
    if follow and output:
        raise typer.BadParameter("--follow answers on standard output")
    with console.guarded(form == "json", output, model=str(model)):
        from mbsa.reports.mission import assessment_blocks
        from mbsa.studies.monitor.health_events import read_degradations
        from mbsa.studies.monitor.monitor import MissionMonitor

        config = given.config(model)
        monitor = MissionMonitor(
            model,
            limit=limit,
            point=point,
            shorten=shorten or (),
            overrides=overrides or (),
            settings=config.settings,
            data=given.tables(model),
        )
        found = monitor.update(
            elapsed=elapsed, route=route, failed=failed or (), degraded=read_degradations(degraded or [])
        )
        if follow:
            console.show_diagnostics(monitor.diagnostics)
            raise typer.Exit(BAD_INPUT if config.strict and monitor.diagnostics else _follow(monitor, found))
        if form == "json":
            content = {"model": str(model), "time_unit": monitor.time_unit, **found.to_dict()}
            console.emit_json(
                {**content, "diagnostics": [each.to_dict() for each in monitor.diagnostics]}, output
            )
        else:
            console.emit_text(assessment_blocks(found, monitor.time_unit), output)
        console.finish(monitor.diagnostics, _status(found), strict=config.strict)


def _status(found: FlightAssessment) -> int:
    return EXIT_STATUS["pass" if found.advice == "continue" else "fail"]


def _follow(monitor: MissionMonitor, found: FlightAssessment) -> int:
    """Every answer counts the refused events, since one of them may have reported a failure."""
    from mbsa.studies.monitor.health_events import read_event

    refused = 0
    monitor.prepare()
    for number, line in enumerate(sys.stdin.buffer, start=1):
        if not line.strip():
            continue
        try:
            answer = (found := monitor.update(**read_event(line, number))).to_dict()
        except InputError as problem:
            refused += 1
            answer = {"advice": None, "diagnostics": [each.to_dict() for each in problem.diagnostics]}
        console.emit(
            to_json({"schema": SCHEMA, "line": number, "refused": refused, **answer}, indent=None), None
        )
    return BAD_INPUT if refused else _status(found)


def register(app: typer.Typer) -> None:
    example = "Example: mbsa mission car.uml --elapsed 15 --route swim --failed emergencyBrake"
    app.command(rich_help_panel=options.ABORTS, epilog=example)(mission)
