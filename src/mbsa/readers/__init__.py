"""Profile readers: each adds events, logic and queries to the analysis model, and solves nothing."""
