from __future__ import annotations

import typer

from mbsa.cli import console, options
from mbsa.core.results import BAD_INPUT
from mbsa.core.settings import Tables


def lint(
    model: options.Model,
    form: options.Format = options.TextOrJson.text,
    output: options.Output = None,
    strict: options.Strict = False,
    data: options.Data = None,
    system: options.System = None,
) -> None:
    """Apply all model rules without solving. Status 2 if there is an error."""
    with console.guarded(form == "json", output, model=str(model)):
        from mbsa.checking.lint import lint as findings

        found = findings(model, Tables.of(data, system))
        errors = sum(each.severity == "error" for each in found)
        if form == "json":
            content = {"model": str(model), "errors": errors, "warnings": len(found) - errors}
            console.emit_json({**content, "diagnostics": [each.to_dict() for each in found]}, output)
        else:
            summary = f"{errors} error(s), {len(found) - errors} warning(s)"
            console.emit_text([*map(console.diagnostic_text, found), summary], output)
        raise typer.Exit(BAD_INPUT if errors or (strict and found) else 0)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.MODEL, epilog="Example: mbsa lint delivery.uml --strict")(lint)
