"""Prepare an existing model, or start a new project."""

from __future__ import annotations

import difflib
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from mbsa.core import rules as core_rules
from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.core.resources import data_folder
from mbsa.core.settings import Tables
from mbsa.formats.files import Files
from mbsa.formats.papyrus.project import STYLE_SHEET, project_around, project_description, style_sheet_files
from mbsa.formats.xmi.definitions import own_profiles
from mbsa.formats.xmi.loader import load
from mbsa.formats.xmi.model import Model
from mbsa.formats.xmi.saving import save_files
from mbsa.modelling.builder import ModelBuilder
from mbsa.modelling.diagrams import diagram_files, may_draw
from mbsa.onboarding.tables import rules
from mbsa.onboarding.tables.beside import merge_beside
from mbsa.onboarding.tables.cells import CellReader
from mbsa.onboarding.tables.failure_data import FAILURE_DATA
from mbsa.onboarding.tables.template import filled_rows

TABLE_COLUMNS = ("block", "failure rate", "unit", "recovery rate", "frequency", "transient")


def apply_profiles(path: Path, before_saving: Callable[[], None] = lambda: None) -> list[Path]:
    """Returns the files written; none on a second run."""
    model = ModelBuilder.open(path)
    for profile in own_profiles():
        model.use(profile)
    files = list(model.changes())
    before_saving()
    model.save()
    return files


def with_system(path: Path, system: str | None) -> Model:
    """The model as it is saved, without the tables that its settings file lists."""
    model = load(path, Diagnostics())
    merge_beside(model, Tables(system=system, from_settings=False), Files())
    return model


def failure_data_rows(model: Model) -> list[list[str | float | None]]:
    """Under `TABLE_COLUMNS`, with what the model already has."""
    return [row[: len(TABLE_COLUMNS)] for row in filled_rows(model, FAILURE_DATA, CellReader(model))]


def samples() -> list[str]:
    return sorted(path.name for path in data_folder("sample_models").iterdir() if path.is_dir())


def new_project(folder: Path, sample: str | None, is_empty: bool = False) -> list[Path]:
    if folder.exists() and (
        not folder.is_dir() or any(not each.name.startswith(".git") for each in folder.iterdir())
    ):
        raise rules.EXISTS.error(
            Location(str(folder)), "this is not a new or empty folder", "name a new one, or a model"
        )
    if sample is not None and sample not in samples():
        nearest = difflib.get_close_matches(sample, samples(), n=1, cutoff=0)[0]
        fix = f"did you mean {nearest}? There are {', '.join(samples())}"
        raise core_rules.USAGE.error(Location(), f"there is no sample {sample}", fix)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as problem:
        raise core_rules.OUTPUT.error(
            Location(str(folder)), f"cannot make it: {problem.strerror}", "name another"
        ) from problem
    if sample:
        for path in (data_folder("sample_models") / sample).iterdir():
            shutil.copyfile(path, folder / path.name)
    else:
        (ModelBuilder("Model") if is_empty else _starter()).save(folder / "model.uml")
    models = [path for path in sorted(folder.glob("*.uml")) if not path.name.endswith(".profile.uml")]
    for path in models:
        add_diagrams(path)
    settings = _colour_project(folder) if models else []
    return sorted(
        {*settings, *(p for p in folder.iterdir() if p.is_file() and not p.name.startswith(".git"))}
    )


def _papyrus_model(path: Path) -> Model:
    if path.suffix.lower() != ".uml":
        message = "diagrams and colours are for Papyrus, and this is no .uml file"
        raise core_rules.USAGE.error(
            Location(str(path)), message, "use `mbsa draw` for pictures of any model"
        )
    return load(path, Diagnostics())


def add_diagrams(path: Path) -> list[Path]:
    """Draw a model that has no diagrams of its own, and return the files written."""
    model = _papyrus_model(path)
    if not may_draw(path):
        where = Location(str(path.with_suffix(".notation")))
        raise rules.EXISTS.error(
            where, "the model already has diagrams", "move this file away to start afresh"
        )
    files = diagram_files(model)
    save_files(files, {})
    return list(files)


def lacks_colours(path: Path) -> bool:
    """Whether the model is in an Eclipse project that does not have the style sheet."""
    project = project_around(path) if path.suffix.lower() == ".uml" else None
    return project is not None and not (project / STYLE_SHEET).exists()


def add_colours(path: Path) -> list[Path]:
    """Give the model's project the style sheet, and return the files written. Its folder becomes one if need be."""
    _papyrus_model(path)
    return _colour_project(project_around(path) or path.parent)


def _colour_project(folder: Path) -> list[Path]:
    files = style_sheet_files(folder)
    if not (folder / ".project").exists():
        files[folder / ".project"] = project_description(folder.resolve().name)
    with suppress(OSError):  # saving reports it
        (folder / ".settings").mkdir(exist_ok=True)
    save_files(files, {})
    return list(files)


def _starter() -> ModelBuilder:
    model = ModelBuilder("Starter")
    model.add(
        "ownedComment", "Comment", body="The failure rates are illustrative. Replace them with your own."
    )
    for profile in own_profiles():
        model.use(profile)
    battery, sensor = model.block("Battery", failure_rate=2e-5), model.block("Sensor", failure_rate=1e-3)
    controller, vehicle = model.block("Controller", failure_rate=1e-5), model.block("Vehicle")
    battery.port("power", "out")
    sensor.port("reading", "out")
    controller.port("power", "in")
    controller.port("readings", "in", required=2)
    vehicle.part("battery", battery)
    vehicle.part("sensor", sensor, 3)
    vehicle.part("controller", controller)
    vehicle.connect("battery.power", "controller.power")
    vehicle.connect("sensor.reading", "controller.readings")
    mission = model.mission(system=vehicle, time_unit="min")
    landing = mission.phase("landing", 2, load=2)
    mission.sequence(
        mission.start, mission.phase("takeoff", 2, load=2), mission.phase("cruise", 40), landing, mission.end
    )
    parts = [vehicle["controller"]]
    model.requirement(
        "R1", "Control", "Control is lost in at most 1 of 10,000 missions.", parts=parts, limit=1e-4
    )
    text = "Control is lost before the landing in at most 5 of 100,000 missions."
    model.requirement("R2", "Control before landing", text, parts=parts, phases=[landing], limit=5e-5)
    return model
