"""A project's state machines, validated and ready to be compiled for any length of time."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

from mbsa.core.diagnostics import Undecided
from mbsa.design.project import Project
from mbsa.readers.behaviour.reader import read_behaviour
from mbsa.solvers.simulation.lowering import end_states, lower
from mbsa.solvers.simulation.program import Program
from mbsa.solvers.simulation.slips import check_slips
from mbsa.solvers.simulation.timeline import spans_of
from mbsa.solvers.simulation.validation import check_behaviour, check_program, reachable_outcomes


class Dynamics:
    """Problems go to the project's diagnostics."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.reading = read_behaviour(project)
        self.end_states = end_states(self.reading)
        check_behaviour(project, self.reading)
        check_slips(project, self.reading)
        self.unsupported = ""
        """Why no number can be given for this valid model."""
        try:
            self.spans = spans_of(project.system.mission)
        except Undecided as reason:
            self.unsupported, self.spans = str(reason), spans_of(None)
        self.sound = not project.diagnostics.error_count
        if self.sound:
            check_program(self._whole, self.reading, project.diagnostics)

    @cached_property
    def _whole(self) -> Program:
        return self.program(min(self.spans[-1].end, 1e300))

    @cached_property
    def reachable(self) -> set[int]:
        if self.sound and not self.unsupported:
            return reachable_outcomes(self._whole)
        return set(range(len(self.end_states)))

    def program(self, horizon: float, rates: Mapping[str, float] | None = None) -> Program:
        return lower(self.reading, self.project.system, self.spans, horizon, rates)
