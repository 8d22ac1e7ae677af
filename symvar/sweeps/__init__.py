"""Solving one problem over a grid of parameters."""
