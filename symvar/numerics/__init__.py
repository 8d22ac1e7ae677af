"""Expressions as numpy, mpmath, ball and interval evaluators; rigorous quadrature."""
