from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mbsa.cli import console, options
from mbsa.core.settings import Tables


class ExportTarget(StrEnum):
    prism = "prism"
    depm = "depm"
    openpsa = "openpsa"
    ecore = "ecore"


def export(
    model: options.Model,
    target: Annotated[ExportTarget, typer.Option("--to", help="The format.", show_default=False)],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="For depm and openpsa a file (default: standard output); for prism and ecore a folder "
            "(default: MODEL-prism or MODEL-ecore, here).",
        ),
    ] = None,
    requirements: options.Requirements = None,
    overrides: options.Set = None,
    data: options.Data = None,
    system: options.System = None,
    strict: options.Strict = False,
    no_reduce: options.NoReduce = False,
) -> None:
    """Write the model for another tool: PRISM or Storm, OpenErrorPro, Open-PSA, or Ecore."""
    with console.guarded():
        from mbsa.checking import export as exports
        from mbsa.checking.prepare import find_task, prepare
        from mbsa.design.project import Project

        project = Project.open(model, overrides=overrides or (), tables=Tables.of(data, system))
        tasks = prepare(project)
        tasks = [find_task(project, tasks, name) for name in requirements or ()] or tasks
        files = {
            "prism": lambda: exports.to_prism(project, tasks, reduce=not no_reduce),
            "depm": lambda: exports.to_openerrorpro(project, tasks),
            "openpsa": lambda: exports.to_openpsa(project, tasks),
            "ecore": lambda: exports.to_ecore(project, tasks),
        }[target]()
        if len(files) == 1 and not (output and output.is_dir()):
            console.emit(next(iter(files.values())), output)
        else:
            folder = output or Path(f"{model.stem}-{target}")
            for name, content in files.items():
                console.emit(content, folder / name)
            console.emit_text(["\n".join(str(folder / name) for name in files)], None)
        console.finish(list(project.diagnostics), strict=strict)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.EXCHANGE, epilog="Example: mbsa export delivery.uml --to prism")(
        export
    )
