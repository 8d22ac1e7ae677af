"""From a syntax tree to sympy."""
