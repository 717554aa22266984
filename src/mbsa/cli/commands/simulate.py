"""`mbsa simulate`."""

from __future__ import annotations

import math
import sys
import time
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from mbsa.cli import console, options
from mbsa.cli.settings import Given, configured
from mbsa.core.results import EXIT_STATUS


class Method(StrEnum):
    auto = "auto"
    exact = "exact"
    guided = "guided"
    unguided = "unguided"


def register(app: typer.Typer) -> None:
    epilog = "Example: mbsa simulate tank.uml --relative-error 0.05"
    app.command(rich_help_panel=options.SCENARIOS, epilog=epilog)(simulate)


class _Progress:
    """A line on standard error, at most every two seconds."""

    def __init__(self) -> None:
        self._shown = time.monotonic() - (2 if sys.stderr.isatty() else 0)

    def __call__(self, histories: int, error: float) -> None:
        if time.monotonic() - self._shown >= 2:
            self._shown = time.monotonic()
            reached = f"{error:.1%}" if math.isfinite(error) else "not yet known"
            console.note(f"{histories:,} histories, relative error {reached}")


@configured("time_limit", "max_states", "memory_limit", "seed", "relative_error", "physics")
def simulate(
    given: Given,
    model: options.Model,
    hours: Annotated[
        float | None,
        typer.Option("--time", help="In hours; by default the mission.", callback=options.positive),
    ] = None,
    method: Annotated[Method, typer.Option("--method", help="auto is exact where possible.")] = Method.auto,
    plan: Annotated[
        Path | None, typer.Option("--plan", metavar="FILE", help="Follow this JSON of `mbsa scenarios`.")
    ] = None,
    detail: Annotated[
        int | None, typer.Option("--detail", min=1, help="Start multi-level parts at this level.")
    ] = None,
    histories: Annotated[
        int | None, typer.Option("--histories", min=2, help="Run exactly this many, whatever the error.")
    ] = None,
    top: Annotated[int, typer.Option("--top", min=0, help="Scenarios to list for each end state.")] = 5,
    log: Annotated[
        Path | None, typer.Option("--log", metavar="FILE", help="Write the first histories here.")
    ] = None,
    jobs: Annotated[int, typer.Option("--jobs", "-j", min=1, help="Processes to simulate on.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
    ] = None,
    output_format: options.Format = options.TextOrJson.text,
    output: options.Output = None,
    overrides: options.Set = None,
) -> None:
    """Give the probabilities of the state machines' end states over time, and the dominant scenarios."""
    needs_histories = bool(plan or log or histories)
    if method == Method.exact and needs_histories:
        raise typer.BadParameter("--plan, --log and --histories are for simulation, not for --method exact")
    as_json = output_format == "json"
    with console.guarded(as_json, output, model=str(model)):
        from mbsa.core.workers import Pool
        from mbsa.design.project import Project
        from mbsa.reports.simulation import simulation_blocks
        from mbsa.solvers.simulation.sampling import SimulationOptions
        from mbsa.studies import simulate as outlook

        config = given.config(model)
        project = Project.open(model, overrides=overrides or (), tables=given.tables(model))
        route: Any = "simulation" if needs_histories or method.endswith("guided") else method.value
        with Pool(jobs, scheduler) if jobs > 1 or scheduler else nullcontext() as pool:
            how = SimulationOptions(
                guided=method != Method.unguided, histories=histories, pool=pool, progress=_Progress()
            )
            found = outlook.simulate(
                project, config.settings, time=hours, route=route, plan_file=plan, detail=detail, how=how
            )
        if log:
            console.emit(found.log(), log)
        content, warnings = found.to_dict(top), list(project.diagnostics)
        if as_json:
            diagnostics = [each.to_dict() for each in warnings]
            console.emit_json(
                {"model": str(model), "seed": config.settings.seed, **content, "diagnostics": diagnostics},
                output,
            )
        else:
            console.emit_text(simulation_blocks(content), output)
        console.finish(warnings, EXIT_STATUS["undecided"] if found.cut_short else 0, strict=config.strict)
