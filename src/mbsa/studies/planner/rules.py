"""Scenario planning."""

from mbsa.core.diagnostics import Rule

UNREACHABLE = Rule("unreachable-state", "warning", "No transition that can be taken leads to a state.")
NO_END = Rule("no-end-state", "error", "No end state is declared, or none can be reached.")
CONTRADICTION = Rule(
    "contradictory-guard", "warning", "A guard or a set of function outcomes can never hold."
)
NO_SCENARIO = Rule("no-scenario", "warning", "No scenario reaches the end states within the revisit limit.")
UNKNOWN_END = Rule("unknown-end-state", "error", "`--to` names no state at which scenarios can stop.")
PLAN_FILE = Rule("bad-plan-file", "error", "A plan file cannot be read.")
