"""What a report was made from, and with which tools and settings."""

from __future__ import annotations

import hashlib
import platform
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING

from mbsa.core.version import __version__

if TYPE_CHECKING:
    from mbsa.design.project import Project
    from mbsa.gate.config import Config

_SOLVERS = ("stormpy", "dd", "oxidd", "numpy", "scipy", "pygraphviz")


def input_digests(project: Project) -> dict[str, str]:
    """The SHA-256 of each file as it was read, by its path."""
    files = {each.path: each.data for each in project.model.documents} | project.model.tables
    return {str(path): hashlib.sha256(data).hexdigest() for path, data in files.items()}


def made_with(config: Config | None) -> list[tuple[str, str]]:
    tools = {"mbsa": __version__, "Python": platform.python_version()}
    tools |= {name: version(name) for name in _SOLVERS if find_spec(name)}
    found = [("Tools", ", ".join(f"{name} {own}" for name, own in tools.items()))]
    if config:
        settings = (f"{x.replace('_', ' ')} {y}" for x, y in vars(config.settings).items() if y is not None)
        found.append(("Settings", ", ".join(settings) + (f" (with {config.file})" if config.file else "")))
    return found
