"""The pictures of one model. Each is None where the model or the method has nothing to show."""

from __future__ import annotations

from functools import cached_property

from mbsa.core.settings import Settings
from mbsa.core.task import Cause, Task
from mbsa.design.metamodel import PhaseRequirement, Requirement
from mbsa.design.project import Project
from mbsa.readers.shared import shared_model
from mbsa.reports.pictures.architecture import architecture_picture
from mbsa.reports.pictures.blocks import block_picture
from mbsa.reports.pictures.depm import depm_picture
from mbsa.reports.pictures.fault_tree import fault_tree_picture
from mbsa.reports.pictures.mission import mission_picture
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.pictures.tree_view import TreeView
from mbsa.solvers.queries.task import QueryTask

_MOST_SCENARIOS = 12


class Gallery:
    """Of the whole model or, given its task, of one requirement."""

    def __init__(self, project: Project, settings: Settings, task: Task | None = None) -> None:
        self._project, self._settings, self._task = project, settings, task

    @cached_property
    def requirement(self) -> Requirement | None:
        element = self._project.model.by_id(self._task.claim.location.xmi_id) if self._task else None
        return self._project.requirement(element) if element else None

    @cached_property
    def causes(self) -> list[Cause]:
        return self._task.causes(self._settings) if self._task else []

    @cached_property
    def tree(self) -> TreeView | None:
        tree = self._task.fault_tree() if self._task else None
        return TreeView(tree, self._settings, self.caveat) if tree else None

    @property
    def caveat(self) -> str:
        is_sampled = self._task and self._task.is_sampled
        return "For the typed inputs; the verdict rests on their spread." if is_sampled else ""

    @cached_property
    def _part_causes(self) -> list[Cause]:
        own = self._task.part_causes(self._settings) if self._task and self.causes else None
        return self.causes if own is None else own

    def mission(self) -> Picture | None:
        mission = self._project.system.mission
        return (
            mission_picture(mission, self.requirement.phases if self.requirement else ()) if mission else None
        )

    def architecture(self) -> Picture:
        return architecture_picture(self._project.system, self._part_causes).noted(self.caveat)

    def depm(self) -> Picture | None:
        system = self._project.system
        if not system.mission or not any(isinstance(each, PhaseRequirement) for each in system.requirements):
            return None
        own = self._task.innermost if self._task else None
        return depm_picture(
            shared_model(self._project).slicer, own.requirement.queries if isinstance(own, QueryTask) else []
        )

    def fault_tree(self) -> Picture | None:
        return fault_tree_picture(self.tree) if self.tree else None

    def blocks(self) -> Picture | None:
        return block_picture(self.tree) if self.tree else None

    def sequences(self) -> Picture | None:
        if not any(map(self._project.model.uses, ("Planning", "Dynamics"))):
            return None
        from mbsa.reports.pictures.sequences import sequence_picture
        from mbsa.reports.scenarios import caption
        from mbsa.studies.planner.planning import list_scenarios

        listing = list_scenarios(self._project, limit=_MOST_SCENARIOS, settings=self._settings)
        branches = listing.diagram()
        text = caption(listing).partition("\n")[0]
        if listing.cut_off:
            text += f" The first {listing.listed} are drawn; mbsa scenarios draws more."
        return sequence_picture(branches, text) if branches else None
