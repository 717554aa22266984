"""Fault trees and dynamics."""

from mbsa.core.diagnostics import Rule

CYCLE = Rule("fault-tree-cycle", "error", "A gate, parameter or branch depends on itself.")
VALUE = Rule("fault-tree-value", "error", "A probability, rate or common-cause factor is out of range.")
ZERO_TIME_LOOP = Rule(
    "zero-time-loop", "error", "Transitions follow each other for ever while no time passes."
)
UNCLEAR_OUTCOME = Rule(
    "unclear-outcome", "error", "A state has two plain ways out at once, or a demand or choice has none."
)
NOT_SIMULATED = Rule("not-simulated", "error", "A transition, guard or rate has no meaning in a simulation.")
DECISION = Rule(
    "decision", "error", "A decision's probabilities sum to more than 1, or leave some with nowhere to go."
)
ENDLESS = Rule("mission-endless", "error", "The mission may never end.")
