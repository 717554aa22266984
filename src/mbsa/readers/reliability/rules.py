"""Functions and mission reliability."""

from mbsa.core.diagnostics import Rule

FUNCTION = Rule("bad-function", "error", "A function needs nothing, itself, or something that is no part.")
ROUTE = Rule("route", "error", "No route fits a reliability requirement, or a route requires no function.")
IDLE_PHASE = Rule(
    "phase-without-function", "warning", "A phase requires no function, so nothing can go wrong in it."
)
LIFE = Rule(
    "life-law", "error", "A Weibull life is incomplete or unlike its group's, or nothing on a route can fail."
)
UNRATED = Rule(
    "function-part-without-rate", "warning", "Parts that a function needs are taken never to fail."
)
UNUSED = Rule(
    "not-in-reliability", "warning", "A part, call, allocation or life has no effect on mission reliability."
)
DEPENDENCY = Rule(
    "health-dependency", "error", "A dependency names no part, has no MTTF, or is part of a cycle."
)
DEPENDENCY_DECIDES = Rule(
    "dependency-not-counted", "warning", "Not given any more: a pass must survive the health dependencies."
)
IDLE_AGEING = Rule(
    "idle-ageing",
    "warning",
    "A requirement would not be met if parts also aged in the phases that do not need them.",
)
HEALTH = Rule("health-event", "error", "A health report names an unknown part or route, or is out of range.")
