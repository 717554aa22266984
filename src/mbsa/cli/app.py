"""Assembles the commands."""

from __future__ import annotations

import importlib
import pkgutil
from typing import Annotated

import typer

from mbsa.cli import commands
from mbsa.core.version import __version__

# Help shows the groups in the order of their first commands.
_FIRST = ("init", "inspect", "check", "explain", "sweep", "fmea", "diff", "pra", "mission", "fta")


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

    To try it: mbsa init demo --sample uav_delivery; mbsa check demo/delivery.uml

    Exit status: 0 all met, 1 a requirement violated, 2 bad input or usage, 3 undecided.
    """


def create_app(wanted: str = "") -> typer.Typer:
    """With just the `wanted` command if there is one, since setting up all of them slows every start."""
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in [wanted] if wanted in names else sorted(names, key=lambda name: (*_FIRST, name).index(name)):
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    return app
