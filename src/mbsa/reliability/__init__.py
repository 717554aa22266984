"""Functions and mission reliability."""
