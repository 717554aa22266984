"""`mbsa check`."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated

import typer

from mbsa.cli import console, gating, options
from mbsa.cli.settings import Given, configured


class CheckFormat(StrEnum):
    text = "text"
    json = "json"
    junit = "junit"
    sarif = "sarif"
    markdown = "markdown"
    html = "html"
    xlsx = "xlsx"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.VERDICTS, epilog="Example: mbsa check delivery.uml --no-write")(check)


@configured()
def check(
    given: Given,
    model: options.Model,
    output_format: Annotated[
        CheckFormat, typer.Option("--format", "-f", help="How to write the result.")
    ] = CheckFormat.text,
    output: options.Output = None,
    no_write: Annotated[bool, typer.Option("--no-write", help="Leave the model as it is.")] = False,
    verify: gating.Verify = False,
    overrides: options.Set = None,
    cache_folder: gating.CacheFolder = None,
    requirements: options.Requirements = None,
) -> None:
    """Check every requirement that has a limit, and store the verdicts in the model.

    With --set or --requirement, nothing is stored.
    """
    gating.refuse_what_if(verify, overrides)
    if output_format == "xlsx" and output is None:
        raise typer.BadParameter("a workbook needs a file", param_hint="--output")
    with gating.guarded(output_format, output, str(model), model=str(model)):
        from mbsa.gate.cache import Cache
        from mbsa.gate.review import review_model
        from mbsa.reports.check import check_blocks, check_findings, headline

        review = review_model(
            model,
            given.config(model),
            stored="verify" if verify else "ignore" if no_write else "write",
            overrides=overrides or (),
            only=requirements or (),
            tables=given.tables(model),
            cache=Cache(cache_folder) if cache_folder else None,
        )
        if output_format == "json":
            console.emit_json(review.to_dict(), output)
        elif output_format == "html":
            from mbsa.reports.html import check_page

            console.emit(check_page(review), output)
        elif output_format == "xlsx":
            from mbsa.reports.assessment import Assessment
            from mbsa.reports.workbook import to_xlsx

            console.emit(to_xlsx(*Assessment(review).sheets()), output)
        else:
            gating.emit_report(
                output_format,
                output,
                model=str(model),
                headline=headline(review),
                diagnostics=review.diagnostics,
                blocks=check_blocks(review),
                findings=check_findings(review),
                strict=review.config.strict,
            )
        console.finish(review.diagnostics, review.status)
