"""From sympy to plain notation and to LaTeX."""
