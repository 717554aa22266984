"""UDP requirements on phased missions: reduction, solving and explanation."""
