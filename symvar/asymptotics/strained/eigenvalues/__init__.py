"""Rayleigh-Schrödinger perturbation theory for linear eigenvalue problems."""
