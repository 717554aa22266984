"""The system model: part instances, flows, configurations, the mission and its requirements."""
