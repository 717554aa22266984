"""Arguments and flags that mean the same in every command."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mbsa.core.settings import SOLVERS, Settings

# The tasks by which `--help` and docs/commands.md group the commands.
MODEL = "Prepare a model"
VERDICTS = "Get verdicts and understand them"
GATE = "Review changes"
SCENARIOS = "Find the scenarios behind a risk"
ABORTS = "Decide when to abort"
EXCHANGE = "Use other tools' files"
DEFAULTS = Settings()
_SOLVER = "Solver"


class TextOrJson(StrEnum):
    text = "text"
    json = "json"


def positive(value: float | None) -> float | None:
    if value is not None and not value > 0:
        raise typer.BadParameter("must be above 0")
    return value


Model = Annotated[Path, typer.Argument(metavar="MODEL", help="The SysML model.", show_default=False)]
Format = Annotated[TextOrJson, typer.Option("--format", "-f", help="How to write the result.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write here, not to standard output.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the changes, and write nothing.")]
Strict = Annotated[bool, typer.Option("--strict", help="Treat warnings as bad input (status 2).")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="What if: change a tag, as in Gps.failureRate=5e-2."),
]
Data = Annotated[
    list[Path] | None,
    typer.Option(
        "--data", metavar="FILE", help="A CSV file or workbook to read with the model; may be repeated."
    ),
]
System = Annotated[str | None, typer.Option("--system", metavar="NAME", help="The top block.")]
Requirements = Annotated[
    list[str] | None,
    typer.Option("--requirement", "-r", metavar="ID", help="Only this one; may be repeated."),
]
NoReduce = Annotated[
    bool,
    typer.Option("--no-reduce", help="Solve every part and tick: a slow baseline.", rich_help_panel=_SOLVER),
]
SolverName = StrEnum("SolverName", SOLVERS)  # type: ignore[misc]
Solver = Annotated[
    SolverName,
    typer.Option(
        "--solver", help="Use this solver only; what it cannot take is undecided.", rich_help_panel=_SOLVER
    ),
]
CrossCheck = Annotated[
    bool,
    typer.Option(
        "--cross-check", help="Solve each requirement a second way; they must agree.", rich_help_panel=_SOLVER
    ),
]
TimeLimit = Annotated[
    float,
    typer.Option("--time-limit", help="Seconds per requirement.", callback=positive, rich_help_panel=_SOLVER),
]
MaxStates = Annotated[
    int, typer.Option("--max-states", min=1, help="The largest Markov chain.", rich_help_panel=_SOLVER)
]
MemoryLimit = Annotated[
    int,
    typer.Option("--memory-limit", min=1, help="Megabytes for decision diagrams.", rich_help_panel=_SOLVER),
]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Seed of all sampling.", rich_help_panel=_SOLVER)]
Samples = Annotated[
    int | None, typer.Option("--samples", min=2, help="Draws of uncertain inputs.", rich_help_panel=_SOLVER)
]
RelativeError = Annotated[
    float,
    typer.Option(
        "--relative-error", help="Where simulation stops.", callback=positive, rich_help_panel=_SOLVER
    ),
]
Physics = Annotated[
    str | None,
    typer.Option(
        "--physics", metavar="FILE", help="Run this Python file's physics.", rich_help_panel=_SOLVER
    ),
]
