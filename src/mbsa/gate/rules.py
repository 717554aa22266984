"""Versions, settings files and waivers."""

from mbsa.core.diagnostics import Rule

GIT = Rule("git-revision", "error", "A revision, a range or a file in it is not found in git.")
PARTIAL_HISTORY = Rule(
    "history-incomplete", "warning", "`batch --git` lacks older commits, or those of a submodule."
)
NO_MODELS = Rule("no-models", "error", "A folder or a range of revisions holds no model.")
NOT_COMPARED = Rule("not-compared", "error", "One side of a diff cannot be analysed.")
LOST = Rule("model-not-finished", "error", "The analysis of a model crashed or ran out of time (status 3).")
WAIVER_EXPIRED = Rule("waiver-expired", "warning", "A waiver is past its date and excuses nothing.")
WAIVER_UNKNOWN = Rule("waiver-unknown", "warning", "A waiver names a requirement that the model lacks.")
