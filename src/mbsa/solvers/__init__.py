"""Solvers of queries. They name no profile and read no file."""
