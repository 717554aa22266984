"""`mbsa check`."""

from __future__ import annotations

from typing import Annotated

import typer

from mbsa.cli import console, gating, options


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.GATE, epilog="Example: mbsa check delivery.uml --no-write")(check)


@options.with_solver_flags
def check(
    context: typer.Context,
    model: options.Model,
    output_format: gating.Format = gating.ReportFormat.text,
    output: options.Output = None,
    no_write: Annotated[bool, typer.Option("--no-write", help="Leave the model as it is.")] = False,
    verify: gating.Verify = False,
    strict: options.Strict = False,
    overrides: options.Set = None,
    config_file: gating.ConfigFile = None,
    cache_folder: gating.CacheFolder = None,
) -> None:
    """Check every quantified requirement, and store the verdicts in the model."""
    if verify and overrides:
        raise typer.BadParameter(
            "stored verdicts are those of the model as it is; drop --set", param_hint="--verify"
        )
    with gating.guarded(output_format, output, str(model), model=str(model)):
        from mbsa.gate.cache import Cache
        from mbsa.gate.config import find_config
        from mbsa.gate.review import review_model
        from mbsa.reports.check import check_blocks, check_findings, headline

        review = review_model(
            model,
            find_config(model, config_file).overridden(gating.given_flags(context)),
            stored="verify" if verify else "ignore" if no_write else "write",
            overrides=overrides or (),
            cache=Cache(cache_folder) if cache_folder else None,
        )
        if output_format == "json":
            console.emit_json(review.to_dict(), output)
        elif output_format == "html":
            from mbsa.reports.html import check_page

            console.emit(check_page(review), output)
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
