from __future__ import annotations

from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.cli.settings import Given, configured
from mbsa.core.results import EXIT_STATUS


@configured()
def explain(
    given: Given,
    model: options.Model,
    requirement: Annotated[str, typer.Argument(metavar="REQUIREMENT", help="Its id or name.")],
    top: Annotated[int, typer.Option("--top", min=1, help="How many rows of each kind.")] = 10,
    form: options.Format = options.TextOrJson.text,
    output: options.Output = None,
    overrides: options.Set = None,
) -> None:
    """Show where a requirement's value comes from, and what would make it pass."""
    with console.guarded(form == "json", output, model=str(model)):
        from mbsa.checking import explain as reasons
        from mbsa.checking.prepare import find_task, prepare
        from mbsa.design.project import Project
        from mbsa.reports.explanation import explanation_blocks

        config = given.config(model)
        project = Project.open(model, overrides=overrides or (), tables=given.tables(model))
        task = find_task(project, prepare(project), requirement)
        explanation = reasons.explain(project, task, config.settings, top)
        project.diagnostics.extend(explanation.result.solution.warnings)
        found, verdict = list(project.diagnostics), explanation.result.verdict
        if form == "json":
            content = {"model": str(model), "verdict": verdict, **explanation.to_dict()}
            console.emit_json({**content, "diagnostics": [each.to_dict() for each in found]}, output)
        else:
            console.emit_text(explanation_blocks(explanation, top), output)
        console.finish(found, EXIT_STATUS[verdict], strict=config.strict)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.VERDICTS, epilog="Example: mbsa explain delivery.uml R2")(explain)
