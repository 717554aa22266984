"""Plain renderings of results. Nothing here computes a number."""
