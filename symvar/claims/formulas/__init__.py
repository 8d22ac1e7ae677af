"""Formulas with their derivatives worked out: their domains, values and identities."""
