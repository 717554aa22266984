"""A model in other tools' formats: file name → content."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from typing import TYPE_CHECKING

from mbsa.checking.rules import NOT_EXPORTED
from mbsa.core import rules
from mbsa.core.diagnostics import Location, Undecided, listed
from mbsa.core.ecore import to_xmi
from mbsa.core.resources import data_folder
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.design.project import Project
from mbsa.formats.prism import properties_text
from mbsa.readers.shared import shared_model
from mbsa.solvers.queries.task import QueryTask

if TYPE_CHECKING:
    from mbsa.analysis.fault_tree import FaultTree

Files = dict[str, bytes]


def to_prism(project: Project, tasks: list[Task], reduce: bool) -> Files:
    """One model and property file for each requirement; more where its parts or phases differ."""
    files: Files = {}
    held = []
    for task in tasks:
        with suppress(Undecided):
            for text, properties in task.innermost.chains(Settings(reduce=reduce)):
                stem = _free_name(task.claim.id, ".prism", files)
                files[f"{stem}.prism"] = text.encode()
                files[f"{stem}.props"] = properties_text(properties).encode()
                held.append(task.claim.id)
    _check_held(project, tasks, held, "a finite Markov chain")
    return files


def to_openerrorpro(project: Project, tasks: list[Task]) -> Files:
    from mbsa.formats.openerrorpro.lowering import can_lower, lower
    from mbsa.formats.openerrorpro.writer import to_openerrorpro as write

    slicer, own = shared_model(project).slicer, (task.innermost for task in tasks)
    requirements = [task.requirement for task in own if isinstance(task, QueryTask)]
    held = [each for each in requirements if each.cases and all(can_lower(slicer, x) for x in each.queries)]
    _check_held(project, tasks, [each.claim.id for each in held], "a UDP limit on parts with constant rates")
    names = {
        x.queries[0]: f"{each.claim.id} {x.part} {x.window}".strip() for each in held for x in each.cases
    }
    return {f"{project.model.path.stem}.depm.xml": write(lower(slicer, names))}


def to_openpsa(project: Project, tasks: list[Task]) -> Files:
    from mbsa.formats.openpsa.writer import to_openpsa as write

    trees = _fault_trees(tasks)
    _check_held(project, tasks, trees, "a fault tree")
    return {f"{project.model.path.stem}.openpsa.xml": write(list(trees.values()))}


def to_ecore(project: Project, tasks: list[Task]) -> Files:
    """The intermediate models, with the metamodels that open them."""
    files = {"system.xmi": to_xmi(project.system)}
    files["depm.xmi"] = to_xmi(shared_model(project).model)
    for requirement, tree in _fault_trees(tasks).items():
        files[_free_name(f"fault-tree-{requirement}", ".xmi", files) + ".xmi"] = to_xmi(tree)
    if project.model.uses("Dynamics"):
        from mbsa.readers.behaviour.reader import read_behaviour

        files["behaviour.xmi"] = to_xmi(read_behaviour(project).behaviour)
    return files | {
        path.name: path.read_bytes() for path in sorted(data_folder("transforms").glob("*.ecore"))
    }


def _fault_trees(tasks: list[Task]) -> dict[str, FaultTree]:
    return {task.claim.id: tree for task in tasks if (tree := task.fault_tree()) is not None}


def _check_held(project: Project, tasks: list[Task], held: Collection[str], what: str) -> None:
    where = Location(str(project.model.path))
    if not held:
        raise rules.USAGE.error(where, f"no requirement has {what}", "choose another format")
    if others := [task.claim.id for task in tasks if task.claim.id not in held]:
        message = f"left out for want of {what}: {listed(others)}"
        project.diagnostics.add(NOT_EXPORTED, where, message, "choose another format for them")


def _free_name(wanted: str, suffix: str, files: Files) -> str:
    """A requirement's id is the user's text, and must not choose the folder."""
    stem = re.sub(r"[^\w.-]+", "_", wanted).strip("._")[:80] or "requirement"
    taken = {name.lower() for name in files}
    names = (stem if number == 1 else f"{stem}-{number}" for number in range(1, len(files) + 2))
    return next(name for name in names if f"{name}{suffix}".lower() not in taken)
