"""`mbsa batch`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from mbsa.cli import console, gating, options
from mbsa.cli.settings import Given, configured
from mbsa.core.diagnostics import Diagnostics
from mbsa.core.settings import Settings


class BatchFormat(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"
    markdown = "markdown"
    html = "html"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.GATE, epilog="Example: mbsa batch delivery.uml --git main..HEAD")(
        batch
    )


@configured()
def batch(
    given: Given,
    models: Annotated[
        list[str] | None, typer.Argument(metavar="MODEL...", help="Files, folders or REVISION:path.")
    ] = None,
    revisions: Annotated[
        str | None, typer.Option("--git", metavar="RANGE", help="Check the models in each of these commits.")
    ] = None,
    affected: Annotated[
        bool,
        typer.Option("--affected", help="The arguments are changed files: check the models that use them."),
    ] = False,
    output_format: Annotated[
        BatchFormat, typer.Option("--format", "-f", help="How to write the result.")
    ] = BatchFormat.text,
    output: options.Output = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, help="Local processes; one per core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    model_time_limit: Annotated[
        float, typer.Option("--model-time-limit", help="Seconds per model.", callback=options.positive)
    ] = 600.0,
    verify: gating.Verify = False,
    overrides: options.Set = None,
    cache_folder: gating.CacheFolder = None,
    no_cache: gating.NoCache = False,
) -> None:
    """Check many models or a git history, and find where each requirement first broke. Writes no verdicts."""
    if affected and revisions:
        raise typer.BadParameter("it looks at the work tree; drop --git", param_hint="--affected")
    if not (models or revisions or affected):
        raise typer.BadParameter("name models, folders or --git RANGE", param_hint="MODEL")
    gating.refuse_what_if(verify, overrides)
    with gating.guarded(output_format, output, " ".join(models or ["."])):
        from mbsa.core.workers import Pool
        from mbsa.gate.batch import run_batch
        from mbsa.gate.cache import Cache
        from mbsa.gate.selection import versions_affected, versions_in_git, versions_on_disk
        from mbsa.reports.batch import batch_blocks, batch_findings, batch_table, headline
        from mbsa.reports.table import to_csv

        notes = Diagnostics()
        if revisions:
            versions = versions_in_git(revisions, models or [], notes)
        elif affected:
            versions = versions_affected(
                models or [], Settings(physics=given.flags.get("physics")), given.config_file, given.tables
            )
        else:
            versions = versions_on_disk(models or [])
        versions = [
            replace(each, overrides=tuple(overrides or ()), tables=given.tables(each.model))
            for each in versions
        ]
        with Pool(jobs, scheduler) as pool, _progress(len(versions)) as advance:
            result = run_batch(
                versions,
                lambda version: given.config(version.model),
                pool,
                cache=None if no_cache else Cache(cache_folder),
                time_limit=model_time_limit,
                verify=verify,
                on_done=advance,
            )
        result = replace(result, diagnostics=tuple(notes))
        found = batch_findings(result)
        if output_format == "json":
            console.emit_json(result.to_dict(), output)
        elif output_format == "csv":
            console.emit(to_csv(batch_table(result)), output)
        elif output_format == "html":
            from mbsa.reports.html import batch_page

            console.emit(batch_page(result), output)
        else:
            gating.emit_report(
                output_format,
                output,
                model="",
                headline=headline(result),
                diagnostics=found,
                blocks=batch_blocks(result),
            )
        console.finish(found, result.status)


@contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress("checking", *columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("", total=total)
        yield lambda: progress.advance(task)
