"""Assemble and solve the temperature model and the heat-flow model."""
