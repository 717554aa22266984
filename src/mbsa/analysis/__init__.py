"""The analysis model: events, logic, the mission and queries. It names no profile and no file format."""
