"""OpenErrorPro and OpenEPL files."""

from mbsa.core.diagnostics import Rule

FORMAT = Rule("depm-format", "error", "The file is not a DEPM, or an entry or attribute is malformed.")
NAME = Rule("depm-name", "error", "A name is unknown, declared twice, or cannot be used in a command.")
NESTING = Rule("depm-nesting", "error", "Compound elements and sub-models do not pair up.")
COMMAND = Rule("depm-command", "error", "A command or a failure is not well-formed PRISM.")
PROBABILITY = Rule("depm-probability", "error", "A command's probabilities are negative or do not sum to 1.")
RANGE = Rule("depm-range", "error", "Data are given, or compared with, a value that they do not have.")
ENDLESS = Rule("depm-endless", "error", "A sub-model may never reach its end.")
NO_FAILURE = Rule("depm-no-failure", "warning", "The file declares no failure.")
UNDECLARED_FLOW = Rule("depm-undeclared-flow", "warning", "A command uses a flow that the graphs lack.")
DEADLOCK = Rule("depm-deadlock", "warning", "The run can reach an element none of whose commands is enabled.")
IGNORED = Rule("depm-ignored", "warning", "A part of the file has no effect.")
