"""Eigenvalues: from a typed problem to enclosures, Ritz values and estimates."""
