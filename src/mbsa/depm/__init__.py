"""Dual-graph error propagation models (DEPM)."""
