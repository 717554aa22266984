"""From a model to verdicts: find the tasks, solve them, store the results."""
