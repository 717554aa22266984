"""Generators of the derived files."""
