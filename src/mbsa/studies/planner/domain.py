"""The behaviour model with the rules of the Planning profile (transforms/behaviour-to-scenarios.md)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import product

from mbsa.analysis.dynamics import Machine, Transition
from mbsa.analysis.expressions import TRUE, Expression, Extension, InState, Operation, nodes
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.behaviour.parser import ExpressionError, unknown
from mbsa.readers.behaviour.reader import Reading, read_behaviour
from mbsa.studies.planner import rules
from mbsa.studies.planner.goals import SubGoal
from mbsa.studies.planner.scenario import Step

_MOST_ALTERNATIVES = 10_000


@dataclass(eq=False)
class Arrow:
    """A transition of one machine, between states given by their index."""

    transition: Transition
    machine: int
    source: int
    target: int
    guard: Expression
    step: Step
    succeeds: list[Element] = field(default_factory=list)
    fails: list[Element] = field(default_factory=list)
    sub_goals: list[SubGoal] = field(default_factory=list)

    @property
    def condition(self) -> Step | None:
        if self.guard == TRUE:
            return None
        return Step(kind="condition", part=self.step.part, id=self.step.id, name=self.transition.guard)


class Domain:
    """Problems go to the project's diagnostics."""

    def __init__(self, project: Project) -> None:
        self.project, self._report = project, project.diagnostics.add
        self.reading: Reading = read_behaviour(project)
        self.machines: list[Machine] = list(self.reading.behaviour.machines)
        self.initial = tuple(list(machine.states).index(machine.initial) for machine in self.machines)  # type: ignore[arg-type]
        self.choices = [
            frozenset(at for at, state in enumerate(machine.states) if state.choice)
            for machine in self.machines
        ]
        self.lineage: dict[Part | None, tuple[Part, ...]] = {project.parts[0]: ()}
        """From the subsystem down to the part itself; empty for the system."""
        for part in project.parts:
            self.lineage.update({child: (*self.lineage[part], child) for child in part.parts})
        self.arrows = [
            self._arrow(at, transition)
            for at, machine in enumerate(self.machines)
            for transition in machine.transitions
        ]
        self._check_landmarks()
        used = {arrow.step.id for arrow in self.arrows}
        for stereotype in ("Outcome", "TransitionRule"):
            for application in project.model.applications("Planning", stereotype):
                if application.base.id not in used:
                    message = f"«{stereotype}» is not on a transition between two states of a part"
                    self._report(rules.IGNORED, application.location, message, "move it, or remove it")

    @property
    def has_outcomes(self) -> bool:
        return any(arrow.succeeds or arrow.fails for arrow in self.arrows)

    @property
    def is_simulated(self) -> bool:
        """Driven by timed events and variables, and by no rule that only the goal planners know."""
        timed = any(arrow.transition.kind != "plain" for arrow in self.arrows)
        ruled = any(arrow.sub_goals or arrow.step.duration or arrow.step.landmarks for arrow in self.arrows)
        return (timed or bool(self.reading.behaviour.variables)) and not (ruled or self.has_outcomes)

    def _arrow(self, at: int, transition: Transition) -> Arrow:
        machine, source, target = self.machines[at], transition.source, transition.target
        assert machine.part and source and target
        step = Step(
            part=machine.part.path,
            id=transition.origin.xmi_id,
            name="" if transition.name == f"{source.name}->{target.name}" else transition.name,
            source=source.name,
            target=target.name,
            random=transition.kind not in ("plain", "delay"),
        )
        guard = self.reading.guards.get(transition, TRUE)
        arrow = Arrow(transition, at, machine.states.index(source), machine.states.index(target), guard, step)
        if element := self.project.model.by_id(step.id):
            if application := element.application("Planning", "Outcome"):
                self._outcome(arrow, application)
            if application := element.application("Planning", "TransitionRule"):
                self._rule(arrow, application, machine.part)
        return arrow

    def _outcome(self, arrow: Arrow, application: Application) -> None:
        arrow.succeeds, arrow.fails = application.refs("succeeds"), application.refs("fails")
        words = [f"{each.name} succeeds" for each in arrow.succeeds]
        words += [f"{each.name} fails" for each in arrow.fails]
        if not words:
            self._report(
                rules.OUTCOME, application.location, "it names no function", "set `succeeds` or `fails`"
            )
        name = " and ".join(words)
        arrow.step = replace(arrow.step, name=f"{arrow.step.name}: {name}" if arrow.step.name else name)

    def _rule(self, arrow: Arrow, application: Application, part: Part) -> None:
        where, texts = application.location, application.texts("subGoals")
        factors, duration = application.reals("importance"), application.real("duration")
        landmarks = tuple(dict.fromkeys(name.strip() for name in application.texts("landmarks")))
        level_control = application.text("levelControl").strip()
        if len(factors) not in (0, max(1, len(texts))) or not all(1e-12 <= each <= 1e12 for each in factors):
            message = f"`importance` needs {max(1, len(texts))} factors from 1e-12 to 1e12, or none"
            self._report(rules.TRANSITION_RULE, where, message, "give one for each sub-goal")
            factors = []
        if not 0 <= duration <= 1e12:
            self._report(
                rules.TRANSITION_RULE, where, f"its duration is {duration:g}", "set it from 0 to 1e12"
            )
        if "" in landmarks:
            self._report(rules.TRANSITION_RULE, where, "a landmark has no name", "name it, or remove it")
        if not (texts or application.has("importance") or duration or landmarks or level_control):
            self._report(rules.IGNORED, where, "«TransitionRule» has no rule", "fill in a tag, or remove it")
        arrow.step = replace(
            arrow.step,
            importance=float(factors[0]) if factors and not texts else 1.0,
            duration=float(duration),
            landmarks=landmarks,
            level_control=level_control,
        )
        for at, text in enumerate(texts):
            try:
                alternatives = self._alternatives(self.reading.parser(part).condition(text), part)
                arrow.sub_goals.append(SubGoal(alternatives, float(factors[at]) if factors else 1.0))
            except ExpressionError as problem:
                self._report(rules.SUB_GOAL, where, f"in `{text[:200]}`: {problem.message}", problem.fix)

    def _alternatives(self, goal: Expression, owner: Part) -> list[tuple[tuple[int, int], ...]]:
        if isinstance(goal, InState):
            part = self.machines[goal.machine].part
            if part is owner or (self.lineage[owner] and owner not in self.lineage[part]):
                message = f"{self.machines[goal.machine].name} is not below {owner.path}"
                raise ExpressionError(message, "test it in the guard instead")
            return [((goal.machine, goal.state),)]
        if not isinstance(goal, Operation) or goal.operator not in ("and", "or"):
            raise ExpressionError("it is not a state to reach", "write `part is State`, joined by and or or")
        found: list[tuple[tuple[int, int], ...]] = [()] if goal.operator == "and" else []
        for operand in goal.operands:
            more = self._alternatives(operand, owner)
            if goal.operator == "or":
                found += more
            elif len(found) * len(more) > _MOST_ALTERNATIVES:
                raise ExpressionError("it has too many alternatives", "split it into several sub-goals")
            else:
                found = [first + second for first, second in product(found, more)]
        return found

    def _check_landmarks(self) -> None:
        known = list(dict.fromkeys(name for arrow in self.arrows for name in arrow.step.landmarks))
        for arrow in self.arrows:
            for node in nodes(arrow.guard):
                if isinstance(node, Extension) and node.argument not in known:
                    problem = unknown("no transition sets the landmark", node.argument, known)
                    self._report(rules.LANDMARK, arrow.transition.origin, problem.message, problem.fix)
