"""Tables and new projects."""

from mbsa.core.diagnostics import Rule

TABLE = Rule("table-unreadable", "error", "A table is no CSV or xlsx file, or has no header that is known.")
HEADER = Rule(
    "table-header", "error", "A column is missing, misspelt, misplaced, given twice, or in an unknown unit."
)
CELL = Rule(
    "table-cell", "error", "A cell is missing, ambiguous, out of range, or names nothing in the model."
)
CONTRADICTION = Rule(
    "table-contradiction", "error", "A table says otherwise than the model or another table."
)
SKIPPED = Rule("table-skipped", "warning", "A worksheet or a column is not read.")
LEFT_OVER = Rule(
    "table-left-over",
    "warning",
    "The model keeps a cause, failure mode or link that the table does not have.",
)
EXISTS = Rule("already-there", "error", "`init` would overwrite a file.")
ENCODING = Rule(
    "table-encoding", "warning", "A table is not UTF-8 or UTF-16, and is taken to be Windows-1252."
)
