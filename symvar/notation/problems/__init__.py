"""From the formulas of a problem to its equations, conditions and interval."""
