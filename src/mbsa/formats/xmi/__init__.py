"""XMI as modelling tools write it. No other package knows what the files look like."""
