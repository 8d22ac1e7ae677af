"""Meshes fitted to what a first solution shows: corners, and narrow features."""
