"""Which files make up a SysML v2 model. This module is light, since every load asks it."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

VERDICTS = ".verdicts.sysml"


def is_text_model(path: Path) -> bool:
    """A `.sysml` file or a folder."""
    return is_source(path) or path.is_dir()


def is_source(path: Path) -> bool:
    return path.suffix.lower() == ".sysml"


def sources_in(folder: Path, files: Iterable[Path]) -> list[Path]:
    """Those of `files` that belong to the model in this folder: no stored verdicts, and nothing hidden."""
    return sorted(
        (
            each
            for each in files
            if is_source(each) and each.is_relative_to(folder) and not each.name.lower().endswith(VERDICTS)
            if not any(part.startswith(".") for part in each.relative_to(folder).parts)
        ),
        key=Path.as_posix,
    )


def verdict_file(model: Path) -> Path:
    """Beside a file. That of a folder has one name, whatever the folder is called in a checkout."""
    return model.with_name(model.stem + VERDICTS) if is_source(model) else model / f"mbsa{VERDICTS}"
