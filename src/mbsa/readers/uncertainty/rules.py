"""Uncertain data."""

from mbsa.core.diagnostics import Rule

DATA = Rule(
    "uncertain-data", "error", "A distribution's data is impossible, or it stands where it describes nothing."
)
POINT_OUTSIDE = Rule("point-outside", "warning", "The typed value lies outside its own distribution.")
HIDDEN = Rule(
    "distribution-hidden",
    "warning",
    "Not given any more: a block's distribution scales with a part's own rate.",
)
NOT_SAMPLED = Rule(
    "time-not-sampled", "warning", "A method takes uncertain phase lengths at their typed value."
)
JUDGEMENT = Rule(
    "judgement", "error", "A percentile is missing, out of range, or given with another statistic."
)
LENIENT = Rule("judgement-lenient", "warning", "A requirement is judged on a figure on the favourable side.")
