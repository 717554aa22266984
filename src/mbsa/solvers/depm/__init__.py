"""Error propagation models that state their behaviour as commands, as OpenErrorPro's do."""
