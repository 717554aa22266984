from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from mbsa.cli import console, options


def _table(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".csv", ".xlsx"):
        raise typer.BadParameter("must end in .csv or .xlsx")
    return path


def init(
    target: Annotated[Path, typer.Argument(metavar="MODEL|FOLDER", help="A model, or a new folder.")],
    sample: Annotated[str | None, typer.Option("--sample", help="Fill the folder with this sample.")] = None,
    table: Annotated[
        Path | None,
        typer.Option(
            "--table",
            help="The table to fill in, .csv or .xlsx (default: beside the model).",
            callback=_table,
        ),
    ] = None,
) -> None:
    """Apply the profiles to a model and write a table of its blocks, or start a new project."""
    with console.guarded():
        from mbsa.onboarding import initialise

        if sample is None and (target.is_file() or target.suffix in (".uml", ".xmi", ".mdzip")):
            table, tables = table or target.with_name(f"{target.stem}-failure-data.csv"), list[Path]()
            # A table that cannot be written must stop the run while the model is as it was.
            written = initialise.apply_profiles(target, lambda: tables.extend(_write_table(target, table)))
            written += tables
            steps = [f"fill in {table}", f"mbsa annotate {target} {table}", f"mbsa inspect {target}"]
        else:
            written = initialise.new_project(target, sample)
            model = next(
                path for path in written if path.suffix == ".uml" and ".profile" not in path.suffixes
            )
            written += _write_table(model, table) if table else []
            steps = [f"mbsa inspect {model}", f"import {target} into Papyrus as an existing project"]
        done = "\n".join(f"wrote {path}" for path in written) or "nothing to do"
        console.emit_text([done, "\n  ".join(["Next:", *steps])], None)


def _write_table(model: Path, path: Path) -> list[Path]:
    from mbsa.onboarding.initialise import TABLE_COLUMNS, failure_data_rows
    from mbsa.reports.table import Table, to_csv
    from mbsa.reports.workbook import to_xlsx

    if path.exists():
        console.note(f"{path} is there already, and was left as it is")
        return []
    table = Table(TABLE_COLUMNS, failure_data_rows(model), "failure data")
    text = to_csv(table)
    # Excel needs the mark to see that a file is UTF-8.
    console.emit(
        to_xlsx(table) if path.suffix.lower() == ".xlsx" else text if text.isascii() else f"\ufeff{text}",
        path,
    )
    return [path]


def register(app: typer.Typer) -> None:
    example = "Examples: mbsa init model.uml; mbsa init my-project; mbsa init demo --sample hexacopter"
    app.command(rich_help_panel=options.MODEL, epilog=example)(init)
