"""Probabilistic risk assessment."""

from mbsa.core.diagnostics import Rule

TRACE = Rule("pra-trace", "error", "A requirement, function, constraint or violation lacks its next link.")
EXPLANATION = Rule("pra-explanation", "error", "An explanation does not say which behaviours of which parts.")
CYCLE = Rule("causal-cycle", "error", "A behaviour is among its own causes.")
DATA = Rule("pra-failure-data", "error", "The failure data of a basic behaviour is missing or contradictory.")
REDUNDANCY = Rule("pra-redundancy", "error", "A redundancy explanation is incomplete or contradictory.")
TIMELINE = Rule(
    "pra-timeline", "error", "The mission time, a window or an operating cycle is missing or wrong."
)
UNUSED = Rule(
    "pra-unused", "warning", "A failure, a stereotype or a tag has no bearing on any PRA requirement."
)
PERFECT = Rule(
    "pra-cannot-occur", "warning", "A basic event, a failed swap or a violation has probability 0."
)
IDLE_SPARE = Rule("pra-idle-spare", "warning", "A spare counts as working while it waits.")
