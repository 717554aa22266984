"""End-state probabilities of state machines: exact where possible, by guided simulation otherwise."""
