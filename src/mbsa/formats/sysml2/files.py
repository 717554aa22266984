"""Which files make up a SysML v2 model. This module is light, since every load asks it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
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


def models_among(sources: Sequence[Path], is_one_model: Callable[[Path], bool]) -> list[Path]:
    """The files and folders that are models, for a search of a tree.

    `is_one_model` knows some of them, by their stored verdicts for example. Of the other sources, those below
    the highest folder that has one belong together.
    """
    found = set(filter(is_one_model, {path for each in sources for path in (each, *each.parents)}))
    rest = [each for each in sources if found.isdisjoint([each, *each.parents])]
    homes = {each.parent for each in rest}
    for home in (each for each in homes if homes.isdisjoint(each.parents)):
        members = [each for each in rest if home in each.parents]
        found.add(home if len(members) > 1 else members[0])
    return sorted(found)


def verdict_file(model: Path) -> Path:
    """Beside a file. That of a folder has one name, whatever the folder is called in a checkout."""
    return model.with_name(model.stem + VERDICTS) if is_source(model) else model / f"mbsa{VERDICTS}"
