"""Findings about state machines that need no search: dead guards, dead states and missing ends."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from mbsa.core.diagnostics import Location
from mbsa.design.project import Project
from mbsa.readers.behaviour.dynamics import Dynamics
from mbsa.studies.planner import rules
from mbsa.studies.planner.domain import Domain, PartTransition
from mbsa.studies.planner.outcomes import Outcomes
from mbsa.studies.planner.satisfiable import can_hold


def lint(project: Project) -> None:
    domain = Domain(Dynamics(project))
    check(domain, Outcomes(domain))


def check(domain: Domain, outcomes: Outcomes, needs_end: bool = True) -> None:
    """What a block's instances share is reported only if it holds for all of them."""
    report, machines = domain.project.diagnostics.add, domain.machines
    anywhere = [range(len(machine.states)) for machine in machines]
    landmarks = {name for arrow in domain.arrows for name in arrow.step.landmarks}
    possible = [arrow for arrow in domain.arrows if _guard_can_hold(arrow, anywhere, landmarks)]
    alive = {arrow.step.id for arrow in possible}
    for arrow in domain.arrows:
        transition = arrow.transition
        if arrow.step.id not in alive and transition.guard != "else":
            message = f"the guard `{transition.guard[:200]}` can never hold in {arrow.step.source}"
            report(rules.CONTRADICTION, transition.origin, message, "correct it, or remove the transition")
        if not outcomes.can_happen(arrow):
            message = f"no state of the parts gives the outcome `{arrow.step.name}`"
            report(rules.CONTRADICTION, transition.origin, message, "correct «Outcome», or the functions")
    reached = _reached(domain, [arrow for arrow in possible if outcomes.can_happen(arrow)])
    entered = [machine.states[at] for machine, states in zip(machines, reached, strict=True) for at in states]
    origins = {state.origin for state in entered}
    states = [state for machine in machines for state in machine.states if state is not machine.outside]
    for state in states:
        if state.origin not in origins:
            message = f"no transition that can be taken leads to {state.name}"
            report(rules.UNREACHABLE, state.origin, message, "add one, check the guards, or remove the state")
    if needs_end and not any(state.stops for state in entered):
        where = machines[0].origin if machines else Location(str(domain.project.model.path))
        if any(state.stops for state in states):
            report(rules.NO_END, where, "no end state can be reached", "add a transition that leads to one")
        else:
            message = "the state machines have no end state" if machines else "no part has a state machine"
            fix = "end the system's state machine in a final state, or apply «EndState» to a state"
            report(rules.NO_END, where, message, fix)


def _guard_can_hold(
    arrow: PartTransition, states: Sequence[Collection[int]], landmarks: Collection[str]
) -> bool:
    at = arrow.source.machine
    return can_hold(arrow.guard, [*states[:at], [arrow.source.state], *states[at + 1 :]], landmarks)


def _reached(domain: Domain, arrows: list[PartTransition]) -> list[set[int]]:
    """It errs on the side of reaching: states that are each reached count as reached together."""
    reached = [{state} for state in domain.initial]
    landmarks: set[str] = set()
    while True:
        waiting = []
        for arrow in arrows:
            met = (
                any(all(x.state in reached[x.machine] for x in wanted) for wanted in goal.alternatives)
                for goal in arrow.sub_goals
            )
            if (
                arrow.source.state in reached[arrow.source.machine]
                and all(met)
                and _guard_can_hold(arrow, reached, landmarks)
            ):
                for move in arrow.moves:
                    reached[move.machine].add(move.state)
                landmarks.update(arrow.step.landmarks)
            else:
                waiting.append(arrow)
        if len(waiting) == len(arrows):
            return reached
        arrows = waiting
