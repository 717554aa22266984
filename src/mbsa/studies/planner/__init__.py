"""Risk scenarios and event sequence diagrams from state machines."""
