"""Structure, mission and requirements."""

from mbsa.core.diagnostics import Rule

NO_SYSTEM = Rule(
    "system-unclear", "error", "There is no top block, or more than one and no mission names it."
)
NEEDED_LINK = Rule("needed-link", "error", "The analysis needs an element that a reference does not lead to.")
UNKNOWN_TYPE = Rule("part-type-unknown", "warning", "A part's type is not found; an error where it matters.")
RECURSIVE_PART = Rule("recursive-part", "error", "A block contains itself, or specialises itself.")
MULTIPLICITY = Rule("multiplicity", "error", "A part has no definite number of instances.")
MULTIPLICITY_RANGE = Rule("multiplicity-range", "warning", "A range of instances is read as its upper end.")
TOO_LARGE = Rule(
    "system-too-large", "error", "More instances, flows or levels of parts than the stated limits."
)
VALUE_RANGE = Rule("value-range", "error", "A rate, load, time, probability or count is outside its range.")
IGNORED = Rule("stereotype-ignored", "warning", "A stereotype or tag is applied where it has no effect.")
INHERITED_TWICE = Rule("failure-data-ambiguous", "error", "A block inherits different failure data twice.")
CONNECTOR_END = Rule("connector-end", "error", "A connector that carries errors ends at no part instance.")
CONNECTOR_IGNORED = Rule("connector-ignored", "warning", "A connector ends at a reference, not at a part.")
ITEM_FLOW_IGNORED = Rule(
    "item-flow-ignored", "warning", "An item flow that no connector realises has an end outside the system."
)
UNDIRECTED = Rule(
    "connector-undirected", "warning", "Nothing gives a connector one direction: errors go both ways."
)
COMMON_CAUSE = Rule("common-cause-group", "error", "A common-cause group's members or factors do not fit.")
CONFIGURATION = Rule("configuration", "error", "A configuration is ambiguous, or changes more than numbers.")
NO_MISSION = Rule("mission-unclear", "error", "There is no mission activity, or more than one.")
MISSION_GRAPH = Rule(
    "mission-graph", "error", "The mission lacks a start or an end, or has a node that cannot run."
)
NO_LOAD = Rule("phase-without-load", "warning", "Nothing can fail in a phase, because its load is 0.")
UNREACHED = Rule("phase-unreached", "error", "No flow leads from the start to a phase.")
GUARD = Rule("guard", "error", "A guarded flow lacks its part or its condition.")
GUARD_TEXT = Rule("guard-text-ignored", "warning", "A UML guard on a control flow is not interpreted.")
LIMIT = Rule("limit", "error", "A requirement's limit is unfilled, negative, or a probability above 1.")
TRIVIAL_LIMIT = Rule("limit-trivial", "warning", "A probability limit of 1 is met by any design.")
NO_PART = Rule("requirement-without-part", "error", "No part instance satisfies a requirement.")
TRACE = Rule("requirement-trace", "error", "A «satisfy» or «refine» leads outside the system or its mission.")
STEP_RANGE = Rule("step-range", "error", "`stepRange` is not `start:step:end`, or has too many points.")
OPEN_PORT = Rule(
    "port-not-delegated", "warning", "A composite's port is not connected inside; the worst is assumed."
)
CONFIGURATION_UNUSED = Rule("configuration-unused", "warning", "A configuration is that of no phase.")
NOT_REDEFINED = Rule(
    "redefinition-missing", "warning", "A property repeats an inherited name, but replaces nothing."
)
NO_TIME = Rule(
    "phase-without-time", "warning", "A phase that is flown once has no `time`, so it lasts one time unit."
)
CAUSES_RESTORED = Rule(
    "causes-restored",
    "warning",
    "A save in Papyrus has dropped causes, which are taken from the explanation's name.",
)
CAUSES_LOST = Rule(
    "causes-lost", "error", "An explanation's name lists causes that a save in Papyrus has dropped."
)
