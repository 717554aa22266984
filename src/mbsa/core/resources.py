"""Where the shipped profiles, metamodels, templates and samples are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent.parent


def data_folder(name: Literal["profiles", "transforms", "templates", "sample_models"]) -> Path:
    """A wheel carries the folder inside the package; a checkout has it at its root."""
    installed = _PACKAGE / "data" / name
    return installed if installed.is_dir() else _PACKAGE.parent.parent / name
