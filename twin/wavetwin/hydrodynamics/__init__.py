"""Added mass, damping and wave force: from theory, from a panel method, or from its files."""
