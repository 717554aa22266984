"""Queries on the analysis model, each answered by the solver that its features allow."""
