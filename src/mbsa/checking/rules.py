"""The set of requirements."""

from mbsa.core.diagnostics import Rule

NOTHING_TO_CHECK = Rule("nothing-to-check", "error", "No requirement carries a limit.")
TWO_LIMITS = Rule("requirement-two-limits", "error", "One requirement carries several limits.")
DUPLICATE_ID = Rule("requirement-id-twice", "error", "Two checked requirements have the same id.")
LIMIT_LOST = Rule("limit-lost", "warning", "A requirement holds a stored verdict, but no longer has a limit.")
NOT_STORED = Rule(
    "verdicts-not-stored", "warning", "The file that holds a requirement cannot safely be written."
)
NOT_EXPORTED = Rule("not-exported", "warning", "`export`: the format cannot hold a requirement.")
STALE = Rule(
    "verdict-stale", "error", "`check --verify`: a stored verdict is missing, outdated or left over."
)
NOT_CROSS_CHECKED = Rule("not-cross-checked", "warning", "No second solver could take a requirement.")
