"""Simulation."""

from mbsa.core.diagnostics import Rule

ZERO_TIME_LOOP = Rule(
    "zero-time-loop", "error", "Transitions follow each other for ever while no time passes."
)
UNCLEAR_OUTCOME = Rule(
    "unclear-outcome", "error", "A state has two plain ways out at once, or a demand or choice has none."
)
NOT_SIMULATED = Rule("not-simulated", "error", "A transition, guard or rate has no meaning in a simulation.")
NO_RATE = Rule("failure-without-rate", "error", "A «Failure» belongs to a part that has no failure rate.")
UNUSED_RATE = Rule(
    "rate-not-simulated", "warning", "No «Failure» transition follows a part's failure rate or life."
)
UNUSED_RECOVERY = Rule(
    "recovery-not-simulated",
    "warning",
    "A part's recovery rate or transience is not used by its state machine.",
)
UNUSED_CAUSE = Rule(
    "common-cause-not-simulated", "error", "A common cause cannot fail a member that has states."
)
OVERTAKEN = Rule(
    "transition-overtaken", "warning", "Another transition leaves the state before this one can."
)
EARLY_END = Rule("region-ends-history", "warning", "A final state of one region ends those beside it too.")
REQUIREMENT = Rule("bad-end-state-limit", "error", "A limit lacks a time or a reachable end state.")
NEVER = Rule("end-state-impossible", "warning", "No history can reach the end states of a requirement.")
NO_HORIZON = Rule("nothing-to-simulate", "error", "The model has no end state, or no length of time.")
PHYSICS = Rule("bad-physics", "error", "The physics file cannot be run, or gives no usable values.")
PLAN = Rule("plan-mismatch", "error", "The plan is of another model, or has an unreadable level control.")
