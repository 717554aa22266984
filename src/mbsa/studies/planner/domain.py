"""State machines as the planners see them (transforms/behaviour-to-scenarios.md)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from mbsa.analysis.dynamics import Machine, Transition
from mbsa.analysis.expressions import TRUE, Expression, InState
from mbsa.design.metamodel import Part
from mbsa.readers.behaviour.dynamics import Dynamics
from mbsa.readers.behaviour.planning import FunctionOutcome, SubGoal
from mbsa.studies.planner.scenario import Step


@dataclass(eq=False)
class PartTransition:
    """A transition of one instance, with the step that it leaves in a scenario."""

    transition: Transition
    source: InState
    target: InState
    moves: tuple[InState, ...]
    guard: Expression
    step: Step
    outcome: FunctionOutcome | None
    sub_goals: list[SubGoal]

    @cached_property
    def condition(self) -> Step | None:
        if self.guard == TRUE or not self.transition.guard:
            return None
        return Step(kind="condition", part=self.step.part, id=self.step.id, name=self.transition.guard)


class Domain:
    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.project, self.reading = dynamics, dynamics.project, dynamics.reading
        self.machines: list[Machine] = list(self.reading.behaviour.machines)
        self.initial = self.reading.initial
        self.lineage: dict[Part | None, tuple[Part, ...]] = {self.project.parts[0]: ()}
        """From the subsystem down to the part itself; empty for the system."""
        for part in self.project.parts:
            self.lineage.update({child: (*self.lineage[part], child) for child in part.parts})
        self.arrows = [self._arrow(each) for each in self.reading.transitions()]

    @property
    def has_outcomes(self) -> bool:
        return bool(self.dynamics.planning.outcomes)

    @property
    def is_simulated(self) -> bool:
        """Driven by timed events, variables or signals, and by no rule of the goal planners."""
        timed = any(arrow.transition.kind != "plain" for arrow in self.arrows)
        timed |= bool(self.reading.behaviour.variables) or any(self.reading.sends.values())
        ruled = any(arrow.sub_goals or arrow.step.duration or arrow.step.landmarks for arrow in self.arrows)
        return timed and not (ruled or self.has_outcomes)

    def _arrow(self, transition: Transition) -> PartTransition:
        source, target, places = transition.source, transition.target, self.reading.places
        assert source and target
        part, planning = self.machines[places[source].machine].part, self.dynamics.planning
        outcome = planning.outcomes.get(transition)
        name = "" if transition.name == f"{source.name}->{target.name}" else transition.name
        step = Step(
            part=part.path if part else "",
            id=transition.origin.xmi_id,
            name=": ".join(filter(None, [name, outcome.words if outcome else ""])),
            source=source.name,
            target=target.name,
            random=transition.kind not in ("plain", "delay"),
            importance=transition.importance,
            duration=transition.duration,
            landmarks=tuple(transition.landmarks),
            level_control=transition.level_control,
        )
        guard, goals = self.reading.guards.get(transition, TRUE), planning.sub_goals.get(transition, [])
        moves = self.reading.moves[transition]
        return PartTransition(transition, places[source], places[target], moves, guard, step, outcome, goals)
