"""A model in other tools' formats: file name → content."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import TYPE_CHECKING

from mbsa.checking.rules import NOT_EXPORTED
from mbsa.core import rules
from mbsa.core.diagnostics import Location, Undecided, listed
from mbsa.core.ecore import to_xmi
from mbsa.core.resources import data_folder
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.depm.from_system import to_depm
from mbsa.depm.metamodel import MissionDepm, WindowFailure
from mbsa.design.metamodel import PhaseRequirement
from mbsa.design.project import Project
from mbsa.phased.lumping import flat, reduced
from mbsa.phased.prism import Encoding, comment
from mbsa.phased.slicing import Slicer

if TYPE_CHECKING:
    from mbsa.analysis.fault_tree import FaultTree

Files = dict[str, bytes]


def to_prism(project: Project, tasks: list[Task], reduce: bool) -> Files:
    """One model and property file for each requirement; more where its parts or phases differ."""
    files, tasks = _own_chains(project, tasks)
    if not any(task.claim.id in _udp_limits(project) for task in tasks):
        _check_held(project, tasks, files, "a UDP limit or a Markov chain")
        return files
    slicer = Slicer(_depm(project, tasks))
    shared: dict[tuple[str, Encoding], list[WindowFailure]] = {}
    for failure in slicer.depm.failures:
        assert isinstance(failure, WindowFailure)
        cut = slicer.slice(failure)
        encoding = Encoding.compact(reduced(cut)) if reduce else Encoding.flat(flat(cut))
        shared.setdefault((failure.requirement, encoding), []).append(failure)
    for (requirement, encoding), failures in shared.items():
        stem = _free_name(requirement, ".prism", files)
        title = f"{failures[0].metric.replace('_', ' ')}: " + "; ".join(failure.name for failure in failures)
        notes = [f"up to time {time:g}" for time in failures[0].curve_times] or [title]
        if failures[0].metric == "mttf":
            notes = [
                f"{comment(title)}. Use exact arithmetic (storm --exact): iteration crawls on rare failures."
            ]
        lines = [
            f"// {comment(note, 400)}\n{text};\n"
            for note, text in zip(notes, encoding.properties(), strict=True)
        ]
        files[f"{stem}.prism"] = encoding.text(title).encode()
        files[f"{stem}.props"] = "".join(lines).encode()
    return files


def _udp_limits(project: Project) -> set[str]:
    return {each.id for each in project.system.requirements if isinstance(each, PhaseRequirement)}


def _own_chains(project: Project, tasks: list[Task]) -> tuple[Files, list[Task]]:
    """The files of the tasks that have a chain of their own, and the other tasks."""
    files: Files = {}
    others = []
    for task in tasks:
        try:
            found = task.prism(Settings())
        except Undecided:
            found = None
        if found is None:
            others.append(task)
            continue
        stem = _free_name(task.claim.id, ".prism", files)
        files[f"{stem}.prism"] = found[0].encode()
        files[f"{stem}.props"] = "".join(f"// {comment(x, 400)}\n{y};\n" for x, y in found[1]).encode()
    return files, others


def to_openerrorpro(project: Project, tasks: list[Task]) -> Files:
    from mbsa.depm.openerrorpro_writer import to_openerrorpro as write

    return {f"{project.model.path.stem}.depm.xml": write(_depm(project, tasks))}


def to_openpsa(project: Project, tasks: list[Task]) -> Files:
    from mbsa.formats.openpsa.writer import to_openpsa as write

    trees = _fault_trees(tasks)
    _check_held(project, tasks, trees, "a fault tree")
    return {f"{project.model.path.stem}.openpsa.xml": write(list(trees.values()))}


def to_ecore(project: Project, tasks: list[Task]) -> Files:
    """The intermediate models, with the metamodels that open them."""
    files = {"system.xmi": to_xmi(project.system)}
    if project.system.mission:
        files["depm.xmi"] = to_xmi(to_depm(project.system))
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


def _depm(project: Project, tasks: list[Task]) -> MissionDepm:
    depm = to_depm(project.system) if project.system.mission else MissionDepm()
    wanted = {task.claim.id for task in tasks}
    depm.failures = [
        each for each in depm.failures if isinstance(each, WindowFailure) and each.requirement in wanted
    ]
    held = {each.requirement for each in depm.failures if isinstance(each, WindowFailure)}
    _check_held(project, tasks, held, "a UDP limit")
    return depm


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
