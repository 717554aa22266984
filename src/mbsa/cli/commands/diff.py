"""`mbsa diff`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated

import typer

from mbsa.cli import console, gating, options
from mbsa.cli.settings import Given, configured


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.GATE, epilog="Example: mbsa diff main:delivery.uml delivery.uml")(
        diff
    )


def _fraction(text: str) -> float:
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise typer.BadParameter("must be a fraction such as 0.05, or a percentage such as 5%")
    return value


@configured()
def diff(
    given: Given,
    old: Annotated[str, typer.Argument(metavar="OLD", help="A file, or REVISION:path in git.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="A file, or REVISION:path in git.")],
    tolerance: Annotated[
        float | None,
        typer.Option(
            "--tolerance",
            metavar="FRACTION",
            parser=_fraction,
            help="Worsening to let pass; 0.01 (1%) by default.",
        ),
    ] = None,
    output_format: gating.Format = gating.ReportFormat.text,
    output: options.Output = None,
    cache_folder: gating.CacheFolder = None,
    no_cache: gating.NoCache = False,
) -> None:
    """Show what a change does to each requirement, and which edit did it. Status 1 on a regression."""
    with gating.guarded(output_format, output, new, old=old, new=new):
        from mbsa.gate.cache import Cache
        from mbsa.gate.diff import compare, config_for_diff
        from mbsa.gate.versions import parse_version
        from mbsa.reports.diff import diff_blocks, diff_findings, headline

        before, after = (
            replace(each, tables=given.tables(each.path)) for each in map(parse_version, (old, new))
        )
        flags = given.flags if tolerance is None else {**given.flags, "tolerance": tolerance}
        config = config_for_diff(before, after, given.config_file, flags)
        result = compare(before, after, config, None if no_cache else Cache(cache_folder))
        if output_format == "json":
            console.emit_json(result.to_dict(), output)
        elif output_format == "html":
            from mbsa.reports.html import diff_page

            console.emit(diff_page(result), output)
        else:
            gating.emit_report(
                output_format,
                output,
                model=result.model,
                headline=headline(result),
                diagnostics=result.diagnostics,
                blocks=diff_blocks(result),
                findings=diff_findings(result),
                strict=config.strict,
            )
        console.finish(result.diagnostics, result.status)
