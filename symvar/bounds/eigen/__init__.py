"""Theorems for eigenvalues."""
