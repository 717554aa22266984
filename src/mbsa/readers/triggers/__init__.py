"""Abort triggers: bounds on false positives and false negatives, from the architecture."""
