"""Boundary and interior layers: their scaling, their equations and their matching."""
