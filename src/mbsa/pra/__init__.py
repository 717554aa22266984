"""Model-based probabilistic risk assessment: risk triplets, their verdicts, and the FMEA."""
