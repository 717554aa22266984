"""The figures and tables of abort triggers."""
