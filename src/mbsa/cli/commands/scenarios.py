"""`mbsa scenarios`: the ways in which a model's state machines reach their end states."""

from __future__ import annotations

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mbsa.cli import console, options
from mbsa.core import rules
from mbsa.core.diagnostics import Location
from mbsa.core.results import EXIT_STATUS, SCHEMA
from mbsa.core.settings import Settings, Tables

if TYPE_CHECKING:
    from mbsa.design.project import Project
    from mbsa.studies.planner.listing import Listing


class ListingLevel(StrEnum):
    system = "system"
    subsystem = "subsystem"
    component = "component"


class Format(StrEnum):
    text = "text"
    json = "json"
    svg = "svg"
    dot = "dot"
    esd_json = "esd-json"


_LIMITS = {Format.json: 10_000, Format.esd_json: 10_000}
_READABLE = 50


def register(app: typer.Typer) -> None:
    example = "Example: mbsa scenarios model.uml --level component --revisits 1"
    app.command(rich_help_panel=options.SCENARIOS, epilog=example)(scenarios)


def scenarios(
    model: options.Model,
    level: Annotated[
        ListingLevel | None,
        typer.Option(help="By default system for a model with function outcomes, else component."),
    ] = None,
    revisits: Annotated[int, typer.Option(min=0, help="How often a state may be entered again.")] = 0,
    to: Annotated[
        list[str] | None,
        typer.Option(metavar="STATE", help="Only scenarios that lead here; may be repeated."),
    ] = None,
    top: Annotated[
        int | None,
        typer.Option(min=0, help="How many to list: by default 50, and 10,000 in JSON. 0 only counts."),
    ] = None,
    allow_repair: Annotated[
        bool, typer.Option("--allow-repair", help="Keep scenarios in which a failed part works again.")
    ] = False,
    output_format: Annotated[
        Format,
        typer.Option("--format", "-f", help="json is the plan; svg, dot and esd-json are the diagram."),
    ] = Format.text,
    output: options.Output = None,
    strict: options.Strict = False,
    overrides: options.Set = None,
    data: options.Data = None,
    system: options.System = None,
    time_limit: Annotated[float, typer.Option(help="Seconds to search.", callback=options.positive)] = 60,
    max_states: Annotated[
        int, typer.Option(min=1, help="The most moves to follow while counting.")
    ] = 200_000,
) -> None:
    """List the risk scenarios of the state machines, or draw their event sequence diagram."""
    with console.guarded(output_format in _LIMITS, output, model=str(model)):
        from mbsa.design.project import Project
        from mbsa.studies.planner.planning import list_scenarios

        project = Project.open(model, overrides=overrides or (), tables=Tables.of(data, system))
        listing = list_scenarios(
            project,
            level=level.value if level else None,
            revisits=revisits,
            to=to,
            limit=_LIMITS.get(output_format, _READABLE) if top is None else top,
            allow_repair=allow_repair,
            settings=Settings(time_limit=time_limit, max_states=max_states),
        )
        _write(_render(listing, project, output_format), output)
        status = EXIT_STATUS["undecided"] if listing.reason else 0
        console.finish(list(project.diagnostics), status, strict=strict)


def _render(listing: Listing, project: Project, output_format: Format) -> Iterator[str]:
    from mbsa.reports import scenarios as report
    from mbsa.reports import sequence_diagram
    from mbsa.reports.plain import to_json

    def tail() -> dict[str, Any]:
        return {**listing.summary(), "diagnostics": [found.to_dict() for found in project.diagnostics]}

    name = str(project.model.path)
    head = {"schema": SCHEMA, "model": name, "level": listing.level, "revisits": listing.revisits}
    if output_format is Format.text:
        yield from report.as_text(listing)
    elif output_format is Format.json:
        yield from report.as_plan(listing, head, tail)
    elif output_format is Format.esd_json:
        yield to_json({**head, "branches": sequence_diagram.to_dict(listing.diagram()), **tail()})
    else:
        draw = sequence_diagram.to_svg if output_format is Format.svg else sequence_diagram.to_dot
        branches, caption = listing.diagram(), report.caption(listing)
        # Graphviz brings its own Fontconfig, which complains of newer system settings.
        with console.muted():
            drawn = draw(branches, caption)
        yield drawn


def _write(pieces: Iterator[str], output: Path | None) -> None:
    console.emit(next(pieces), output)
    if output is None:
        for piece in pieces:
            console.emit(piece, None)
        return
    try:
        with output.open("ab") as file:
            file.writelines(piece.encode() for piece in pieces)
    except OSError as problem:
        where = Location(str(output))
        raise rules.OUTPUT.error(where, f"cannot write: {problem.strerror}", "name a writable file") from None
