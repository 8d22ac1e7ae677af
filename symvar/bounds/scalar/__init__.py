"""Theorems for one second-order equation in self-adjoint form."""
