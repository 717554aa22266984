"""The UAV Dependability Profile: limits on a part's errors in a window of the mission."""
