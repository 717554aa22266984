"""What every stage shares: diagnostics, results, settings and the way metamodels are declared."""
