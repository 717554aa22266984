"""Where the shipped profiles, metamodels, templates and samples are, and a digest of the tool itself."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent.parent


def data_folder(name: Literal["profiles", "transforms", "templates", "sample_models"]) -> Path:
    """A wheel carries the folder inside the package; a checkout has it at its root."""
    installed = _PACKAGE / "data" / name
    return installed if installed.is_dir() else _PACKAGE.parent.parent / name


@cache
def tool_digest() -> str:
    """A digest of mbsa's code, profiles and templates, since installs from git share a version number."""
    digest = hashlib.sha256()
    for folder, pattern in (
        (_PACKAGE, "*.py"),
        (data_folder("profiles"), "*"),
        (data_folder("templates"), "*"),
    ):
        files = {path.relative_to(folder).parts: path for path in folder.rglob(pattern) if path.is_file()}
        for name in sorted(files):
            if folder != _PACKAGE or name[0] != "data":
                digest.update(files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
