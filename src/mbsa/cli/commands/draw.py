"""`mbsa draw`."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mbsa.cli import console, options
from mbsa.cli.settings import Given, configured
from mbsa.core import rules
from mbsa.core.diagnostics import Diagnostic, Diagnostics, Location, Undecided
from mbsa.core.settings import Tables

if TYPE_CHECKING:
    from mbsa.gate.config import Config
    from mbsa.reports.pictures.svg import Picture


class Kind(StrEnum):
    architecture = "architecture"
    mission = "mission"
    functions = "functions"
    depm = "depm"
    sequences = "sequences"
    fault_tree = "fault-tree"
    blocks = "blocks"
    curve = "curve"
    density = "density"
    trend = "trend"


_OF_THE_MODEL = (Kind.architecture, Kind.mission, Kind.functions, Kind.depm, Kind.sequences)
_NEEDS = {
    Kind.mission: "an activity with «UdpMission»",
    Kind.functions: "a mission without loops, whose phases require «Function»s",
    Kind.depm: "a mission and a requirement with a UDP limit",
    Kind.sequences: "state machines, with the Planning or the Dynamics profile",
    Kind.fault_tree: "a requirement whose method has a fault tree; an undecided one may have none",
    Kind.blocks: "a requirement whose method has a fault tree without NOT or XOR",
    Kind.curve: "a limit on a probability, a reliability or end states, or one with `stepRange`",
    Kind.density: "a requirement with uncertain inputs",
    Kind.trend: "a version in which the requirement has a value",
}


def register(app: typer.Typer) -> None:
    example = "Example: mbsa draw delivery.uml --picture fault-tree -r R1 -o tree.svg"
    app.command(rich_help_panel=options.VERDICTS, epilog=example)(draw)


@configured()
def draw(
    given: Given,
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL...", help="One model; for a trend, its versions.")
    ],
    kind: Annotated[Kind, typer.Option("--picture", "-p", help="What to draw.")] = Kind.architecture,
    requirement: Annotated[
        str | None, typer.Option("--requirement", "-r", metavar="ID", help="The requirement to draw it for.")
    ] = None,
    revisions: Annotated[
        str | None, typer.Option("--git", metavar="RANGE", help="For a trend: the commits.")
    ] = None,
    output: options.Output = None,
    overrides: options.Set = None,
) -> None:
    """Write one picture of the report as SVG."""
    if kind is not Kind.trend and (revisions or len(models) > 1):
        raise typer.BadParameter("only a trend is drawn from several versions", param_hint="MODEL")
    if kind is Kind.trend and (overrides or not requirement):
        raise typer.BadParameter("a trend needs --requirement, and takes no --set", param_hint="--picture")
    with console.guarded():
        path = Path(models[0])
        config = given.config(path)
        if kind is Kind.trend and requirement:
            picture, found = _trend(models, revisions, requirement, given)
        else:
            picture, found = _of_model(path, kind, requirement, overrides or [], config, given.tables(path))
        if picture is None:
            console.show_diagnostics(found)
            message = f"there is no {kind} picture of {requirement or 'this model'}"
            raise rules.USAGE.error(Location(str(path)), message, f"it needs {_NEEDS[kind]}")
        console.emit(picture.document(), output)
        console.finish(found, strict=config.strict)


def _of_model(
    path: Path, kind: Kind, requirement: str | None, overrides: list[str], config: Config, tables: Tables
) -> tuple[Picture | None, list[Diagnostic]]:
    from mbsa.checking.prepare import find_task, prepare
    from mbsa.checking.solve import solve
    from mbsa.design.project import Project
    from mbsa.reports.check import curve_unit
    from mbsa.reports.pictures import plots
    from mbsa.reports.pictures.gallery import Gallery

    project, task = Project.open(path, overrides=overrides, tables=tables), None
    if requirement or kind not in _OF_THE_MODEL:
        tasks = prepare(project)
        if not requirement and len(tasks) > 1:
            fix = f"add one, as in --requirement {tasks[0].claim.id}"
            raise rules.USAGE.error(Location(str(path)), f"a {kind} picture is that of one requirement", fix)
        task = find_task(project, tasks, requirement) if requirement else tasks[0]
    gallery = Gallery(project, config.settings, task)
    # Reading the system model is what finds its errors, and a broken one is not drawn.
    _ = project.system
    project.diagnostics.raise_errors()
    if task and kind in (Kind.curve, Kind.density):
        result = solve(task, config.settings)
        picture = (
            plots.curve_picture(gallery.with_curve(result), curve_unit(result, project))
            if kind is Kind.curve
            else plots.density_picture(result)
        )
        if picture is None and result.value is None:
            raise Undecided(result.reason)
    else:
        picture = getattr(gallery, kind.name)()
        project.diagnostics.raise_errors()
    # The file is read without the page around it.
    if picture and task:
        picture = replace(picture, title=f"{task.claim.id}: {picture.title}")
    if picture and overrides:
        picture = picture.noted(f"What if {', '.join(overrides)}: this is not the model as saved.")
    return picture, list(project.diagnostics)


def _trend(
    models: list[str], revisions: str | None, requirement: str, given: Given
) -> tuple[Picture | None, list[Diagnostic]]:
    from mbsa.core.workers import Pool
    from mbsa.gate.batch import run_batch
    from mbsa.gate.selection import versions_in_git, versions_on_disk
    from mbsa.reports.batch import batch_findings
    from mbsa.reports.pictures.plots import batch_trend

    notes = Diagnostics()
    versions = versions_in_git(revisions, models, notes) if revisions else versions_on_disk(models)
    versions = [replace(each, tables=given.tables(each.model)) for each in versions]
    with Pool() as pool:
        batch = run_batch(versions, lambda version: given.config(version.model), pool)
    return batch_trend(batch, requirement), [*notes, *batch_findings(batch)]
