"""Reading SysML v2 text."""

from mbsa.core.diagnostics import Rule

NO_PARSER = Rule("sysml-parser-missing", "error", "The package that parses SysML v2 is not installed.")
SYNTAX = Rule("sysml-syntax", "error", "A file is not valid SysML v2 text.")
METADATA = Rule(
    "sysml-metadata",
    "error",
    "Metadata is unknown, is on the wrong element, or has a wrong or missing field.",
)
UNSUPPORTED = Rule(
    "sysml-unsupported", "error", "The system or the mission uses SysML v2 in a way that cannot be analysed."
)
NOT_READ = Rule("sysml-not-read", "warning", "Something that may be meant for the analysis is not read.")
