"""The flags that a settings file can set too, and which of the two wins."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mbsa.cli import options
from mbsa.core.settings import Tables

if TYPE_CHECKING:
    from mbsa.gate.config import Config

_Command = Callable[..., None]
_ConfigFile = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="Settings and waivers, in place of the nearest mbsa.toml."),
]
_SOLVER_FLAGS = {
    "no_reduce": options.NoReduce,
    "solver": options.Solver,
    "cross_check": options.CrossCheck,
    "time_limit": options.TimeLimit,
    "max_states": options.MaxStates,
    "memory_limit": options.MemoryLimit,
    "seed": options.Seed,
    "samples": options.Samples,
    "relative_error": options.RelativeError,
    "physics": options.Physics,
}


@dataclass(frozen=True)
class Given:
    """What was typed on the command line."""

    flags: dict[str, Any]
    config_file: Path | None
    _tables: Tables

    def tables(self, model: Path) -> Tables:
        """A settings file that is named takes the place of the nearest one."""
        from mbsa.formats.settings_file import find_settings

        if not (self.config_file and (named := find_settings(model, self.config_file))):
            return self._tables
        return Tables((*named.tables_of(model), *self._tables.files), self._tables.system, False)

    def config(self, model: Path) -> Config:
        """Flags win over the model's settings file."""
        from mbsa.gate.config import find_config

        return find_config(model, self.config_file).overridden(self.flags)


def configured(*solver_flags: str) -> Callable[[_Command], _Command]:
    """Adds --strict, --config, --data, --system and these solver flags (by default all).

    The first argument of the command is `Given`.
    """
    flags = {
        "strict": options.Strict,
        **{name: _SOLVER_FLAGS[name] for name in solver_flags or _SOLVER_FLAGS},
    }

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def run(context: typer.Context, config_file: Path | None, **values: Any) -> None:
            settings = {name: values.pop(name) for name in flags}
            typed = {name: value for name, value in settings.items() if _is_typed(context, name)}
            if typed.pop("no_reduce", False):
                typed["reduce"] = False
            if "solver" in typed:
                typed["solver"] = str(typed["solver"])
            tables = Tables.of(values.pop("data"), values.pop("system"))
            command(Given(typed, config_file, tables), **values)

        _, *own = inspect.signature(command, eval_str=True).parameters.values()
        keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        added = [
            keyword("context", annotation=typer.Context),
            keyword("data", default=None, annotation=options.Data),
            keyword("system", default=None, annotation=options.System),
            keyword("config_file", default=None, annotation=_ConfigFile),
            *(
                keyword(name, default=getattr(options.DEFAULTS, name, False), annotation=flag)
                for name, flag in flags.items()
            ),
        ]
        # Typer reads a command's flags from its signature.
        vars(run)["__signature__"] = inspect.Signature([*own, *added])
        return run

    return decorate


def _is_typed(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"
