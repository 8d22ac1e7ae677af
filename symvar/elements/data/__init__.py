"""Conductivities, sources and boundary conditions as functions on a mesh."""
