"""Any solver's value as a distribution over uncertain inputs."""
