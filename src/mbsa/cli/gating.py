"""What `check`, `diff` and `batch` share: the cache and the CI formats."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mbsa.cli import console
from mbsa.core import rules
from mbsa.core.diagnostics import Diagnostic, InputError, Location
from mbsa.core.results import BAD_INPUT, EXIT_STATUS

if TYPE_CHECKING:
    from mbsa.reports.findings import Finding
    from mbsa.reports.table import Table


class ReportFormat(StrEnum):
    text = "text"
    json = "json"
    junit = "junit"
    sarif = "sarif"
    markdown = "markdown"
    html = "html"


Format = Annotated[ReportFormat, typer.Option("--format", "-f", help="How to write the result.")]
CacheFolder = Annotated[
    Path | None, typer.Option("--cache", metavar="FOLDER", envvar="MBSA_CACHE", help="Keep results here.")
]
Verify = Annotated[
    bool, typer.Option("--verify", help="Write nothing; status 1 if stored verdicts are stale.")
]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Solve everything afresh, and keep nothing.")]


def refuse_what_if(verify: bool, overrides: Sequence[str] | None) -> None:
    if verify and overrides:
        raise typer.BadParameter(
            "stored verdicts are those of the model as it is; drop --set", param_hint="--verify"
        )


def emit_report(
    output_format: str,
    output: Path | None,
    *,
    model: str,
    headline: str,
    diagnostics: Sequence[Diagnostic],
    blocks: Iterable[Table | str] = (),
    findings: Sequence[Finding] = (),
    strict: bool = False,
) -> None:
    if output_format == "junit":
        from mbsa.reports.junit import to_junit

        console.emit(to_junit(model, findings, diagnostics, strict), output)
    elif output_format == "sarif":
        from mbsa.reports.sarif import to_sarif

        console.emit(to_sarif(model, findings, diagnostics, strict), output)
    elif output_format == "markdown":
        from mbsa.reports.markdown import to_markdown

        console.emit(to_markdown(headline, blocks, diagnostics), output)
    elif output_format == "html":
        from mbsa.reports.html import page

        console.emit(page(headline, blocks, diagnostics), output)
    elif output_format == "xlsx":
        from mbsa.reports.table import Table
        from mbsa.reports.workbook import to_xlsx

        notes = [["Result", headline], *([each.code, str(each)] for each in diagnostics)]
        console.emit(to_xlsx(Table(["about", "note"], notes, "Summary")), output)
    else:
        console.emit_text([*blocks, headline], output)


@contextmanager
def guarded(output_format: str, output: Path | None, model: str, /, **context: Any) -> Iterator[None]:
    """As `console.guarded`; CI gets a report of bad input too, in place of none or of an old one that passed."""
    as_json = output_format == "json"
    wanted = not as_json and (output or output_format not in ("text", "csv"))

    def report(why: str, found: Sequence[Diagnostic]) -> None:
        if wanted and all(each.code != rules.OUTPUT.code for each in found):
            blocks = ["\n".join(map(str, found))] if output_format in ("text", "csv") else []
            headline = f"{model}: NOT CHECKED: {why}"
            emit_report(
                output_format, output, model=model, headline=headline, diagnostics=found, blocks=blocks
            )

    with console.guarded(as_json, output, **context, status=EXIT_STATUS["undecided"]):
        try:
            yield
        except (typer.Exit, typer.Abort, typer.BadParameter, BrokenPipeError):
            raise
        except InputError as problem:
            with console.guarded(as_json, output, **context, status=BAD_INPUT):
                report("the input has errors", problem.diagnostics)
                raise
        except Exception as problem:
            message = f"{type(problem).__name__}: {problem}"
            report("the run stopped", [rules.INTERNAL.at(Location(), message, "see the log of the run")])
            raise
