"""Advice in flight, from the reliability of the rest of the mission."""
