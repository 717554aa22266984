"""Scenario planning."""

from mbsa.core.diagnostics import Rule

UNREACHABLE = Rule("unreachable-state", "warning", "No transition that can be taken leads to a state.")
NO_END = Rule("no-end-state", "error", "No end state is declared, or none can be reached.")
CONTRADICTION = Rule(
    "contradictory-guard", "warning", "A guard or a set of function outcomes can never hold."
)
NO_SCENARIO = Rule("no-scenario", "warning", "No scenario reaches the end states within the revisit limit.")
UNKNOWN_END = Rule("unknown-end-state", "error", "`--to` names no state at which scenarios can stop.")
OUTCOME = Rule("bad-outcome", "error", "An «Outcome» names no function, or something that is not one.")
SUB_GOAL = Rule("bad-sub-goal", "error", "A sub-goal is not a state of a part below the transition's own.")
TRANSITION_RULE = Rule("bad-transition-rule", "error", "A duration, importance or landmark is not valid.")
LANDMARK = Rule("landmark-never-set", "error", "A guard tests a landmark that no transition sets.")
GATE = Rule("bad-qualitative-gate", "error", "A qualitative gate or quantity is incomplete or does not fit.")
IGNORED = Rule("planning-ignored", "warning", "A stereotype of the Planning profile has no effect.")
PLAN_FILE = Rule("bad-plan-file", "error", "A plan file cannot be read.")
