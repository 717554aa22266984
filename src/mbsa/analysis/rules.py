"""Fault trees."""

from mbsa.core.diagnostics import Rule

CYCLE = Rule("fault-tree-cycle", "error", "A gate, parameter or branch depends on itself.")
VALUE = Rule("fault-tree-value", "error", "A probability, rate or common-cause factor is out of range.")
