"""Risk scenarios of PRA requirements: their likelihoods, equations and importance."""
