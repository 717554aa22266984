"""`mbsa trigger`: the tables behind an abort trigger's false positives and false negatives."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.cli.settings import Given, configured


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.ABORTS, epilog="Example: mbsa trigger launcher.uml --top 15")(trigger)


@configured("time_limit", "max_states", "memory_limit")
def trigger(
    given: Given,
    model: options.Model,
    phase: Annotated[str, typer.Option("--phase", help="One phase, not the whole mission.")] = "",
    top: Annotated[int, typer.Option("--top", min=1, help="Risk drivers to list for each tree.")] = 5,
    output_format: options.Format = options.TextOrJson.text,
    output: options.Output = None,
    overrides: options.Set = None,
) -> None:
    """Show how often an abort trigger fires wrongly or misses, and which failures drive that."""
    as_json = output_format is options.TextOrJson.json
    with console.guarded(as_json, output, model=str(model), triggers=[]):
        from mbsa.design.project import Project
        from mbsa.reports.trigger import study_blocks
        from mbsa.studies.triggers.tables import study_triggers

        config = given.config(model)
        project = Project.open(model, overrides=overrides or (), tables=given.tables(model))
        studies = study_triggers(project, config.settings, top, phase)
        found = list(project.diagnostics)
        if as_json:
            document = {
                "model": str(model),
                "triggers": [asdict(study) for study in studies],
                "diagnostics": [each.to_dict() for each in found],
            }
            console.emit_json(document, output)
        else:
            console.emit_text([block for study in studies for block in study_blocks(study)], output)
        console.finish(found, strict=config.strict)
