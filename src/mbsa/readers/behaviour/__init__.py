"""State machines, variables and the language of their guards."""
