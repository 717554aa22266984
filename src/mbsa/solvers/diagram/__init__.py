"""Phased missions on decision diagrams."""
