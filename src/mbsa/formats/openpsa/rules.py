"""Open-PSA files."""

from mbsa.core.diagnostics import Rule

UNREADABLE = Rule("openpsa-unreadable", "error", "The file is missing, is not XML, or is not Open-PSA.")
UNSUPPORTED = Rule("openpsa-unsupported", "error", "The file uses a construct that mbsa does not solve.")
MALFORMED = Rule("openpsa-malformed", "error", "An element lacks an attribute or has the wrong arguments.")
UNDEFINED = Rule("openpsa-undefined", "error", "A name is used but not defined, or an event has no data.")
DUPLICATE = Rule("openpsa-duplicate", "error", "A name is defined twice, or is given twice where it counts.")
NOTHING = Rule("openpsa-nothing-to-solve", "error", "The files have no gate and no event-tree sequence.")
UNUSED = Rule("openpsa-unused", "warning", "An event or an event tree is defined but affects no result.")
UNIT = Rule(
    "openpsa-unit", "warning", "A parameter is in a unit such as years or FIT, and units are not converted."
)
