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
    app.command(rich_help_panel=options.ANALYSE, epilog="Example: mbsa pra spacecraft.uml --top 20")(pra)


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
    """List the risk scenarios of PRA requirements, with likelihoods, equations and importance."""
    with console.guarded(form == "json", output, model=str(model), consequences=[]):
        from mbsa.checking.explain import find_task
        from mbsa.checking.prepare import judges
        from mbsa.design.project import Project
        from mbsa.pra.method import risk_tasks
        from mbsa.pra.triplets import triplets
        from mbsa.reports.pra import consequence_blocks

        config = given.config(model)
        project = Project.open(model, overrides=overrides or (), tables=given.tables(model))
        tasks = risk_tasks(project)
        judge_of = dict(zip(tasks, judges(project, list(tasks)), strict=True))
        project.diagnostics.raise_errors()
        if not tasks:
            fix = "apply it to a requirement; for UDP requirements, try `mbsa explain` or `mbsa fmea`"
            raise rules.USAGE.error(Location(str(model)), "no requirement has a «RiskLimit»", fix)
        if requirements:
            wanted = [find_task(project, list(tasks), name) for name in requirements]
            tasks = [task for task in tasks if task in wanted]
        consequences = []
        for task in tasks:
            result, own = triplets(task, config.settings, top, judge_of[task])
            project.diagnostics.extend(result.solution.warnings)
            consequences += own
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
