"""State machines."""

from mbsa.core.diagnostics import Rule

MACHINE = Rule("bad-state-machine", "error", "A state machine lacks its one initial state, or is broken.")
UNSUPPORTED = Rule("state-machine-unsupported", "error", "A state machine uses UML that is not analysed.")
EXPRESSION = Rule("bad-guard", "error", "A guard, effect or rate of change cannot be read.")
EVENT = Rule("bad-event", "error", "A transition's rate, time or probability is missing or out of range.")
VARIABLE = Rule("bad-variable", "error", "A variable or a level of detail is declared wrongly.")
IGNORED = Rule("behaviour-ignored", "warning", "A state machine, variable or behaviour has no effect.")
