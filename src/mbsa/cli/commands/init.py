from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mbsa.cli import console, options

if TYPE_CHECKING:
    from mbsa.formats.xmi.model import Model


def _table(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".csv", ".xlsx"):
        raise typer.BadParameter("must end in .csv or .xlsx")
    return path


def init(
    target: Annotated[Path, typer.Argument(metavar="MODEL|FOLDER", help="A model, or a new folder.")],
    sample: Annotated[str | None, typer.Option("--sample", help="Fill the folder with this sample.")] = None,
    empty: Annotated[
        bool, typer.Option("--empty", help="Start with no blocks: tables will hold them.")
    ] = False,
    table: Annotated[
        Path | None,
        typer.Option(
            "--table",
            help="The workbook to write (default: beside the model); as .csv, the failure data alone.",
            callback=_table,
        ),
    ] = None,
    system: options.System = None,
    no_write: Annotated[bool, typer.Option("--no-write", help="Leave the model as it is.")] = False,
    diagrams: Annotated[
        bool, typer.Option("--diagrams", help="Only draw Papyrus diagrams, for a model that has none.")
    ] = False,
    colours: Annotated[
        bool,
        typer.Option(
            "--colours", help="Only add the style sheet that colours requirements by verdict in Papyrus."
        ),
    ] = False,
) -> None:
    """Write a workbook to fill in for a model and apply the profiles to it, or start a new project."""
    if sample and empty:
        raise typer.BadParameter("a sample is not empty", param_hint="--empty")
    with console.guarded():
        from mbsa.formats.xmi.editor import is_writable
        from mbsa.onboarding import initialise

        is_existing = not (sample or empty) and _is_model(target)
        if is_existing and (diagrams or colours):
            written = initialise.add_diagrams(target) if diagrams else []
            written += initialise.add_colours(target) if colours else []
            console.emit_text([_listed(written)], None)
            return
        if is_existing:
            path, written = target, list[Path]()
            model, tables = initialise.with_system(path, system), [table or _beside(path, "tables.xlsx")]
            if is_writable(model.documents[0]) and not no_write:
                tables += [] if table else [_beside(path, "failure-data.csv")]
                # A table that cannot be written must stop the run while the model is as it was.
                written[:0] = initialise.apply_profiles(path, lambda: written.extend(_write(model, tables)))
            else:
                written = _write(model, tables)
        else:
            written = initialise.new_project(target, sample, empty)
            path = next(each for each in written if each.suffixes in ([".uml"], [".sysml"]))
            tables = [table] if table else [_beside(path, "tables.xlsx")] if empty else []
            written += _write(initialise.with_system(path, system), tables) if tables else []
        steps = [f"mbsa inspect {path}", f"import {target} into Papyrus as an existing project"]
        if path.suffix == ".sysml":
            steps[1] = f"mbsa check {path}"
        if tables:
            steps = [
                f"fill in {tables[0]}",
                *(f"mbsa {each} {path} --data {tables[0]}" for each in ("inspect", "check")),
            ]
        if initialise.lacks_colours(path):
            steps.append(f"mbsa init {path} --colours, to colour requirements by verdict in Papyrus")
        console.emit_text([_listed(written), "\n  ".join(["Next:", *steps])], None)


def _listed(written: list[Path]) -> str:
    return "\n".join(f"wrote {each}" for each in written) or "nothing to do"


def _is_model(target: Path) -> bool:
    return (
        target.is_file()
        or target.suffix in (".uml", ".xmi", ".mdzip", ".sysml")
        or any(target.rglob("*.sysml"))
    )


def _beside(model: Path, name: str) -> Path:
    folder = model if model.name not in ("", "..") else model.resolve()
    return folder.with_name(f"{folder.stem}-{name}")


def _write(model: Model, paths: list[Path]) -> list[Path]:
    from mbsa.formats.workbook import csv_text
    from mbsa.onboarding.initialise import TABLE_COLUMNS, failure_data_rows
    from mbsa.onboarding.tables.template import workbook

    written = []
    for path in paths:
        if path.exists():
            console.note(f"{path} is there already, and was left as it is")
            continue
        if path.suffix.lower() == ".xlsx":
            console.emit(workbook(model), path)
        else:
            console.emit(csv_text([TABLE_COLUMNS, *failure_data_rows(model)], for_excel=True), path)
        written.append(path)
    return written


def register(app: typer.Typer) -> None:
    example = "Examples: mbsa init model.uml; mbsa init my-project; mbsa init demo --sample heron"
    app.command(rich_help_panel=options.MODEL, epilog=example)(init)
