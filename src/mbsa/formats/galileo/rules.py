"""Galileo files."""

from mbsa.core.diagnostics import Rule

MALFORMED = Rule("galileo-malformed", "error", "A statement cannot be read, or a number is out of range.")
UNSUPPORTED = Rule(
    "galileo-unsupported", "error", "A construct is not solved, or has no meaning that tools agree on."
)
UNDEFINED = Rule("galileo-undefined", "error", "A name is used but not defined, or there is no `toplevel`.")
DUPLICATE = Rule("galileo-duplicate", "error", "A name, a child or an attribute is given twice.")
UNUSED = Rule("galileo-unused", "warning", "An element or an attribute affects no result.")
DORMANCY = Rule(
    "galileo-dormancy", "warning", "A spare does not age the way its gate's keyword or its `dorm` suggests."
)
