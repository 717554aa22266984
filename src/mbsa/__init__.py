"""Model-based safety analysis."""
