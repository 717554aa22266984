"""Simulation."""

from mbsa.core.diagnostics import Rule

PHYSICS = Rule("bad-physics", "error", "The physics file cannot be run, or gives no usable values.")
