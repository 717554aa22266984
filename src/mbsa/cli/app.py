"""Assembles the commands."""

from __future__ import annotations

import importlib
import pkgutil
from typing import Annotated

import typer

from mbsa.cli import commands
from mbsa.core.version import __version__


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"mbsa {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Model-based safety analysis: from a SysML model to verdicts on its requirements.

    Exit status: 0 all met, 1 a requirement violated, 2 bad input or usage, 3 undecided.
    """


def create_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app
