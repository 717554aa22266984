"""Damages files on purpose, to show how mbsa answers. `make mutations` and `make omissions` run these."""
