"""Theorems for first-order systems."""
