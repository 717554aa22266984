"""Functions."""

from mbsa.core.diagnostics import Rule

FUNCTION = Rule("bad-function", "error", "A function needs nothing, itself, or something that is no part.")
