"""Markov chains: Storm, and methods that never subtract."""
