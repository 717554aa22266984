"""Which versions a batch checks: files and folders, a git history, or the models that a change affects."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from mbsa.core.diagnostics import Diagnostics, InputError, Location, natural_order
from mbsa.core.settings import Settings, Tables
from mbsa.formats.files import Files
from mbsa.formats.sysml2.files import models_among, sources_in, verdict_file
from mbsa.formats.xmi.linking import DECORATOR
from mbsa.gate import rules
from mbsa.gate.config import find_config
from mbsa.gate.git import Repository, Revision
from mbsa.gate.inputs import digest_of
from mbsa.gate.versions import Version, parse_version
from mbsa.onboarding.tables.beside import listed_tables, verdict_table


def versions_on_disk(arguments: Sequence[str]) -> list[Version]:
    """In the order given; a folder's models in natural order, so that v2 comes before v10."""
    versions = []
    for argument in arguments:
        if not os.path.isdir(argument):
            versions.append(parse_version(argument))
            continue
        models = _models(Path(argument).rglob("*"), Path(argument))
        if not models:
            raise rules.NO_MODELS.error(
                Location(argument), "the folder has no .uml or .sysml model", "name another"
            )
        versions += [Version(str(path), path) for path in models]
    return versions


def versions_in_git(revisions: str, arguments: Sequence[str], diagnostics: Diagnostics) -> list[Version]:
    """Each model in each commit of the range, from the commit that first has it and through its renames."""
    paths = [Path(argument) for argument in arguments or ["."]]
    repository = Repository.around(paths[0])
    history = [Revision(repository, commit) for commit in repository.history(revisions)]
    if not history:
        raise rules.NO_MODELS.error(Location(), f"the range {revisions} has no commit", "give it as OLD..NEW")
    if repository.lacks_history_before(history[0].commit):
        message = f"this shallow clone starts at {history[0].commit.short}, so a requirement may have broken earlier"
        diagnostics.add(rules.PARTIAL_HISTORY, Location(), message, "run `git fetch --unshallow`")
    versions: dict[tuple[Path, Revision], Version] = {}
    for model in dict.fromkeys(
        model for path in paths for model in _models_in_git(history, path, diagnostics)
    ):
        if not (names := _names_over_time(model, history)):
            fix = "give its path from the working folder"
            raise rules.NO_MODELS.error(Location(str(model)), f"no commit of {revisions} has this file", fix)
        latest = names[history[-1]]
        for revision, name in names.items():
            label, renamed_to = f"{revision.commit.short}:{name}", None if name == latest else latest
            versions.setdefault(
                (name, revision), Version(label, name, revision, revision.commit, renamed_to=renamed_to)
            )
    return list(versions.values())


def _names_over_time(model: Path, history: Sequence[Revision]) -> dict[Revision, Path]:
    """Oldest first. A model that was deleted keeps its name, so that the later versions report it missing."""
    first = next((at for at, revision in enumerate(history) if revision.has(model)), None)
    if first is None:
        return {}
    names = {history[first]: model}
    for later, earlier in pairwise(history[first::-1]):
        if not (name := _name_in(earlier, later, names[later])):
            break
        names = {earlier: name, **names}
    for earlier, later in pairwise(history[first:]):
        names[later] = _name_in(later, earlier, names[earlier]) or names[earlier]
    return names


def _name_in(revision: Revision, other: Revision, name: Path) -> Path | None:
    """What the file that has this name in the `other` revision is called in this one."""
    if revision.has(name):
        return name
    repository = revision.repository
    renamed = repository.renames(other.commit, revision.commit).get(repository.inside(name))
    if renamed is None:
        return None
    return (
        repository.root / renamed if name.is_absolute() else Path(os.path.relpath(repository.root / renamed))
    )


def _models_in_git(history: Sequence[Revision], path: Path, diagnostics: Diagnostics) -> list[Path]:
    if not path.is_dir():
        return [path]
    try:
        history[0].repository.inside(path)
    except OSError:
        message = "it is in another repository"
        raise rules.GIT.error(Location(str(path)), message, "check one at a time") from None
    models = _models({name for revision in history for name in revision.below(path, diagnostics)}, path)
    if not models:
        raise rules.NO_MODELS.error(
            Location(str(path)), "no commit has a .uml or .sysml model here", "name the model"
        )
    return models


def versions_affected(
    arguments: Sequence[str],
    settings: Settings,
    config_file: Path | None,
    tables_of: Callable[[Path], Tables],
) -> list[Version]:
    """The models that depend on one of these files or on an uncommitted change, for the commit hook.

    Uncommitted changes count because pre-commit passes no deleted file and no submodule. A changed model that is
    not among the arguments was filtered out on purpose, so its own change does not select it.
    """
    named = [Path(os.path.abspath(each)) for each in arguments]
    try:
        repository = Repository.around(Path())
        root, files, uncommitted = repository.root, repository.tracked(), repository.uncommitted()
    except InputError:
        root, files, uncommitted = Path.cwd(), list(Path.cwd().rglob("*")), []
    affected = []
    present = {each for each in (*files, *named) if each.is_file()}
    for model in [*_uml_models(present, root), *_other_models(present, root, tables_of)]:
        path = Path(os.path.relpath(model))
        version = Version(str(path), path, tables=tables_of(path))
        recorder = version.recorded(settings)
        with contextlib.suppress(InputError):
            find_config(version.path, config_file, recorder)
        if config_file:
            digest_of(recorder, config_file)
        changed = [*named, *(each for each in uncommitted if each != model)]
        # The physics file may import any Python file.
        if recorder.inputs.include_any(changed) or (
            settings.physics and any(each.suffix == ".py" for each in changed)
        ):
            affected.append(version)
    return [version for version in affected if _is_checked_alone(version, affected)]


def _other_models(files: set[Path], root: Path, tables_of: Callable[[Path], Tables]) -> list[Path]:
    """The models of other tools than Papyrus, where tables, stored verdicts or metadata show that they are checked.

    SysML v2 files are one model if their folder has verdicts or tables of its own.
    """

    def tables(path: Path) -> set[str] | None:
        """None if the settings file is faulty, which is reported when the model is opened."""
        with contextlib.suppress(InputError):
            return set(map(os.path.abspath, listed_tables(path, tables_of(path), Files())))
        return None

    def is_checked(path: Path, verdicts: Path) -> bool:
        return verdicts.is_file() or tables(path) != set()

    def is_one_model(path: Path) -> bool:
        own_tables = (tables(path) or set()) - (tables(path.parent / "(another).sysml") or set())
        return path.is_relative_to(root) and (verdict_file(path).is_file() or bool(own_tables))

    def uses_library(model: Path) -> bool:
        return any(b"Mbsa" in each.read_bytes() for each in sources if each.is_relative_to(model))

    sources = sources_in(root, files)
    texts = models_among(sources, is_one_model)
    exports = (each for each in files if each.suffix.lower() in (".xmi", ".mdzip", ".mdxml"))
    checked = {each for each in exports if is_checked(each, verdict_table(each))}
    checked |= {each for each in texts if is_checked(each, verdict_file(each)) or uses_library(each)}
    return sorted(checked)


def _is_checked_alone(version: Version, others: Iterable[Version]) -> bool:
    """False for a library without limits, and for a sub-model whose parent is checked."""
    from mbsa.checking import rules as checking_rules
    from mbsa.checking.prepare import find_tasks

    try:
        project = version.open()
    except InputError:
        return True
    parent = project.model.parent_of(project.model.documents[0])
    if parent and any(os.path.samefile(parent.path, each.path) for each in others):
        return False
    find_tasks(project)
    codes = {each.code for each in project.diagnostics}
    return checking_rules.NOTHING_TO_CHECK.code not in codes or checking_rules.LIMIT_LOST.code in codes


def _models(files: Iterable[Path], folder: Path) -> list[Path]:
    present = set(files)
    texts = models_among(sources_in(folder, present), lambda path: verdict_file(path) in present)
    return sorted([*_uml_models(present, folder), *texts], key=lambda path: natural_order(str(path)))


def _uml_models(files: Iterable[Path], folder: Path) -> list[Path]:
    def is_model(path: Path) -> bool:
        name = path.name.lower()
        hidden = path.is_relative_to(folder) and any(
            part[0] == "." for part in path.relative_to(folder).parts
        )
        return name.endswith(".uml") and not name.endswith((".profile.uml", DECORATOR)) and not hidden

    return sorted(filter(is_model, files), key=lambda path: natural_order(str(path)))
