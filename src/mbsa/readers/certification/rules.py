"""Failure conditions and their budgets."""

from mbsa.core.diagnostics import Rule

CONDITION = Rule(
    "failure-condition",
    "error",
    "A failure condition lacks its severity, budget, logic or flight, or names no phase.",
)
SHORT_FLIGHT = Rule(
    "flight-short", "warning", "A mission has no time unit, and in seconds it lasts under ten minutes."
)
