"""`mbsa pra`: risk triplets and importance."""

from __future__ import annotations

from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.cli.settings import Given, configured
from mbsa.core import rules
from mbsa.core.diagnostics import Location
from mbsa.core.results import EXIT_STATUS, worst_verdict


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.SCENARIOS, epilog="Example: mbsa pra spacecraft.uml --top 20")(pra)


@configured("time_limit", "max_states", "memory_limit", "seed", "samples")
def pra(
    given: Given,
    model: options.Model,
    requirements: options.Requirements = None,
    top: Annotated[int, typer.Option("--top", min=1, help="Scenarios to list for each consequence.")] = 50,
    form: options.Format = options.TextOrJson.text,
    output: options.Output = None,
    overrides: options.Set = None,
) -> None:
    """Probabilistic risk assessment (PRA): the scenarios that violate a requirement, and their likelihoods."""
    with console.guarded(form == "json", output, model=str(model), consequences=[]):
        from mbsa.checking.prepare import find_task, prepare
        from mbsa.checking.solve import solve
        from mbsa.design.project import Project
        from mbsa.reports.pra import consequence_blocks
        from mbsa.studies.risk.task import RiskTask
        from mbsa.studies.risk.triplets import triplets

        config = given.config(model)
        project = Project.open(model, overrides=overrides or (), tables=given.tables(model))
        tasks = prepare(project) if project.model.applications("PRA", "RiskLimit") else []
        if not (tasks := [task for task in tasks if isinstance(task.innermost, RiskTask)]):
            fix = "apply it to a requirement; for UDP requirements, try `mbsa explain` or `mbsa fmea`"
            raise rules.USAGE.error(Location(str(model)), "no requirement has a «RiskLimit»", fix)
        if requirements:
            wanted = [find_task(project, tasks, name) for name in requirements]
            tasks = [task for task in tasks if task in wanted]
        consequences = []
        for task in tasks:
            result, own = solve(task, config.settings), task.innermost
            assert isinstance(own, RiskTask)
            project.diagnostics.extend(result.solution.warnings)
            consequences += triplets(own, result, config.settings, top)
        verdict, found = worst_verdict([each["verdict"] for each in consequences]), list(project.diagnostics)
        if form == "json":
            content = {"model": str(model), "verdict": verdict, "consequences": consequences}
            console.emit_json({**content, "diagnostics": [each.to_dict() for each in found]}, output)
        else:
            console.emit_text(
                [block for each in consequences for block in consequence_blocks(each, top)], output
            )
        incomplete = verdict == "pass" and any(each["incomplete"] for each in consequences)
        console.finish(found, EXIT_STATUS["undecided" if incomplete else verdict], strict=config.strict)
