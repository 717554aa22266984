"""Failure conditions, and the requirements of certification on them."""
