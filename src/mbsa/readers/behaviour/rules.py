"""State machines."""

from mbsa.core.diagnostics import Rule

MACHINE = Rule("bad-state-machine", "error", "A state machine lacks its one initial state, or is broken.")
UNSUPPORTED = Rule("state-machine-unsupported", "error", "A state machine uses UML that is not analysed.")
EXPRESSION = Rule("bad-guard", "error", "A guard, effect or rate of change cannot be read.")
EVENT = Rule("bad-event", "error", "A transition's rate, time or probability is missing or out of range.")
VARIABLE = Rule("bad-variable", "error", "A variable or a level of detail is declared wrongly.")
IGNORED = Rule("behaviour-ignored", "warning", "A state machine, variable or behaviour has no effect.")
OUTCOME = Rule("bad-outcome", "error", "An «Outcome» names no function, or something that is not one.")
SUB_GOAL = Rule("bad-sub-goal", "error", "A sub-goal is not a state of a part below the transition's own.")
TRANSITION_RULE = Rule("bad-transition-rule", "error", "A duration, importance or landmark is not valid.")
LANDMARK = Rule("landmark-never-set", "error", "A guard tests a landmark that no transition sets.")
GATE = Rule("bad-qualitative-gate", "error", "A qualitative gate or quantity is incomplete or does not fit.")
PLANNING_IGNORED = Rule("planning-ignored", "warning", "A stereotype of the Planning profile has no effect.")
NO_RATE = Rule("failure-without-rate", "error", "A «Failure» belongs to a part that has no failure rate.")
UNUSED_RATE = Rule("rate-not-simulated", "warning", "No state machine uses a part's failure data.")
UNREAD = Rule("failure-not-read", "warning", "A part can fail, but no other state machine reads its state.")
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
STUCK = Rule("outcome-not-handled", "warning", "A state is never left once a function has failed.")
EARLY_END = Rule("region-ends-history", "warning", "A final state of one region ends those beside it too.")
REQUIREMENT = Rule("bad-end-state-limit", "error", "A limit lacks a time or a reachable end state.")
NEVER = Rule("end-state-impossible", "warning", "No history can reach the end states of a requirement.")
NO_HORIZON = Rule("nothing-to-simulate", "error", "The model has no end state, or no length of time.")
PLAN = Rule("plan-mismatch", "error", "The plan is of another model, or has an unreadable level control.")
