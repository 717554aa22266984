"""Phased missions."""

from mbsa.core.diagnostics import Rule

EMPTY_WINDOW = Rule("window-empty", "error", "No tick can fall into a requirement's window.")
NO_RATE = Rule(
    "no-failure-rate", "error", "Neither a requirement's part nor anything upstream has a failure rate."
)
UNRATED = Rule(
    "part-without-rate", "warning", "Parts upstream of a requirement or a guard are taken never to fail."
)
TOO_FEW = Rule(
    "too-few-sources", "warning", "A redundant input has fewer sources than it requires: always bad."
)
CANNOT_FAIL = Rule(
    "cannot-fail", "warning", "A requirement is met only because no error can fall into its window."
)
RATE_UNUSED = Rule(
    "rate-unused", "warning", "A failure rate is on no part of the system, or on an unconnected one."
)
PERFECT_SOURCE = Rule(
    "source-cannot-fail", "warning", "A redundant input counts a source with no active part behind it."
)
NEVER_CHOSEN = Rule("phase-never-chosen", "warning", "The decisions leave a phase no probability.")
UNCONNECTED = Rule(
    "input-unconnected", "warning", "A part that matters has some inputs connected, and one not."
)
