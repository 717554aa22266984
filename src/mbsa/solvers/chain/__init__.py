"""Markov chains over fault combinations, tick by tick: with operators, or on Storm."""
