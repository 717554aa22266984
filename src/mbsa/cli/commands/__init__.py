"""One thin module per command; each has `register(app)` and imports its analysis only when run."""
