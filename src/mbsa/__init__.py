"""Model-based safety analysis. What `__all__` lists here and in `mbsa.modelling` is the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import Diagnostic, InputError, Undecided
from mbsa.core.results import CheckResult, RequirementResult
from mbsa.core.settings import Settings
from mbsa.core.version import __version__

if TYPE_CHECKING:
    from mbsa.checking.check import check
    from mbsa.studies.monitor.monitor import MissionMonitor

__all__ = [
    "CheckResult",
    "Diagnostic",
    "InputError",
    "MissionMonitor",
    "RequirementResult",
    "Settings",
    "Undecided",
    "__version__",
    "check",
]

# Loaded on first use, so that `mbsa --help` does not wait for the solvers.
_HOMES = {"check": "mbsa.checking.check", "MissionMonitor": "mbsa.studies.monitor.monitor"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'mbsa' has no attribute {name!r}")
