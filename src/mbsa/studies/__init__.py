"""Studies beyond a verdict: risk triplets, FMEA, in-flight advice, trigger tables and plans."""
