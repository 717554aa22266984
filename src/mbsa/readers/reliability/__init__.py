"""Mission reliability: the functions that each phase requires."""
