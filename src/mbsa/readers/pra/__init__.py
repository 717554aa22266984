"""Probabilistic risk assessment: explanations of how a function is lost."""
