"""Networks, sinks, problems and solutions, with their checks. NumPy only."""
