"""Functionals and their variations."""
