"""Distributions on failure rates and phase lengths."""
