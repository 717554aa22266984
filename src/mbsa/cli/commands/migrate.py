"""`mbsa migrate`."""

from __future__ import annotations

import typer

from mbsa.cli import console, options


def migrate(
    model: options.Model,
    dry_run: options.DryRun = False,
    form: options.Format = options.TextOrJson.text,
    output: options.Output = None,
) -> None:
    """Bring a model and its profiles up to date, and rewrite what Papyrus would damage."""
    with console.guarded(form == "json", output, model=str(model)):
        from mbsa.modelling.migration import migrate as rewrite

        console.emit(
            b"", output
        )  # An output that cannot be written must stop the run before the model changes.
        done = rewrite(model, dry_run)
        if form == "json":
            content = {
                "model": str(model),
                "dry_run": dry_run,
                "changes": [{"place": place, "change": change} for place, change in done.changes],
                "files": list(map(str, done.files)),
                "diagnostics": [each.to_dict() for each in done.diagnostics],
            }
            console.emit_json(content, output)
        else:
            files = ", ".join(map(str, done.files))
            summary = f"{'would write' if dry_run else 'wrote'} {files}" if files else "nothing to change"
            console.emit_text(["\n".join([*map(": ".join, done.changes), summary])], output)
        console.finish(done.diagnostics)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.MODEL, epilog="Example: mbsa migrate model.uml --dry-run")(migrate)
