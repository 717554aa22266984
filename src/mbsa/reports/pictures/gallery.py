"""The pictures of one model. Each is None where the model or the method has nothing to show."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from functools import cached_property

from mbsa.checking.solve import solve
from mbsa.core.graphs import closure
from mbsa.core.results import RequirementResult
from mbsa.core.settings import Settings
from mbsa.core.task import Breakdown, Task
from mbsa.design.metamodel import PhaseRequirement, Requirement
from mbsa.design.project import Project
from mbsa.readers.shared import shared_model
from mbsa.reports.check import failure_probability
from mbsa.reports.pictures.architecture import Architecture
from mbsa.reports.pictures.blocks import block_picture
from mbsa.reports.pictures.depm import depm_picture
from mbsa.reports.pictures.fault_tree import fault_tree_picture, fault_tree_sheets
from mbsa.reports.pictures.mission import mission_picture
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.pictures.tree_view import TreeView
from mbsa.reports.shares import basis
from mbsa.solvers.queries.task import QueryTask
from mbsa.solvers.queries.trees import MERGED

_MOST_SCENARIOS, _CLOSE = 12, 0.5
_LEADING, _WORTH_DRAWING = 6, 0.02
"""A tree is opened down to so many cut sets, if they have this share of the risk."""


class Gallery:
    """Of the whole model or, given its task, of one requirement."""

    def __init__(
        self,
        project: Project,
        settings: Settings,
        task: Task | None = None,
        result: RequirementResult | None = None,
    ) -> None:
        self._project, self._settings, self._task, self._result = project, settings, task, result

    @cached_property
    def requirement(self) -> Requirement | None:
        element = self._project.model.by_id(self._task.claim.location.xmi_id) if self._task else None
        return self._project.requirement(element) if element else None

    def logic(self) -> list[tuple[str, str]]:
        """The lines of a failure condition as they are written and the terms that they name, each with a title."""
        model = self._project.model
        element = model.by_id(self._task.claim.location.xmi_id) if self._task else None
        kinds = ("FailureCondition", "NoSingleFailure")
        applied = filter(None, (element.application("Certification", kind) for kind in kinds if element))
        lines = [line for each in applied for line in each.texts("logic") if line.strip()]
        terms = {
            each.base.name.strip(): each.text("logic") for each in model.applications("Certification", "Term")
        }

        def named_in(text: str) -> list[str]:
            return [name for name in terms if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)]

        used = closure(
            [name for line in lines for name in named_in(line)], lambda name: named_in(terms[name])
        )
        titled = [("Or if" if at else "Occurs if", line) for at, line in enumerate(lines)]
        return [*titled, *(("Term", f'"{name}" is {terms[name]}') for name in used)]

    @cached_property
    def breakdown(self) -> Breakdown:
        """A report sets this to the one that it has already."""
        return self._task.breakdown(self._settings, _LEADING, hurried=True) if self._task else Breakdown()

    @cached_property
    def tree(self) -> TreeView | None:
        return self._view(merged=False)

    def _view(self, merged: bool) -> TreeView | None:
        tree = self._task.fault_tree(self._settings, merged) if self._task else None
        if not tree:
            return None
        leading = [x.faults for x in self.breakdown.combinations[:_LEADING] if x.share >= _WORTH_DRAWING]
        view, risk = TreeView(tree, self._settings, self.caveat, leading), self._probability()
        # An AND of faults that recover is far rarer than the product of their probabilities.
        if tree.top.label == MERGED and risk and not math.isclose(view.probability, risk, rel_tol=_CLOSE):
            view.hide_gate_probabilities()
        return view

    def _probability(self) -> float | None:
        """The solver's figure for the top event, where the metric gives one."""
        assert self._task
        result = self._result or solve(self._task, self._settings)
        own = result.worse_bound if result.metric == "probability" else failure_probability(result)
        return result.solution.details.get("worst_flight_probability", own)

    @cached_property
    def caveat(self) -> str:
        return basis(self._result or solve(self._task, self._settings)) if self._task else ""

    def mission(self) -> Picture | None:
        mission = self._project.system.mission
        return (
            mission_picture(mission, self.requirement.phases if self.requirement else ()) if mission else None
        )

    def architecture(self) -> Picture:
        drawing = Architecture(self._project.system)
        if not self._task:
            return drawing.levels().picture
        return drawing.by_contribution(self.breakdown.parts).noted(self.caveat)

    def depm(self) -> Picture | None:
        system = self._project.system
        if not system.mission or not any(isinstance(each, PhaseRequirement) for each in system.requirements):
            return None
        own = self._task.innermost if self._task else None
        return depm_picture(
            shared_model(self._project).slicer, own.requirement.queries if isinstance(own, QueryTask) else []
        )

    def functions(self) -> Picture | None:
        if not (self._project.model.uses("Reliability") and self._project.system.mission):
            return None
        from mbsa.readers.reliability.requirements import ReliabilityRequirement, phase_functions
        from mbsa.reports.pictures.functions import function_time_picture

        functions, own = phase_functions(self._project), self._task.innermost if self._task else None
        requirement = own.requirement if isinstance(own, QueryTask) else None
        routes = requirement.routes if isinstance(requirement, ReliabilityRequirement) else functions.routes
        return function_time_picture(functions, routes)

    def with_curve(self, result: RequirementResult) -> RequirementResult:
        """The result with a curve for its worst case, where it has none and its method can give one."""
        own, cases = self._task.innermost if self._task else None, result.solution.cases
        if result.worst.curve or result.value is None or not isinstance(own, QueryTask):
            return result
        at = cases.index(result.worst)
        worst = replace(result.worst, curve=own.over_time(own.requirement.cases[at], self._settings))
        return replace(
            result, solution=replace(result.solution, cases=(*cases[:at], worst, *cases[at + 1 :]))
        )

    def fault_tree(self) -> Picture | None:
        return fault_tree_picture(self.tree) if self.tree else None

    def fault_tree_sheets(self) -> list[Picture]:
        return fault_tree_sheets(self.tree) if self.tree else []

    def blocks(self) -> Picture | None:
        """The routes of a mission bring NOT gates into a tree, so then its phases are merged."""
        views = (self._view(merged=True) if merged else self.tree for merged in (False, True))
        return next(filter(None, map(block_picture, filter(None, views))), None)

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
