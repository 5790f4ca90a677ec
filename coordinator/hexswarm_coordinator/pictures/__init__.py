"""PNG maps of a verdict and of a flight."""
