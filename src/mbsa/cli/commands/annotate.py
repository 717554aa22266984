from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mbsa.cli import console, options


def annotate(
    model: options.Model,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV file or an xlsx workbook.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the changes, and write nothing.")] = False,
    form: options.Format = options.TextOrJson.text,
    output: options.Output = None,
) -> None:
    """Take failure data, limits and other tables into a model."""
    with console.guarded(form == "json", output, model=str(model)):
        from mbsa.onboarding.annotate import annotate as take

        # An output that cannot be written must stop the run while the model is as it was.
        done = take(model, table, dry_run, lambda: console.emit(b"", output))
        if form == "json":
            changes = [{"place": each.location.element, "change": each.text} for each in done.changes]
            content = {
                "model": str(model),
                "dry_run": dry_run,
                "changes": changes,
                "files": list(map(str, done.files)),
            }
            console.emit_json(
                {**content, "diagnostics": [each.to_dict() for each in done.diagnostics]}, output
            )
        else:
            files = ", ".join(map(str, done.files))
            summary = f"{'would write' if dry_run else 'wrote'} {files}" if files else "nothing to change"
            console.emit_text(["\n".join([*(each.text for each in done.changes), summary])], output)
        console.finish(done.diagnostics)


def register(app: typer.Typer) -> None:
    app.command(
        rich_help_panel=options.MODEL, epilog="Example: mbsa annotate model.uml rates.xlsx --dry-run"
    )(annotate)
