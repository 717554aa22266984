"""Uncertain inputs, and any method's value as a distribution over them."""
