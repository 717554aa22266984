"""Findings that any command can have."""

from mbsa.core.diagnostics import Rule

USAGE = Rule("usage", "error", "An argument names something that the model does not have, or is malformed.")
OUTPUT = Rule("output-refused", "error", "The output file cannot be written, or is an input.")
SETTINGS = Rule("settings-file", "error", "A settings file is malformed, or has an unknown key or bad value.")
UNDECIDED = Rule("undecided", "error", "The input is valid, but no result fits the budget (status 3).")
INTERNAL = Rule("internal-fault", "error", "A fault in mbsa itself (status 3).")
