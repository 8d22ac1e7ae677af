"""Strained parameters: an eigenvalue or a frequency is expanded along with the solution."""
