"""Failure data and logic that all methods share."""

from mbsa.core.diagnostics import Rule

FAILURE_DATA = Rule(
    "failure-data", "error", "An inspection, a replacement, a coverage or the aircraft's life is incomplete."
)
UNUSED_COVERAGE = Rule(
    "unused-coverage", "warning", "A part has a coverage, but no logic says what an uncovered failure does."
)
LOGIC = Rule(
    "logic", "error", "A line of logic, a term or a guard cannot be read, or is always or never true."
)
