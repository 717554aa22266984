from __future__ import annotations

from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.core.settings import Tables


def inspect(
    model: options.Model,
    no_follow: Annotated[
        bool, typer.Option("--no-follow", help="Read this file alone, not its links.")
    ] = False,
    form: options.Format = options.TextOrJson.text,
    output: options.Output = None,
    data: options.Data = None,
    system: options.System = None,
) -> None:
    """Show a model's parts, flows, mission and requirements, and what it lacks for analysis."""
    with console.guarded(form == "json", output, model=str(model)):
        from mbsa.onboarding import inspection
        from mbsa.reports.inspection import inspection_blocks

        found = inspection.inspect(model, follow=not no_follow, tables=Tables.of(data, system))
        if form == "json":
            console.emit_json(found, output)
        else:
            console.emit_text(inspection_blocks(found), output)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.MODEL, epilog="Example: mbsa inspect model.uml")(inspect)
