"""From a model as engineers have it to a first verdict: inspect, init, annotate."""
