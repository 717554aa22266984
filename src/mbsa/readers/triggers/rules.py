"""Abort triggers."""

from mbsa.core.diagnostics import Rule

UNCLASSED = Rule("trigger-unclassed-mode", "error", "A failure mode has no effect on the signal.")
MODE = Rule(
    "trigger-mode", "error", "A failure mode has no rate, two, or no block; or a group's modes do not fit."
)
SETTING = Rule(
    "trigger-setting", "error", "A tag of a trigger, threshold or condition is missing or out of range."
)
WIRING = Rule(
    "trigger-wiring", "error", "A sensor, consolidation or qualification is not where its tags say."
)
TRACE = Rule("trigger-trace", "error", "A requirement lacks its trigger, its abort condition or an exposure.")
NO_DATA = Rule("trigger-no-failure-data", "error", "Nothing that flows into a trigger can fail.")
RATES = Rule(
    "trigger-rates", "warning", "A part has no failure data, or its modes do not add up to its rate."
)
UNFILLED = Rule("trigger-unfilled", "warning", "A value of 0 makes the result better and may be unfilled.")
IGNORED = Rule("trigger-ignored", "warning", "A stereotype or tag of the Trigger profile has no effect.")
LEFT_OUT = Rule("trigger-left-out", "warning", "A sensor or a part that can fail flows into no trigger.")
BYPASS = Rule(
    "trigger-bypass", "warning", "Readings bypass the consolidation, or a vote has an unlike source."
)
SILENT = Rule(
    "trigger-silent",
    "warning",
    "A requirement would not be met if a dead supply kept the alarm from sounding.",
)
OPTIMISTIC = Rule(
    "trigger-optimistic", "warning", "The success criteria promise more than the physics gives."
)
