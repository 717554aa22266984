"""Open-PSA files."""

from mbsa.core.diagnostics import Rule

UNREADABLE = Rule("openpsa-unreadable", "error", "The file is missing, is not XML, or is not Open-PSA.")
UNSUPPORTED = Rule("openpsa-unsupported", "error", "The file uses a construct that mbsa does not solve.")
MALFORMED = Rule("openpsa-malformed", "error", "An element lacks an attribute or has the wrong arguments.")
UNDEFINED = Rule("openpsa-undefined", "error", "A name is used but not defined, or an event has no data.")
DUPLICATE = Rule("openpsa-duplicate", "error", "A name is defined twice, or is given twice where it counts.")
NOTHING = Rule("openpsa-nothing-to-solve", "error", "The files have no gate and no event-tree sequence.")
UNUSED = Rule("openpsa-unused", "warning", "An event or an event tree is defined but affects no result.")
NO_NUMBER = Rule(
    "openpsa-no-number", "warning", "A basic event has no probability, so its tops get only cut sets."
)
MEANS = Rule(
    "openpsa-means", "warning", "Distributions count as their means, which is not the mean of the result."
)
READING = Rule("openpsa-reading", "warning", "A construct is read in one of several possible ways.")
UNIT = Rule(
    "openpsa-unit", "warning", "A parameter is in a unit such as years or FIT, and units are not converted."
)
